"""Decide whether a challenger should replace the champion, and say why."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from model_registry.manifest import Balance, Manifest
from model_registry.predictor import Predictor
from model_registry.verdict import Incompatibility, PriceMove, ScoreComparison, Verdict
from training.fitting.onnx_export import Exported
from training.promotion.comparison_rows import ComparisonRows
from training.promotion.compatibility import incompatibilities
from training.promotion.price_moves import price_moves
from training.promotion.score_tests import compare_scores, is_clearly_better, is_clearly_worse
from training.quantities import quantity_of

_MOST_RISKS = 20_000
_MOST_IN_REASON = 3
_FAR_OUT, _FURTHER_OUT = 1.2, 1.1


def judge(
    champion: Predictor, challenger: Predictor, twin: Exported | None, comparison: ComparisonRows
) -> Verdict:
    """The verdict on the challenger. `twin` is the challenger fitted without the held-out rows."""
    conflicts = incompatibilities(champion.manifest, challenger.manifest)
    moves, compared = tuple[PriceMove, ...](), tuple[ScoreComparison, ...]()
    faults, notes = [comparison.obstacle] if comparison.obstacle else [], list(comparison.notes)
    try:
        moves = _price_moves(champion, challenger, comparison)
        if len(comparison.held) and twin:
            compared, faults = _score_both(champion, challenger, twin, comparison)
        elif len(comparison.held):
            faults = ["The challenger could not be fitted without the claims to compare on."]
    except DistributionError as error:
        faults.append(f"The two models could not be compared. {error}")
    if moves:
        if moves[0].challenger is None and moves[0].champion is not None:
            message = (
                "Its mean is infinite, so it can't price a mean, a TVaR or an unlimited layer."
            )
            conflicts += (Incompatibility(code="infinite_mean", message=message),)
        faults += _mean_drift(moves[0], challenger.manifest.balance)
    before, now = (each.manifest.family.given_above or 0 for each in (champion, challenger))
    if now < before:
        notes.append(
            f"The champion quotes claims given that they exceed {before:,.15g}, and the challenger "
            f"given {now:,.15g}. Prices move for that reason too."
        )
    faults = [
        *_new_row_warnings(champion.manifest, challenger.manifest),
        *_of_conflicts(conflicts),
        *faults,
    ]
    return Verdict(
        is_better=not faults,
        reason=" ".join(faults) or _pass_reason(compared, len(comparison.held)),
        new_rows=comparison.new_rows,
        claims_compared=len(comparison.held) if compared else 0,
        scores=compared,
        incompatibilities=conflicts,
        price_moves=moves,
        notes=tuple(notes),
    )


def _price_moves(
    champion: Predictor, challenger: Predictor, comparison: ComparisonRows
) -> tuple[PriceMove, ...]:
    if not len(comparison.priced):
        return ()
    rows = np.random.default_rng(0).permutation(comparison.priced)[:_MOST_RISKS]
    risks = comparison.claims.take(rows)
    return price_moves(
        champion.distribution(comparison.champion_risks[rows]),
        challenger.distribution(risks.risks),
        risks,
        comparison.claims,
        quantity_of(challenger.manifest),
    )


def _score_both(
    champion: Predictor, challenger: Predictor, twin: Exported, comparison: ComparisonRows
) -> tuple[tuple[ScoreComparison, ...], list[str]]:
    claims, quantity = comparison.claims.take(comparison.held), quantity_of(challenger.manifest)
    theirs, book = (
        champion.distribution(comparison.champion_risks[comparison.held]),
        comparison.claims.take(comparison.priced),
    )

    def against(ours: Distribution) -> tuple[ScoreComparison, ...]:
        return compare_scores(theirs, ours, claims, book, quantity)

    compared, on = against(twin.distribution(claims.risks)), f"On {len(claims):,} new rows"
    if worse := [each for each in compared if is_clearly_worse(each)]:
        return compared, [f"{on} the challenger is worse than the champion: {_describe(worse)}."]
    if unsure := [each for each in compared if not each.passed]:
        return compared, [f"{on} the challenger may well be worse: {_describe(unsure)}."]
    # What is published is a refit. It has seen these claims, so it can only fail on them, not pass.
    if worse := list(filter(is_clearly_worse, against(challenger.distribution(claims.risks)))):
        return compared, [
            f"{on} the challenger passed, but its refit is worse: {_describe(worse)}."
        ]
    return compared, []


def _mean_drift(mean: PriceMove, balance: Balance | None) -> Iterator[str]:
    """Fail a challenger whose total is far from the observed one, and further than the champion's.

    The scores can miss an inflated far tail.
    """
    if balance is None or balance.limit is not None or mean.change is None:
        return
    ours = balance.overall.fitted / balance.overall.observed
    theirs = ours / (1 + mean.change)
    allowed = max(math.log(_FAR_OUT), abs(math.log(theirs)) + math.log(_FURTHER_OUT))
    if abs(math.log(ours)) > allowed:
        yield (
            f"The challenger moves the average price by {mean.change:+.0%}, away from the claims: "
            f"it expects {ours:.0%} of their total, and the champion about {theirs:.0%}."
        )


def _new_row_warnings(champion: Manifest, challenger: Manifest) -> Iterator[str]:
    """The challenger's new row warnings. No score shows a misreading, as both use the same rows."""
    for each in challenger.warnings:
        if each.code.startswith("rows_") and each.code not in champion.warning_codes:
            yield f"The challenger has a new warning about its rows, {each.code}: {each.message}"


def _of_conflicts(conflicts: Sequence[Incompatibility]) -> Iterator[str]:
    if conflicts:
        yield "The challenger can't stand in for the champion."
        yield from (each.message for each in conflicts[:_MOST_IN_REASON])
    if len(conflicts) > _MOST_IN_REASON:
        yield f"There are {len(conflicts)} incompatibilities in all."


def _pass_reason(compared: Sequence[ScoreComparison], rows: int) -> str:
    if better := [each for each in compared if is_clearly_better(each)]:
        return (
            f"On {rows:,} new rows the challenger is better than the champion: {_describe(better)}."
        )
    return (
        f"On {rows:,} new rows the challenger is as good as the champion, within noise, and it "
        f"has been fitted to newer claims: {_describe(compared)}."
    )


def _describe(compared: Sequence[ScoreComparison]) -> str:
    return ", ".join(
        f"{each.name.replace('_', ' ')} {each.difference:+.4f} ± {each.standard_error:.4f}"
        for each in compared
    )
