"""One lognormal (mu, sigma) or gamma (shape, scale) component."""

import math

from lossdist.kernels import lanes
from lossdist.kernels.compiler import inlined, subroutine
from lossdist.kernels.special import (
    LOG_SQRT_2PI,
    NODES,
    WEIGHTS,
    gamma_tails,
    mass_between,
)

_LOG_UNDERFLOW = -745.0
_NORMAL_HEIGHT = math.exp(-LOG_SQRT_2PI)


@inlined
def tails(gamma: bool, a: float, b: float, y: float, log_y: float) -> tuple[float, float]:
    return gamma_tails(a, y / b) if gamma else lanes.normal_tails((log_y - a) * (1 / b))


@inlined
def log_scale_density(gamma: bool, a: float, b: float, log_y: float) -> tuple[float, float]:
    """The density of log Y as `exp(first) * second`, which spares lognormals a logarithm."""
    if gamma:
        log_x = log_y - math.log(b)
        return a * log_x - math.exp(log_x) - math.lgamma(a), 1.0
    z = (log_y - a) * (1 / b)
    # The first is as `normal_tails` has it, so that the compiler takes their exp only once.
    return -0.5 * z * z, _NORMAL_HEIGHT * (1 / b)


@inlined
def _moment_tails(
    gamma: bool, a: float, b: float, order: int, y: float, log_y: float
) -> tuple[float, float]:
    """E[Y^order; Y <= y] and E[Y^order; Y > y]."""
    if gamma:
        whole = 1.0 if order == 0 else a * b if order == 1 else a * (a + 1) * b * b
        below, above = gamma_tails(a + order, y / b)
        return whole * below, whole * above
    # The tilted normal's density times the whole moment is y^order times the plain one's, so the
    # compiler takes one exp for all three orders.
    z, finite = (log_y - a) * (1 / b), y if y < math.inf else 0.0
    height = lanes.exp(-0.5 * z * z)
    if order == 0:
        return lanes.scaled_normal_tails(z, 1.0, height)
    height = height * finite if order == 1 else height * finite * finite
    whole = lanes.exp(order * (a + 0.5 * order * b * b))
    return lanes.scaled_normal_tails(z - order * b, whole, height)


@inlined
def closed_moments(
    gamma: bool, a: float, b: float, y: tuple[float, float], log_y: tuple[float, float]
) -> tuple[float, float, float, float, tuple[float, float]]:
    """Partial moments over the interval `y`, in closed form.

    Then the size of the terms that cancel in the second, and the two tails at the interval's top.
    """
    lower, upper = y
    at_lower = _moment_tails(gamma, a, b, 0, lower, log_y[0])
    at_upper = _moment_tails(gamma, a, b, 0, upper, log_y[1])
    mass = mass_between(at_lower, at_upper)
    first = _raw_moment(gamma, a, b, 1, y, log_y)
    excess = first - lower * mass
    second = _raw_moment(gamma, a, b, 2, y, log_y) - lower * (first + excess)
    return mass, excess, second, lower * (lower * min(at_lower[1], at_upper[0])), at_upper


@inlined
def _raw_moment(
    gamma: bool, a: float, b: float, order: int, y: tuple[float, float], log_y: tuple[float, float]
) -> float:
    lower = _moment_tails(gamma, a, b, order, y[0], log_y[0])
    return mass_between(lower, _moment_tails(gamma, a, b, order, y[1], log_y[1]))


@subroutine
def integrated_moments(
    gamma: bool, a: float, b: float, lower: float, upper: float
) -> tuple[float, float, float]:
    """Partial moments by quadrature in log(y / lower), where the closed form cancels."""
    log_lower = math.log(lower)
    end = math.log1p((upper - lower) / lower)
    start = mass = first = second = 0.0
    while start < end:
        log_y = log_lower + start
        height = log_scale_density(gamma, a, b, log_y)[0]
        curvature = math.exp(log_y) / b if gamma else 1 / (b * b)
        slope = a - curvature if gamma else (a - log_y) * curvature
        if not height > _LOG_UNDERFLOW:
            if not slope > 0:
                break
            # The log density is concave, so it stays under its tangent all along this jump.
            start += (_LOG_UNDERFLOW + 1 - height) / slope
            continue
        width = min(end - start, 0.5, 2 / math.sqrt(curvature), 6 / abs(slope))
        before = second
        for node in range(len(NODES)):
            step = start + width * NODES[node]
            height, factor = log_scale_density(gamma, a, b, log_lower + step)
            weight = width * WEIGHTS[node] * factor * math.exp(height)
            excess = lower * math.expm1(step)
            mass += weight
            first += weight * excess
            second += weight * excess * excess
        if slope < 0 and second - before <= 1e-17 * second:
            break
        start += width
    return mass, first, second
