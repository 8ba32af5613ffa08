"""A mixture of K components. Parameters: K weights, K of mu or shape, K of sigma or scale."""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels import components
from lossdist.kernels.compiler import subroutine

# Closed forms carry errors near 1e-14 of their terms, so this keeps ten digits.
_MOST_CANCELLATION = 3e3


@subroutine
def evaluate(gamma: bool, p: FloatArray, y: float) -> tuple[float, float, float]:
    if y <= 0:
        return 0.0, 1.0, 0.0
    size = len(p) // 3
    log_y = math.log(y)
    cdf = survival = density = 0.0
    for k in range(size):
        weight, a, b = p[k], p[size + k], p[2 * size + k]
        below, above = components.tails(gamma, a, b, y, log_y)
        height, factor = components.log_scale_density(gamma, a, b, log_y)
        cdf += weight * below
        survival += weight * above
        density += weight * factor * math.exp(height)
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
def moments(gamma: bool, p: FloatArray, lower: float, upper: float) -> tuple[float, float, float]:
    size = len(p) // 3
    y = (lower, upper)
    log_y = (math.log(lower), math.log(upper))
    mass = first = second = 0.0
    # Thin layers and narrow components defeat the closed form. The first pass finds out whether
    # that matters to the total, and only then does a second integrate the components at fault.
    negligible = math.inf
    for _ in range(2):
        mass = first = second = cancelled = 0.0
        for k in range(size):
            weight, a, b = p[k], p[size + k], p[2 * size + k]
            if weight == 0:
                continue
            m0, m1, m2, terms = components.closed_moments(gamma, a, b, y, log_y)
            if weight * terms > negligible and terms > _MOST_CANCELLATION * m2:
                m0, m1, m2 = components.integrated_moments(gamma, a, b, lower, upper)
            mass += weight * m0
            first += weight * m1
            second += weight * m2
            cancelled += weight * terms
        if not cancelled > _MOST_CANCELLATION * second:
            break
        negligible = max(second - 1e-13 * cancelled, 0.0)
    return mass, first, second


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
