"""Next year's number of large claims, from the few years that a listing has."""

import numpy as np

from tailquote.experience.listing import Listing
from tailquote.experience.results import CountEstimate, YearCount
from tailquote.experience.years import Years


def estimate_count(listing: Listing, years: Years, above: float, premium: float) -> CountEstimate:
    reported = np.bincount(listing.place[listing.amount > above], minlength=len(years))
    outcomes, is_above = listing.outcomes, listing.outcomes.amount > above
    late = outcomes.totals(is_above * outcomes.is_late).mean(axis=0)
    counts = outcomes.totals(is_above.astype(np.float64)).mean(axis=0) - late
    # A green year counts as a smaller one. Scaling its claims up would pass for overdispersion.
    volume = years.premium / years.count_development / premium
    as_if = (counts + late) / volume
    if late.any() and counts.any():
        volume = np.maximum(volume - late * volume.sum() / (counts + late).sum(), 1e-3 * volume)
    expected = counts.sum() / volume.sum()
    overdispersion = error = None
    if expected:
        means = expected * volume
        if len(years) > 1:
            # By moments: Pearson's statistic has a mean of (years - 1) + overdispersion * scale.
            pearson = ((counts - means) ** 2 / means).sum()
            scale = means @ (means.sum() - means) / means.sum()
            overdispersion = max(pearson - (len(years) - 1), 0.0) / scale if scale else None
        variance = means.sum() + (overdispersion or 0.0) * means @ means
        error = listing.widening * np.sqrt(variance) / volume.sum()
    return CountEstimate(
        above=above,
        expected_claims=expected,
        standard_error=error,
        overdispersion=overdispersion,
        years=[
            YearCount(year=year, claims=claims, as_if=scaled)
            for year, claims, scaled in zip(
                years.year.tolist(), reported.tolist(), as_if, strict=True
            )
        ],
    )
