"""J fixed amounts. Parameters: J rising amounts, then J probabilities."""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels.compiler import subroutine


@subroutine
def evaluate(p: FloatArray, y: float) -> tuple[float, float, float]:
    count = len(p) // 2
    cdf = survival = 0.0
    for j in range(count):
        if p[j] <= y:
            cdf += p[count + j]
        else:
            survival += p[count + j]
    return cdf, survival, 0.0


@subroutine
def probability_at(p: FloatArray, y: float) -> float:
    count = len(p) // 2
    for j in range(count):
        if p[j] == y:
            return float(p[count + j])
    return 0.0


@subroutine
def moments(p: FloatArray, lower: float, upper: float) -> tuple[float, float, float]:
    count = len(p) // 2
    mass = first = second = 0.0
    for j in range(count):
        if lower < p[j] <= upper:
            excess = p[j] - lower
            mass += p[count + j]
            first += p[count + j] * excess
            second += p[count + j] * excess * excess
    return mass, first, second


@subroutine
def jump_between(p: FloatArray, lower: float, upper: float) -> float:
    """The middle one of the amounts strictly inside the interval, or NaN when there is none."""
    start = stop = 0
    for j in range(len(p) // 2):
        start += p[j] <= lower
        stop += p[j] < upper
    return float(p[(start + stop) // 2]) if stop > start else math.nan
