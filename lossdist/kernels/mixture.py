"""A mixture of K components. Parameters: K weights, K of mu or shape, K of sigma or scale."""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels import components, lanes
from lossdist.kernels.compiler import inlined, subroutine
from lossdist.kernels.lanes import summed
from lossdist.kernels.special import Moments, Tails

# Closed forms carry errors near 1e-14 of their terms, so this keeps ten digits.
_MOST_CANCELLATION = 3e3


@subroutine
def evaluate(gamma: bool, p: FloatArray, y: float) -> tuple[float, float, float]:
    if y <= 0:
        return 0.0, 1.0, 0.0
    # With the choice a constant, the lognormals' loop has no call in it and can use SIMD lanes.
    return _evaluate(True, p, y) if gamma else _evaluate(False, p, y)


@inlined
def _evaluate(gamma: bool, p: FloatArray, y: float) -> tuple[float, float, float]:
    size = len(p) // 3
    a, b, log_y = p[size:], p[2 * size :], math.log(y)
    cdf = survival = density = 0.0
    for k in range(size):
        below, above = components.tails(gamma, a[k], b[k], y, log_y)
        height, factor = components.log_scale_density(gamma, a[k], b[k], log_y)
        cdf = summed(cdf, p[k] * below)
        survival = summed(survival, p[k] * above)
        density = summed(density, p[k] * factor * lanes.exp(height))
    return cdf, survival, density / y


@subroutine
def log_density(gamma: bool, p: FloatArray, y: float) -> float:
    if y <= 0:
        return -math.inf
    size = len(p) // 3
    log_y = math.log(y)
    highest, total = -math.inf, 0.0
    for k in range(size):
        if p[k] == 0:
            continue
        height, factor = components.log_scale_density(gamma, p[size + k], p[2 * size + k], log_y)
        if height > highest:
            total *= math.exp(highest - height)
            highest = height
        total += p[k] * factor * math.exp(height - highest)
    return highest + math.log(total) - log_y


@subroutine
def moments(gamma: bool, p: FloatArray, lower: float, upper: float) -> tuple[Moments, Tails]:
    """The partial moments, and the tails at `upper`, which the closed form gives on the way."""
    y, log_y = (lower, upper), (math.log(lower), math.log(upper))
    closed = _closed_moments(True, p, y, log_y) if gamma else _closed_moments(False, p, y, log_y)
    mass, first, second, cancelled, at_upper = closed
    if not cancelled > _MOST_CANCELLATION * second:
        return (mass, first, second), at_upper
    # Thin layers and narrow components defeat the closed form, so those at fault are integrated.
    negligible, size = max(second - 1e-13 * cancelled, 0.0), len(p) // 3
    mass = first = second = 0.0
    for k in range(size):
        weight, a, b = p[k], p[size + k], p[2 * size + k]
        if weight == 0:
            continue
        m0, m1, m2, terms, _ = components.closed_moments(gamma, a, b, y, log_y)
        if weight * terms > negligible and terms > _MOST_CANCELLATION * m2:
            m0, m1, m2 = components.integrated_moments(gamma, a, b, lower, upper)
        mass += weight * m0
        first += weight * m1
        second += weight * m2
    return (mass, first, second), at_upper


@inlined
def _closed_moments(
    gamma: bool, p: FloatArray, y: tuple[float, float], log_y: tuple[float, float]
) -> tuple[float, float, float, float, Tails]:
    size = len(p) // 3
    a, b = p[size:], p[2 * size :]
    mass = first = second = cancelled = below = above = 0.0
    for k in range(size):
        # A component with no weight counts for nothing, even if its own moments overflow.
        weight, location, spread = p[k], a[k], b[k]
        spread = spread if weight else 1.0
        m0, m1, m2, terms, tails = components.closed_moments(gamma, location, spread, y, log_y)
        mass = summed(mass, weight * m0)
        first = summed(first, weight * m1)
        second = summed(second, weight * m2)
        cancelled = summed(cancelled, weight * terms)
        below, above = summed(below, weight * tails[0]), summed(above, weight * tails[1])
    return mass, first, second, cancelled, (below, above)


@subroutine
def rough_log_quantile(gamma: bool, p: FloatArray, z: float) -> float:
    """The log quantile at normal score `z` of a lognormal that resembles the mixture."""
    size = len(p) // 3
    centre = square = 0.0
    for k in range(size):
        a, b = p[size + k], p[2 * size + k]
        location, variance = (math.log(a * b), math.log1p(1 / a)) if gamma else (a, b * b)
        centre += p[k] * location
        square += p[k] * (location * location + variance)
    return centre + z * math.sqrt(max(square - centre * centre, 0.0))
