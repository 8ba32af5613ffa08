"""A Poisson count of claims. Its one parameter is the mean."""

import math

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.special import gamma_tails, mass_between


@subroutine
def _tails(rate: float, y: float) -> tuple[float, float]:
    if y < 0:
        return 0.0, 1.0
    if y > 1e15:
        return 1.0, 0.0
    above, below = gamma_tails(np.floor(y) + 1, rate)
    return below, above


@subroutine
def evaluate(p: FloatArray, y: float) -> tuple[float, float, float]:
    below, above = _tails(p[0], y)
    return below, above, 0.0


@subroutine
def log_probability_at(p: FloatArray, y: float) -> float:
    if y < 0 or y != np.floor(y):
        return -math.inf
    return float(y * math.log(p[0]) - p[0] - math.lgamma(y + 1))


@subroutine
def moments(p: FloatArray, lower: float, upper: float) -> tuple[float, float, float]:
    rate = p[0]
    mass = mass_between(_tails(rate, lower), _tails(rate, upper))
    first = rate * mass_between(_tails(rate, lower - 1), _tails(rate, upper - 1))
    second = first + rate * rate * mass_between(_tails(rate, lower - 2), _tails(rate, upper - 2))
    excess = first - lower * mass
    return mass, excess, second - lower * (first + excess)


@subroutine
def jump_between(lower: float, upper: float) -> float:
    """A whole number strictly inside the interval, or NaN when there is none."""
    count = np.floor((lower + upper) / 2) if upper < math.inf else 2 * np.floor(lower) + 2
    return float(count) if lower < count < upper else math.nan
