"""K bins, uniform inside each. Parameters: K + 1 rising cuts, then K probabilities."""

from lossdist.arrays import FloatArray
from lossdist.kernels.compiler import subroutine


@subroutine
def evaluate(p: FloatArray, y: float) -> tuple[float, float, float]:
    bins = len(p) // 2
    cdf = survival = density = 0.0
    for k in range(bins):
        left, right, mass = p[k], p[k + 1], p[bins + 1 + k]
        if y > right:
            cdf += mass
        elif y <= left:
            survival += mass
        else:
            density = mass / (right - left)
            cdf += density * (y - left)
            survival += density * (right - y)
    return cdf, survival, density


@subroutine
def moments(p: FloatArray, lower: float, upper: float) -> tuple[float, float, float]:
    bins = len(p) // 2
    mass = first = second = 0.0
    for k in range(bins):
        left, right = max(p[k], lower), min(p[k + 1], upper)
        if right > left:
            share = p[bins + 1 + k] * (right - left) / (p[k + 1] - p[k])
            near, far = left - lower, right - lower
            mass += share
            first += share * (near + far) / 2
            second += share * (near * near + near * far + far * far) / 3
    return mass, first, second
