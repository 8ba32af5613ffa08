"""Finding the amounts at which many claims settle."""

import numpy as np
from scipy import ndimage, special

from lossdist.arrays import FloatArray
from training.data.claims import Claims

_LEAST_SHARE, _LEAST_COUNT = 0.003, 8
_NEIGHBOURS, _TIMES_NEIGHBOURS = 10, 5
_MOST_AMOUNTS = 32
_LEAST_LEFT = 30
# In standard deviations of the log amount.
_BIN, _SMOOTHED_OVER = 0.02, 0.15
# In the log score.
_LEAST_GAIN = 0.002


def find_fixed_amounts(claims: Claims) -> list[float]:
    """Positive amounts that are common, and far more so than the amounts on either side.

    The second test keeps a book that is merely rounded from turning into point masses.
    """
    exact = ~claims.censored & (claims.amount > claims.truncation * (1 + 1e-9))
    amounts, counts = np.unique(claims.amount[exact], return_counts=True)
    found: list[float] = []
    left = int(counts.sum())
    for at in np.argsort(-counts, kind="stable")[: 4 * _MOST_AMOUNTS]:
        if (
            counts[at] < max(_LEAST_COUNT, _LEAST_SHARE * len(claims))
            or len(found) == _MOST_AMOUNTS
        ):
            break
        sides = counts[max(at - _NEIGHBOURS, 0) : at], counts[at + 1 : at + 1 + _NEIGHBOURS]
        usual = max((np.median(side) for side in sides if len(side)), default=np.inf)
        if counts[at] >= _TIMES_NEIGHBOURS * usual and left - counts[at] >= _LEAST_LEFT:
            found.append(float(amounts[at]))
            left -= counts[at]
    return sorted(found)


def has_spikes(claims: Claims) -> bool:
    """Whether the positive amounts crowd around some values more than a smooth shape could."""
    logs = np.log(claims.amount) / claims.log_moments()[1]
    counts = np.bincount(((logs - logs.min()) / _BIN).astype(np.intp)).astype(np.float64)

    def smoothed(values: FloatArray) -> FloatArray:
        return np.asarray(ndimage.gaussian_filter1d(values, _SMOOTHED_OVER / _BIN))

    # Smoothing what was missed too leaves a smooth peak its height (Tukey 1977).
    smooth = np.maximum(smoothed(2 * counts - smoothed(counts)), smoothed(counts) / 2)
    gain = special.kl_div(counts, smooth).sum() - np.count_nonzero(counts) / 2
    return bool(gain > _LEAST_GAIN * len(claims))
