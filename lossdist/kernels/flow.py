"""A spline flow: amount -> normal score of a base distribution -> spline -> standard normal.

Parameters: mu, sigma, tail index, then the spline's knots as inputs, outputs and slopes (none
when there is no spline). With r = (log y - mu) / sigma, the base is lognormal when the tail index
is 0. Otherwise exp(r) is generalised Pareto of shape index / sigma, so that S(y) falls like
y^(-1 / index). The spline is that of Durkan et al. (2019), and the identity outside its knots.
"""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels import pareto
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.special import (
    LOG_SQRT_2PI,
    NODES,
    WEIGHTS,
    mass_between,
    normal_score,
    normal_tails,
)

# Once shape * hazard passes this, the base is a pure Pareto to 13 digits.
_PURE_PARETO = 30.0
_LARGEST_SCORE = 38.0


@subroutine
def _base_score(p: FloatArray, y: float) -> tuple[float, float]:
    """The base's normal score at `y`, and the log of its density there."""
    if y <= 0:
        return -math.inf, -math.inf
    mu, sigma, index = p[0], p[1], p[2]
    log_y = math.log(y)
    r = (log_y - mu) / sigma
    jacobian = math.log(sigma) + log_y
    if index == 0:
        return r, -0.5 * r * r - LOG_SQRT_2PI - jacobian
    shape = index / sigma
    x = r + math.log(shape)
    softplus = max(x, 0.0) + math.log1p(math.exp(-abs(x)))
    return -normal_score(-softplus / shape), r - softplus * (1 + 1 / shape) - jacobian


@subroutine
def _amount(p: FloatArray, score: float) -> float:
    """The amount at which the base has this normal score."""
    mu, sigma, index = p[0], p[1], p[2]
    if index == 0:
        return math.exp(mu + sigma * score)
    shape = index / sigma
    below, above = normal_tails(score)
    x = shape * (-math.log1p(-below) if score < 0 else -math.log(above))
    return math.exp(mu + sigma * (x + math.log(-math.expm1(-x) / shape)))


@subroutine
def _next_knot(p: FloatArray, score: float) -> int:
    """How many knots lie at or below `score`."""
    knots = len(p) // 3 - 1
    k = 0
    while k < knots and p[3 + k] <= score:
        k += 1
    return k


@subroutine
def _spline(p: FloatArray, next_knot: int, score: float) -> tuple[float, float]:
    """The spline's value and slope."""
    knots = len(p) // 3 - 1
    if next_knot in (0, knots):
        return score, 1.0
    k = 2 + next_knot
    width, height = p[k + 1] - p[k], p[knots + k + 1] - p[knots + k]
    left, right, chord = p[2 * knots + k], p[2 * knots + k + 1], height / width
    t = (score - p[k]) / width
    both = t * (1 - t)
    divisor = chord + (left + right - 2 * chord) * both
    value = p[knots + k] + height * (chord * t * t + left * both) / divisor
    slope = (right * t * t + 2 * chord * both + left * (1 - t) ** 2) * (chord / divisor) ** 2
    return value, slope


@subroutine
def transform(p: FloatArray, y: float) -> tuple[float, float]:
    """The standard normal that `y` maps to, and the log density at `y`."""
    score, log_base = _base_score(p, y)
    if math.isinf(score):
        return score, log_base
    z, slope = _spline(p, _next_knot(p, score), score)
    return z, log_base + math.log(slope) + 0.5 * (score - z) * (score + z)


@subroutine
def evaluate(p: FloatArray, y: float) -> tuple[float, float, float]:
    z, log_density = transform(p, y)
    below, above = normal_tails(z)
    return below, above, math.exp(log_density)


@subroutine
def _panel(
    p: FloatArray, knot: int, start: float, stop: float, lower: float
) -> tuple[bool, float, float]:
    """Moments about `lower` over a stretch of base scores, and whether they can be trusted."""
    mass = first = second = 0.0
    for node in range(len(NODES)):
        score = start + (stop - start) * NODES[node]
        z, slope = _spline(p, knot, score)
        weight = (stop - start) * WEIGHTS[node] * slope * math.exp(-0.5 * z * z - LOG_SQRT_2PI)
        excess = max(_amount(p, score) - lower, 0.0)
        mass += weight
        first += weight * excess
        second += weight * excess * excess
    # The panel's probability is known exactly, so it shows whether the rule has resolved the
    # spline, the only rough factor in the integrand.
    left = normal_tails(_spline(p, knot, start)[0])
    right = normal_tails(_spline(p, knot, stop)[0])
    exact = mass_between(left, right)
    unresolved = abs(mass - exact) > 1e-11 * exact + 1e-13 * min(left[1], right[0]) + 1e-300
    return not unresolved or stop - start < 1e-9, first, second


@subroutine
def moments(p: FloatArray, lower: float, upper: float) -> tuple[float, float, float]:
    sigma, index = p[1], p[2]
    knots = len(p) // 3 - 1
    bound = p[2 + knots] if knots else 0.0
    mass = mass_between(normal_tails(transform(p, lower)[0]), normal_tails(transform(p, upper)[0]))
    start, end = _base_score(p, lower)[0], _base_score(p, upper)[0]
    start = max(start, -math.sqrt(min(end, -bound) ** 2 + 56), -_LARGEST_SCORE)
    pure = math.inf if index == 0 else max(-normal_score(-_PURE_PARETO * sigma / index), bound)
    last = min(end, pure, _LARGEST_SCORE)
    first = second = 0.0
    width = math.inf
    while start < last:
        knot = _next_knot(p, start)
        width = min(2 * width, 1.5, 10 / abs(start))
        stop = min(start + width, last, p[3 + knot] if knot < knots else math.inf)
        trusted, m1, m2 = _panel(p, knot, start, stop, lower)
        if not trusted:
            width = (stop - start) / 4
            continue
        first += m1
        second += m2
        start = stop
        if start > bound and m2 <= 1e-14 * second:
            break
    if end > pure and pure < _LARGEST_SCORE:
        edge, reach = _amount(p, pure), normal_tails(pure)[1]
        _, m1, m2 = pareto.excess_moments(edge, index * edge, index, lower, upper)
        first += reach * m1
        second += reach * m2
    return mass, first, second
