"""The warnings that every risk of a request shares: from training, and about the terms.

A caller may be allowed prices and nothing else, so a training warning is given here in fixed words
that hold nothing of the training data, but for the rounded share of its cost that is open. Its full
text stays with the model. `prices_only.py` does the same for the warnings about one risk.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from riskdata.text import show_share

if TYPE_CHECKING:  # The command line imports this before it needs a model.
    from lossdist.alae import Alae
    from model_registry.predictor import Predictor


@dataclass(frozen=True)
class QuoteWarning:
    """Something to know before relying on a quote. `factor` names the one that it is about."""

    code: str
    message: str
    factor: str | None = None


_HIGH_INFLATION, _OTHER_CLAIMS = 2, 0.015

# Any other code is taken to bear on the price, even one that only a later release knows.
_HARMLESS = frozenset({"collapse", "empty_point_mass", "no_draws"})
_IN_BRIEF = {
    "assumed_claim_size": "ILFs fix only ratios, so the size of one claim is an assumption.",
    "back_test_missed": "The development of open claims failed its back-test.",
    "censored_status": "Open claims seem to have been censored, so high cover is priced too high.",
    "closed_claims_move": "Closed claims often moved again, and that is not allowed for.",
    "curved_trend": "Prices follow a curve in the date, so the latest are far from the trend.",
    "falls_with_sum_insured": "Over some sums insured, more cover is priced lower.",
    "flat_index": "The index is flat or falls, so old claims may be too small.",
    "inverted_rates": "An exchange rate may be the wrong way up.",
    "known_after_claim": "A rating factor is known only after a claim, so layers may be too cheap.",
    "repeated_trend": "A rating factor repeats the trend, so growth by date is wrong.",
    "rows_mixed_claims": "Several claims with one number may have been taken as one.",
    "few_claims": "The fit rests on few claims.",
    "forgotten_flag": "An exposure or a censoring flag may have been used as a rating factor.",
    "gives_target_away": "A rating factor all but gives the amount, and may be unknown in advance.",
    "heavy_tail": "Much of the mean comes from claims larger than any seen.",
    "hidden_tail": "The largest claims were censored, so the tail is an assumption.",
    "indexed_threshold": "Once indexed, older years lack claims near the threshold.",
    "infinite_mean": "The tail is so heavy that a claim's mean can be infinite.",
    "layers_out_of_balance": "The fit misprices some layers of its own claims.",
    "no_trees": "No trees could be fitted, so interactions may be missed.",
    "not_converged": "The fit stopped before it had converged.",
    "open_at_oldest_age": "Many claims outlast the history, and may develop further.",
    "open_claims": "Open claims were taken as final, so prices may be far too low.",
    "out_of_balance": "The fitted total is far from that of the training claims.",
    "segments_out_of_balance": "In some segments the fitted total is far from the claims'.",
    "stated_curve": "This is a stated curve, which rests on no data.",
    "thin_thresholds": "Few claims were reported from near the lowest threshold.",
    "unbounded_effect": "The claims don't fix the effect of some levels.",
    "unconfirmed_tail": "A far heavier tail fits the claims as well.",
    "undeveloped_trend": "Young years are incomplete, so the trend may be too low.",
    "unflagged_limit": "Claims seem capped by a policy limit, so high cover is priced too low.",
    "unflagged_sum_insured": "Claims seem capped by a sum insured that prices don't stop at.",
    "unidentified_trend": "The claims can't identify the trend, so prices by date may be far out.",
    "worse_than_flat": "On held-out claims, the model did worse than one price for all risks.",
    "rows_currencies": "The training amounts may be in several currencies.",
    "rows_gamma_assumed": "Rows were totals or averages, so one claim's spread is an assumption.",
    "rows_left_out": "Many training rows were left out.",
    "rows_mostly_censored": "Most claims were taken as censored, so the flag may be reversed.",
    "rows_negative": "Many training amounts were negative, and were left out.",
    "rows_of_one_claim": "Only the rows that held one claim were fitted.",
    "rows_repeated_claims": "The same claim may have been counted in several training rows.",
    "rows_size_bands": "The training rows may be size bands, and not claims.",
    "rows_threshold": "The training claims may be only those above a threshold.",
    "rows_totals": "The training rows may be totals or averages, and not single claims.",
    "rows_unmatched": "Many training claims matched no policy.",
}
_OF_ROWS = "The training rows may not be what the fit took them for."
_OF_ANYTHING = "Training gave a warning that may bear on this price."


def training_warnings(
    model: "Predictor", frequency: "Predictor | None" = None
) -> tuple[QuoteWarning, ...]:
    """A warning for each training code that bears on a price, and that no admin acknowledged."""
    of_sizes, of_counts = model.unacknowledged, frequency.unacknowledged if frequency else ()
    paired = _of_pair(model, frequency) if frequency else ()
    if not (of_sizes or of_counts):
        return paired
    if model.manifest.family.is_count:
        of_sizes, of_counts = (), of_sizes
    development = model.manifest.development if "open_claims" in of_sizes else None
    return _in_brief(of_sizes, of_counts, development.open_share if development else None) + paired


def _of_pair(severity: "Predictor", frequency: "Predictor") -> tuple[QuoteWarning, ...]:
    """A warning if the claims that one model counts are not those that the other describes."""
    sizes, counts = severity.manifest.data, frequency.manifest.data
    if not (sizes.claims and counts.claims):
        return ()
    if {sizes.fingerprint, *sizes.sources}.isdisjoint((counts.fingerprint, *counts.sources)):
        # Other files may be other years, but a count of theirs will hold the like of those left
        # out.
        lost = sum(each.count for each in sizes.left_out if each.column == sizes.target)
        ratio, seen = (
            1 + lost / sizes.claims,
            "Claims with no usable amount were left out of the severity model, and are likely to "
            "be counted",
        )
    elif (severity.manifest.family.given_above or 0) == (frequency.manifest.counts_above or 0):
        ratio, seen = (
            counts.claims / sizes.claims,
            "The two models are of one book, but of other claims in it",
        )
    else:
        return ()
    if abs(ratio - 1) < _OTHER_CLAIMS:
        return ()
    message = (
        f"{seen}. The count is {abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'} than the "
        "sizes "
        "describe, so an annual cost may be as far out. Train both on the same claims."
    )
    return (QuoteWarning("other_claims", message),)


@lru_cache(maxsize=1024)
def _in_brief(
    of_sizes: tuple[str, ...], of_counts: tuple[str, ...], open_share: float | None
) -> tuple[QuoteWarning, ...]:
    def warning(code: str) -> QuoteWarning:
        whose = "Severity model" if code in of_sizes else "Frequency model"
        if code in of_sizes and code in of_counts:
            whose = "Both models"
        words = _IN_BRIEF.get(code, _OF_ROWS if code.startswith("rows_") else _OF_ANYTHING)
        if code == "open_claims" and open_share is not None:
            words += f" They hold {show_share(open_share)} of the cost."
        return QuoteWarning(code, f"{whose}: {words}")

    codes = dict.fromkeys((*of_sizes, *of_counts))
    return tuple(warning(code) for code in codes if code not in _HARMLESS)


def alae_warnings(
    alae: "Alae | None", highest_attachment: float, *, has_policy_limit: bool = False
) -> tuple[QuoteWarning, ...]:
    if alae is None:
        return ()
    found = []
    if alae.share and not alae.fixed and highest_attachment > 0:
        message = (
            "ALAE grows more slowly than the claim, so a whole book's percentage overprices high "
            "layers. Use that of the claims which reach the layer, or add a fixed amount."
        )
        found.append(QuoteWarning("flat_alae", message))
    if 0 < alae.fixed < 1 and not alae.share:
        message = f"ALAE was read as an amount of {alae.fixed:g} a claim, and not as a share."
        found.append(QuoteWarning("small_alae", message))
    if has_policy_limit and alae.treatment == "included":
        message = (
            "The policy limit caps only the indemnity, and ALAE is included in the limits of "
            "layers and ILFs. For a policy whose own limit includes ALAE, price LIMIT xs 0."
        )
        found.append(QuoteWarning("alae_above_policy_limit", message))
    return tuple(found)


def inflation_warnings(inflation: float) -> tuple[QuoteWarning, ...]:
    if inflation < _HIGH_INFLATION:
        return ()
    message = (
        f"inflation is a factor, so every claim was multiplied by {inflation:g}. For "
        f"{inflation:g}%, give {1 + inflation / 100:g}."
    )
    return (QuoteWarning("high_inflation", message),)
