"""K bins, uniform inside each. Parameters: K + 1 rising cuts, then K probabilities."""

from lossdist.arrays import FloatArray
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.lanes import summed


@subroutine
def evaluate(p: FloatArray, y: float) -> tuple[float, float, float]:
    bins = len(p) // 2
    rights, masses = p[1:], p[bins + 1 :]
    cdf, survival, at = 0.0, 0.0, -1
    for k in range(bins):
        cdf = summed(cdf, masses[k] if y > rights[k] else 0.0)
        survival = summed(survival, masses[k] if y <= p[k] else 0.0)
        at += y > p[k]
    if at < 0 or y > rights[at]:
        return cdf, survival, 0.0
    density = masses[at] / (rights[at] - p[at])
    return cdf + density * (y - p[at]), survival + density * (rights[at] - y), density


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
