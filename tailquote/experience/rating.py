"""Each past year as if under the tower (Clark, Basics of Reinsurance Pricing, 2014)."""

import math
from collections.abc import Iterator

import numpy as np

from lossdist.arrays import FloatArray
from riskdata.columns.price_index import PriceIndex, in_words
from riskdata.table import Table
from tailquote.errors import TailquoteError
from tailquote.experience.counts import estimate_count
from tailquote.experience.listing import Listing, read_listing
from tailquote.experience.results import BurningCost, BurnInput, BurnLayer, BurnYear, IndexedClaim
from tailquote.experience.terms import BurnTerms, ListingColumns
from tailquote.experience.warnings import assumptions, burn_warnings
from tailquote.experience.years import Years, read_years
from tailquote.messages import renaming, spelled
from tailquote.treaties.cover import LayerCover

_MOST_CLAIMS_LISTED = 1000
# A listing is checked as claims for training are, and the settings there have other names.
_OWN_NAMES = {name: f"columns.{name}" for name in ListingColumns.model_fields}
_IN_OWN_NAMES = renaming(_OWN_NAMES | {"target": "columns.amount", "truncation": "threshold"})


def burning_cost(
    claims: Table, premiums: Table, terms: BurnTerms, index: PriceIndex | None
) -> BurningCost:
    try:
        return spelled(_rated(claims, premiums, terms, index), _IN_OWN_NAMES)
    except TailquoteError as error:
        error.args = (spelled(str(error), _IN_OWN_NAMES),)
        raise


def _rated(
    claims: Table, premiums: Table, terms: BurnTerms, index: PriceIndex | None
) -> BurningCost:
    tower, years = terms.tower(), read_years(premiums)
    if terms.develop or terms.development:
        years = years.undeveloped()
    listing = read_listing(claims, terms, index, years)
    kept = 1 - terms.quota_share
    subject = terms.subject_premium or kept * float(years.premium[-1])
    sizes = listing.amount + listing.alae * (terms.alae_treatment == "included")
    layers = [_burn_layer(x, terms, listing, years, subject) for x in terms.layers]
    above = listing.complete_above if terms.counts_above is None else terms.counts_above
    count = estimate_count(listing, years, above, subject / kept)
    reaching = np.flatnonzero(kept * sizes > min(each.attachment for each in tower))
    largest = reaching[np.argsort(-sizes[reaching], kind="stable")][:_MOST_CLAIMS_LISTED]
    return BurningCost(
        layers=layers,
        as_at=terms.as_at,
        premium=kept * years.premium.sum(),
        quota_share=terms.quota_share,
        subject_premium=subject,
        complete_above=listing.complete_above,
        count=count,
        largest_claims=[
            IndexedClaim(
                row=listing.row[at].item(),
                date=listing.day[at].item(),
                year=years.year[listing.place[at]].item(),
                amount=listing.unindexed[at],
                factor=listing.factor[at],
                indexed=listing.amount[at],
                alae=listing.alae[at] if terms.alae_treatment else None,
            )
            for at in largest
        ],
        inputs=[BurnInput(item=x, value=y) for x, y in _inputs(claims, premiums, terms, index)],
        notes=[*listing.notes, *premiums.notes, *assumptions(terms, years, subject)],
        warnings=burn_warnings(terms, listing, years, layers, count, sizes),
        reconciliation=list(listing.steps),
        development=listing.developed.record if listing.developed else None,
    )


def _burn_layer(
    cover: LayerCover, terms: BurnTerms, listing: Listing, years: Years, subject: float
) -> BurnLayer:
    """One layer's burning cost. Aggregate terms apply to each outcome of a year by itself."""
    treatment, kept = terms.alae_treatment, 1 - terms.quota_share
    layer, outcomes, premium = cover.layer(), listing.outcomes, kept * years.premium

    def paid_on(amounts: FloatArray, alae: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What the layer pays on each claim, and its part of any ALAE on top of every limit."""
        sizes = amounts + alae * (treatment == "included")
        paid = np.clip(kept * sizes - layer.attachment, 0, layer.limit)
        return paid, alae * (treatment == "pro_rata") * _ratio(paid, sizes)

    paid, on_top = paid_on(listing.amount, listing.alae)
    claims, reported = (
        np.bincount(listing.place, x, len(years)).astype(np.float64)
        for x in (paid > 0, paid + on_top)
    )
    indemnity, expenses = map(outcomes.totals, paid_on(outcomes.amount, outcomes.alae))
    # Aggregate terms are for next year's book, so each year is developed and scaled to that first.
    scale = 1.0 if layer.is_plain else subject / premium
    totals = indemnity * years.development * scale
    losses = layer.share * layer.recovered(totals) / scale * (1 + _ratio(expenses, indemnity))
    prices = layer.reinstatement_premium(lambda low, high: totals.clip(low, high) - low)
    loss, reinstated = losses.mean(axis=0), (prices + np.zeros_like(totals)).mean(axis=0)
    development = years.development
    if listing.developed:
        # A year that has not yet reached the layer gets the factor of all its claims.
        known = np.bincount(listing.place, listing.amount, len(years)).astype(np.float64)
        of_all = np.where(
            known > 0, _ratio(outcomes.totals(outcomes.amount).mean(axis=0), known), 1
        )
        developed = (indemnity + expenses).mean(axis=0)
        development = np.where(reported > 0, _ratio(developed, reported), of_all)
    rate, error = loss.sum() / premium.sum(), None
    if rate and len(years) > 1:
        # As in Bühlmann-Straub, a year's rate has a variance inverse to its premium.
        spread = premium @ ((losses / premium - rate) ** 2).mean(axis=0) / (len(years) - 1)
        error = listing.widening * math.sqrt(spread / premium.sum())
    return BurnLayer(
        **cover.cover_terms(),
        years=[
            BurnYear(
                year=year,
                premium=premium[at],
                development=development[at],
                claims=int(claims[at]),
                reported_loss=reported[at],
                loss=loss[at],
                rate=loss[at] / premium[at],
                reinstatement_premium=reinstated[at],
            )
            for at, year in enumerate(years.year.tolist())
        ],
        claims=int(claims.sum()),
        loss=loss.sum(),
        rate=rate,
        rate_error=error,
        upfront_rate=loss.sum() / (premium @ (1 + reinstated)),
        expected_loss=rate * subject,
    )


def _ratio(part: FloatArray, whole: FloatArray) -> FloatArray:
    return part / np.where(whole > 0, whole, 1.0)


def _inputs(
    claims: Table, premiums: Table, terms: BurnTerms, index: PriceIndex | None
) -> Iterator[tuple[str, str]]:
    for item, table in (("listing", claims), ("years", premiums)):
        yield item, f"{table.name}: {len(table):,} rows, fingerprint {table.fingerprint()[:16]}"
    for name, value in terms.columns.model_dump(exclude_defaults=True).items():
        yield f"columns.{name}", str(value)
    for name, value in terms.model_dump(include=set(BurnTerms.model_fields)).items():
        is_unset = value is None or value is False or (name == "quota_share" and not value)
        if not is_unset and name not in ("columns", "layers"):
            yield name, str(value)
    if isinstance(index, dict):
        yield "index", ", ".join(f"{when}: {level:.15g}" for when, level in index.items())
    elif index is not None:
        yield "index", in_words(index)
