"""Claims that are known only to lie in a band of sizes."""

import numpy as np
from scipy import optimize, special

from lossdist.arrays import FloatArray, IntArray

_MOST_ROWS = 200_000
# An unusual seed, so that the draws don't repeat those that made synthetic claims.
_SEED = 5_871_203_377


def rows_for_claims(counts: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each band's position, once for each of its claims, and how many claims each stands for.

    That is one, unless the claims are very many. Folds and minimum sizes then count claims.
    """
    copies = np.ceil(counts * min(_MOST_ROWS / counts.sum(), 1)).astype(np.int64)
    rows = np.repeat(np.arange(len(counts)), copies)
    return rows, (counts / copies)[rows]


def places_in_bands(count: int) -> FloatArray:
    """Uniform draws, the same on every run."""
    return np.random.default_rng(_SEED).uniform(1e-6, 1 - 1e-6, count)


def stand_ins(lower: FloatArray, upper: FloatArray, weight: FloatArray) -> FloatArray:
    """An amount inside each closed band, drawn from one lognormal that is fitted to all.

    They place starting values, thresholds and grids. The likelihood takes only the band.
    """
    closed = (upper > lower) & np.isfinite(upper)
    if not closed.any():
        return lower
    with np.errstate(divide="ignore"):
        logs = np.log([lower, upper])
    bands, band = np.unique(logs[:, upper > lower], axis=1, return_inverse=True)
    shares = np.bincount(band.ravel(), weight[upper > lower]) / weight.sum()

    def loss(at: FloatArray) -> float:
        low, high = special.ndtr((bands - at[0]) / np.exp(at[1]))
        return float(-shares @ np.log(np.maximum(high - low, 1e-300)))

    middle = float(np.median(logs[1, closed]))
    bounds = [(middle - 10, middle + 10), (-3.0, 1.5)]
    mu, log_sigma = optimize.minimize(loss, [middle, 0.0], method="Nelder-Mead", bounds=bounds).x
    low, high = (logs[:, closed] - mu) / np.exp(log_sigma)
    from scipy.stats import truncnorm  # Slow to import, and few books are in bands.

    drawn = truncnorm.ppf(places_in_bands(len(low)), low, high)
    amounts = lower.copy()
    amounts[closed] = np.exp(mu + np.exp(log_sigma) * drawn)
    return amounts
