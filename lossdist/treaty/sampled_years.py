"""A fixed, weighted set of years, for the questions that tie several layers together.

A year's claims, largest first, are the claim curve read at the arrival times of a Poisson process
(LePage's series). So the first few coordinates of a Sobol point decide the claims that matter, and
bad years can be visited more often than they occur. The claims after the largest few are counted
stretch by stretch, and their total there has its exact mean and variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lossdist.arrays import FloatArray
from lossdist.treaty.curve import ClaimCurve

_LARGEST_CLAIMS = 24


@dataclass(frozen=True, eq=False)
class Years:
    weights: FloatArray
    """The years' weights, which add up to 1."""
    losses: FloatArray
    """The losses, by stretch and year."""


def sample_years(
    curve: ClaimCurve, starts: FloatArray, overdispersion: float, count: int, seed: int
) -> Years:
    """Draw `count` years, a power of 2, of claims up to the curve's top and cut at `starts`."""
    from scipy.stats import qmc  # Slow to import, and most towers do without it.

    generator = np.random.default_rng(seed)
    points = qmc.Sobol(_LARGEST_CLAIMS + 1, seed=generator).random(count).T + 2.0**-31
    weights, shocks = points[0] ** 2, np.ones(count)
    if overdispersion:
        weights = weights * points[1]
        shocks = overdispersion * special.gammainccinv(1 / overdispersion, points[1] ** 2)
        shocks = np.maximum(shocks, 1e-200)
    ranks = np.cumsum(-np.log1p(-np.vstack([points[0] ** 3, points[2:]])), axis=0) / shocks
    claims = np.interp(ranks, curve.rates[::-1], curve.amounts[::-1], right=0.0)

    widths = np.maximum(np.diff(np.minimum(starts, curve.top), append=curve.top), 0.0)
    losses, passing = np.zeros((len(starts), count)), np.zeros(count)
    counted = ranks[-1]
    for at in reversed(np.flatnonzero(widths).tolist()):
        start, width = starts[at], widths[at]
        within, paid = _smaller_claims(curve, start, width, counted, shocks, generator)
        losses[at] = np.clip(claims - start, 0, width).sum(axis=0) + passing * width + paid
        passing += within
    return Years(weights / weights.sum(), losses)


def _smaller_claims(
    curve: ClaimCurve,
    start: float,
    width: float,
    counted: FloatArray,
    shocks: FloatArray,
    generator: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """How many claims beyond the rank `counted` end in a stretch, and what they cost it."""
    inside = (curve.amounts > start) & (curve.amounts < start + width)
    knots = np.concatenate([[start], curve.amounts[inside], [start + width]])
    rates = np.concatenate(
        [[_rate_above(curve, start)], curve.rates[inside], [_rate_above(curve, start + width)]]
    )
    low, high, masses = knots[:-1] - start, knots[1:] - start, -np.diff(rates)
    terms = (masses, masses * (low + high) / 2, masses * (low**2 + low * high + high**2) / 3)
    expected, first, second = (
        np.interp(counted, rates[::-1], np.append(0.0, np.cumsum(each))[::-1]) for each in terms
    )
    counts = generator.poisson(shocks * np.maximum(expected, 0.0)).astype(np.float64)
    some, paid = counts > 0, np.zeros(len(counts))
    # Their average is a beta between 0 and the most that one of them can be.
    most = np.interp(counted[some], rates[::-1], knots[::-1] - start) + 1e-12 * width
    mean = np.clip(first[some] / expected[some] / most, 1e-30, 1 - 1e-12)
    variance = (second[some] / expected[some] / most**2 - mean**2) / counts[some]
    size = np.maximum(mean * (1 - mean) / np.maximum(variance, 1e-18 * mean**2) - 1, 1e-3)
    paid[some] = counts[some] * most * generator.beta(size * mean, size * (1 - mean))
    return counts, paid


def _rate_above(curve: ClaimCurve, amount: float) -> float:
    # Just past the amount, so that a point mass on it belongs to the stretch below.
    return float(np.interp(amount * (1 + 1e-12), curve.amounts, curve.rates))
