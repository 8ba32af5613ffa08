"""A generalised Pareto above a threshold. Parameters: threshold, scale, shape (0 or more)."""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels import lanes
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.lanes import summed
from lossdist.kernels.special import NODES, WEIGHTS, hazard_tails, moved


@subroutine
def _hazard(shape: float, excess: float) -> float:
    """Minus the log survival of an excess measured in scales."""
    return math.log1p(shape * excess) / shape if shape > 0 else excess


@subroutine
def _grown(rate: float, time: float) -> float:
    """The integral of exp(rate t) from 0 to `time`."""
    return math.expm1(rate * time) / rate if rate != 0 else time


@subroutine
def evaluate(p: FloatArray, y: float) -> tuple[float, float, float]:
    threshold, scale, shape = p[0], p[1], p[2]
    if y <= threshold:
        return 0.0, 1.0, 0.0
    cdf, survival = hazard_tails(_hazard(shape, (y - threshold) / scale))
    return cdf, survival, survival / (scale + shape * (y - threshold))


@subroutine
def _standard_moments(shape: float, width: float) -> tuple[float, float, float]:
    """Partial moments over (0, width] when the scale is one."""
    if width == math.inf:
        first = 1 / (1 - shape) if shape < 1 else math.inf
        return 1.0, first, 2 * first / (1 - 2 * shape) if shape < 0.5 else math.inf
    hazard = _hazard(shape, width)
    mass = -math.expm1(-hazard)
    if hazard * (1 + 2 * shape) < 4:
        # The closed form cancels in a thin layer, where one quadrature panel is exact.
        first = second = 0.0
        for node in range(len(NODES)):
            time = hazard * NODES[node]
            weight = hazard * WEIGHTS[node] * lanes.exp(-time)
            excess = lanes.expm1(shape * time) * (1 / shape) if shape > 1e-100 else time
            first = summed(first, weight * excess)
            second = summed(second, weight * excess * excess)
        return mass, first, second
    beyond = width * math.exp(-hazard)
    area = _grown(shape - 1, hazard)
    # Two forms of the integral of y S(y): one fails near a shape of 0, the other near 1/2.
    if shape < 0.25:
        lever = (area - beyond * (1 + shape * width)) / (1 - 2 * shape)
    else:
        lever = (_grown(2 * shape - 1, hazard) - area) / shape
    return mass, area - beyond, 2 * lever - width * beyond if lever < 1e300 else math.inf


@subroutine
def excess_moments(
    threshold: float, scale: float, shape: float, lower: float, upper: float
) -> tuple[float, float, float]:
    start = max(lower, threshold)
    if upper <= start:
        return 0.0, 0.0, 0.0
    # Above any higher point the excess is again generalised Pareto, with a larger scale.
    reach = math.exp(-_hazard(shape, (start - threshold) / scale))
    if reach == 0:
        return 0.0, 0.0, 0.0
    scale += shape * (start - threshold)
    mass, first, second = _standard_moments(shape, (upper - start) / scale)
    return moved(
        (reach * mass, reach * scale * first, reach * scale * scale * second), start - lower
    )
