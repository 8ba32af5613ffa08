"""What a model can be checked against, when rows are bands or averages and not claims' sizes."""

from dataclasses import replace

import numpy as np

from lossdist.distribution import Distribution
from training.data.bands import places_in_bands
from training.data.claims import Claims

_LEAST_SINGLE = 50


def for_totals(served: Distribution, claims: Claims) -> Claims:
    """Rows whose weighted amounts add up to the book's total.

    A claim in a band is drawn from what the model says of that band, so only the claims' shares
    of the bands can count against the model.
    """
    amount, weight = claims.amount, claims.weight * claims.counts
    if claims.band is not None:
        rows = np.flatnonzero(claims.in_band)
        own, ends = served.take(rows), claims.band[rows]
        start, end = own.survival(ends).T
        level = 1 - end - places_in_bands(len(rows)) * (start - end)
        drawn = own.quantile(np.clip(level, 1e-15, 1 - 1e-15)[:, None])[:, 0]
        amount = amount.copy()
        amount[rows] = np.clip(drawn, ends[:, 0], ends[:, 1])
    if claims.count is None:
        return replace(claims, amount=amount, band=None)
    return replace(claims, weight=weight / weight.mean(), count=None)


def for_layers(served: Distribution, claims: Claims) -> tuple[Distribution, Claims] | None:
    """The rows that are one claim each, if they are enough. An average says nothing of a layer."""
    if claims.count is None:
        return served, for_totals(served, claims)
    rows = np.flatnonzero(claims.count == 1)
    if np.count_nonzero(claims.amount[rows]) < _LEAST_SINGLE:
        return None
    return served.take(rows), replace(claims.take(rows), count=None)
