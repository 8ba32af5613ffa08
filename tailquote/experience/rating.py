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
    listing = read_listing(claims, terms, index, years)
    subject = terms.subject_premium or float(years.premium[-1])
    sizes = listing.amount + listing.alae * (terms.alae_treatment == "included")
    on_top = listing.alae * (terms.alae_treatment == "pro_rata")
    layers = [_burn_layer(each, sizes, on_top, listing, years, subject) for each in terms.layers]
    above = listing.complete_above if terms.counts_above is None else terms.counts_above
    count = estimate_count(listing, years, above, subject)
    reaching = np.flatnonzero(sizes > min(each.attachment for each in tower))
    largest = reaching[np.argsort(-sizes[reaching], kind="stable")][:_MOST_CLAIMS_LISTED]
    return BurningCost(
        layers=layers,
        as_at=terms.as_at,
        premium=years.premium.sum(),
        subject_premium=subject,
        complete_above=listing.complete_above,
        count=count,
        largest_claims=[
            IndexedClaim(
                row=listing.row[at].item(),
                date=listing.day[at].item(),
                year=years.year[listing.place[at]].item(),
                amount=listing.amount[at] / listing.factor[at],
                factor=listing.factor[at],
                indexed=listing.amount[at],
                alae=listing.alae[at] if terms.alae_treatment else None,
            )
            for at in largest
        ],
        inputs=[BurnInput(item=x, value=y) for x, y in _inputs(claims, premiums, terms, index)],
        notes=[*listing.notes, *premiums.notes, *assumptions(terms, years, subject)],
        warnings=burn_warnings(terms, listing, years, layers, count, sizes),
    )


def _burn_layer(
    terms: LayerCover,
    sizes: FloatArray,
    on_top: FloatArray,
    listing: Listing,
    years: Years,
    subject: float,
) -> BurnLayer:
    """One layer's burning cost. It pays its part of each claim's ALAE `on_top` of every limit."""

    def by_year(values: FloatArray) -> FloatArray:
        return np.bincount(listing.place, values, len(years)).astype(np.float64)

    layer = terms.layer()
    paid = np.clip(sizes - layer.attachment, 0, layer.limit)
    indemnity, expenses = by_year(paid), by_year(on_top * _ratio(paid, sizes))
    # Developed first, so that no year can cost more than the layer's cover.
    totals = indemnity * years.development
    loss = layer.share * layer.recovered(totals) * (1 + _ratio(expenses, indemnity))
    reinstated = np.zeros(len(years))
    reinstated += layer.reinstatement_premium(lambda low, high: totals.clip(low, high) - low)
    claims, premium = by_year(np.sign(paid)), years.premium
    rate, error = loss.sum() / premium.sum(), None
    if rate and len(years) > 1:
        # As in Bühlmann-Straub, a year's rate has a variance inverse to its premium.
        spread = premium @ (loss / premium - rate) ** 2 / (len(years) - 1)
        error = math.sqrt(spread / premium.sum())
    return BurnLayer(
        **terms.cover_terms(),
        years=[
            BurnYear(
                year=year,
                premium=premium[at],
                development=years.development[at],
                claims=int(claims[at]),
                reported_loss=indemnity[at] + expenses[at],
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
        if value is not None and name not in ("columns", "layers"):
            yield name, str(value)
    if isinstance(index, dict):
        yield "index", ", ".join(f"{when}: {level:.15g}" for when, level in index.items())
    elif index is not None:
        yield "index", in_words(index)
