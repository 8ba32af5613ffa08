"""The tail index: Hill's estimator, at a threshold chosen by the double bootstrap."""

from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.errors import BookError

_RESAMPLES = 200
_LEAST_CLAIMS, _MOST_SHARE = 25, 0.1
_MOST_ROWS = 50_000


@dataclass(frozen=True)
class HillEstimate:
    index: float
    claims: int


def estimate_tail_index(claims: Claims, seed: int) -> HillEstimate:
    """The lambda in S(y) ~ y^(-1 / lambda), from claims whose amounts are positive."""
    rng = np.random.default_rng(seed)
    ordered = np.sort(claims.amount)[::-1]
    sample = ordered[:: -(-len(ordered) // _MOST_ROWS)]
    count = int(_MOST_SHARE * len(ordered))
    # The bootstrap would mistake the claims piled up at a policy limit for the shape of the tail.
    if not claims.censored.any():
        count = min(count, _double_bootstrap(np.log(sample), rng) * len(ordered) // len(sample))
    # Policy limits hide the top of a book, so go deep enough to hold claims that are exact.
    exact = np.sort(claims.amount[~claims.censored])[::-1]
    floor = exact[min(_LEAST_CLAIMS, len(exact) - 1)]
    threshold = float(min(ordered[count], floor))
    above = claims.take(claims.amount > threshold)
    if not (~above.censored).any():
        raise BookError("The largest claims are all equal or censored: set tail_index yourself.")
    # Hill's estimate is the Pareto likelihood's, and this form of it allows for weights,
    # censoring and truncation.
    excess = np.log(above.amount / np.maximum(above.truncation, threshold))
    return HillEstimate(above.average(excess) / above.average(~above.censored), len(above))


def _double_bootstrap(logs: FloatArray, rng: np.random.Generator) -> int:
    """How many of the largest claims to use (Danielsson, de Haan, Peng and de Vries 2001)."""
    rows = len(logs)
    larger = int(rows**0.9)
    first = _best_count(logs, larger, rng)
    second = _best_count(logs, larger**2 // rows, rng)
    ratio = np.log(first) / (2 * np.log(larger) - np.log(first))
    return int(first**2 / second * ratio ** (2 * (1 - np.log(first) / np.log(larger))))


def _best_count(logs: FloatArray, size: int, rng: np.random.Generator) -> int:
    """The count at which two estimates of the index agree best, over resamples of `size`."""
    most = max(int(2 * _MOST_SHARE * size), 3)
    counts = np.arange(1, most + 1)
    error = np.zeros(most)
    for _ in range(_RESAMPLES):
        top = logs[np.sort(rng.integers(len(logs), size=max(size, 4)))[: most + 1]] - logs[0]
        mean, square = np.cumsum(top[:-1]) / counts, np.cumsum(top[:-1] ** 2) / counts
        first = mean - top[1:]
        second = square - 2 * mean * top[1:] + top[1:] ** 2
        error += (second - 2 * first**2) ** 2
    # They also agree by accident, wherever the bias changes sign. An average from half to twice
    # each count fills in those dips.
    total, tried = np.append(0, np.cumsum(error * counts)), counts[2 : max(most // 2, 3)]
    low, high = tried // 2, np.minimum(2 * tried, most)
    return int(tried[np.argmin((total[high] - total[low]) / (high - low) / tried)])
