"""What a burning cost takes for granted, and the signs that it is not to be relied on."""

from collections.abc import Iterator, Sequence

from lossdist.arrays import FloatArray
from riskdata.columns.indexation import rounded_up
from riskdata.text import show_all
from tailquote.experience.listing import Listing
from tailquote.experience.results import BurnLayer, CountEstimate
from tailquote.experience.terms import BurnTerms
from tailquote.experience.years import COLUMNS, Years
from tailquote.treaties.results import TreatyWarning

_FEW_CLAIMS = 10
_OTHER_SIZE = 1.5
_LEAST_DEVELOPMENT = 0.9

Found = Iterator[tuple[str, str]]


def assumptions(terms: BurnTerms, years: Years, subject: float) -> Iterator[str]:
    if "on_level" not in years.given:
        yield "Premiums are taken to be on-level already: at the rates and prices of next year."
    if terms.develop or terms.development:
        if terms.alae_treatment:
            yield "A claim's ALAE are taken to develop as its amount does."
    elif "development" not in years.given:
        yield "Every year is taken to be fully developed."
    elif "count_development" not in years.given:
        yield "Counts are developed by the same factors as losses."
    if terms.as_at and terms.columns.policy_limit is None:
        yield (
            "Policy limits are taken to rise with the index, so no indexed claim is capped. A "
            "column of policy limits would keep them as they were."
        )
    if terms.subject_premium is None:
        yield f"Next year's premium is taken to be that of {years.year[-1]}, {subject:,.0f}."


def burn_warnings(
    terms: BurnTerms,
    listing: Listing,
    years: Years,
    layers: Sequence[BurnLayer],
    count: CountEstimate,
    sizes: FloatArray,
) -> list[TreatyWarning]:
    """The warnings on the listing, years, count and layers. Layers apply to `sizes`."""
    kept = 1 - terms.quota_share
    volumes = kept * years.premium / (terms.subject_premium or kept * years.premium[-1])
    shared = (*listing.doubts, *_of_years(terms, years), *_of_count(listing, count))
    return [
        *(TreatyWarning(code=code, message=message) for code, message in shared),
        *(
            TreatyWarning(code=code, message=message, layer=at)
            for at, layer in enumerate(layers)
            for code, message in _of_layer(layer, listing, volumes, sizes, kept)
        ),
    ]


def _of_years(terms: BurnTerms, years: Years) -> Found:
    first, last = int(years.year[0]), int(years.year[-1])
    if terms.as_at is None:
        yield "not_indexed", "Claims were not indexed, so inflation is missing from every layer."
    elif terms.as_at.year < last:
        yield "early_as_at", f"Claims are at the prices of {terms.as_at}, yet run to {last}."
    if gaps := [str(year) for year in range(first, last) if year not in years.year]:
        message = "A year with no claims must be listed too, or the rate is too high."
        yield "missing_years", f"The years skip {', '.join(gaps)}. {message}"
    if years.unused:
        message = f"The years' columns {show_all(years.unused)} were not used."
        yield "unused_columns", f"{message} Those that can be are {', '.join(COLUMNS)}."
    if years.has_unused_factors:
        message = "The claims were developed one by one, and to apply both would count it twice."
        yield "unused_development", f"The years' development factors were not used. {message}"
    if years.development.min() < _LEAST_DEVELOPMENT:
        message = "Development multiplies a year's loss: one that is 80% developed needs 1.25."
        yield "low_development", f"A factor is {years.development.min():g}. {message}"


def _threshold_in_words(listing: Listing) -> str:
    words = f"{listing.complete_above:,.12g}, the highest reporting threshold once indexed"
    if listing.presumed_threshold:
        words += f" (presumed from the smallest claim, {listing.presumed_threshold:,.12g})"
    return words


def _of_count(listing: Listing, count: CountEstimate) -> Found:
    if count.above < listing.complete_above:
        yield (
            "count_below_threshold",
            f"Next year's count is too low: {count.above:,.12g} is below "
            f"{_threshold_in_words(listing)}.",
        )
    if (claims := sum(each.claims for each in count.years)) < _FEW_CLAIMS:
        yield "few_counted", f"Claims above {count.above:,.12g}: {claims}, too few to fix a count."


def _of_layer(
    layer: BurnLayer, listing: Listing, volumes: FloatArray, sizes: FloatArray, kept: float
) -> Found:
    indemnity, attachment = listing.amount.sum(), layer.attachment / kept
    if attachment < listing.complete_above:
        yield (
            "below_threshold",
            f"The layer starts below {_threshold_in_words(listing)}. Claims that were too small "
            "to be listed would now reach it, so the rate is too low.",
        )
    elif attachment * indemnity < listing.complete_above * sizes.sum():
        yield (
            "below_threshold",
            "With their ALAE, claims that were too small to be listed could reach the layer, so "
            "the rate may be too low.",
        )
    largest = max(sizes.max(initial=0.0), listing.largest_expected)
    if not layer.loss:
        yield "no_losses", "No year would have had a loss. A rate of 0 is not a price."
    elif layer.limit is None or kept * largest < layer.attachment + layer.limit:
        yield (
            "free_cover",
            f"No claim exceeds {rounded_up(largest):,.15g}, so the cover above that is unpriced.",
        )
    if layer.loss and layer.claims < _FEW_CLAIMS:
        yield "few_claims", f"Claims that reach the layer: {layer.claims}. The rate is uncertain."
    if not layer.layer().is_plain and max(volumes.max(), 1 / volumes.min()) > _OTHER_SIZE:
        yield (
            "other_volume",
            f"The years' premiums are {volumes.min():.0%} to {volumes.max():.0%} of next year's. "
            "Their losses were scaled to its size for the aggregate terms, which is rough.",
        )
