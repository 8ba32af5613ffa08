"""A spline flow: amount -> normal score of a base distribution -> spline -> standard normal.

Parameters: mu, sigma, tail index, then the spline's knots as inputs, outputs and slopes (none
when there is no spline). With r = (log y - mu) / sigma, the base is lognormal when the tail index
is 0. Otherwise exp(r) is generalised Pareto of shape index / sigma, so that S(y) falls like
y^(-1 / index). The spline is that of Durkan et al. (2019), and the identity outside its knots.
"""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels import lanes, pareto
from lossdist.kernels.compiler import inlined, subroutine
from lossdist.kernels.lanes import normal_tails, summed
from lossdist.kernels.special import (
    LOG_SQRT_2PI,
    NODES,
    WEIGHTS,
    mass_between,
    normal_score,
)

# Once shape * hazard passes this, the base is a pure Pareto to 13 digits.
_PURE_PARETO = 30.0
_LARGEST_SCORE = 37.4

_Piece = tuple[float, float, float, float, float, float]
"""A bin's start, width, base, height and end slopes. The identity has a width of 0."""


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


@inlined
def log_amount(mu: float, sigma: float, index: float, score: float) -> float:
    """The log of the amount at which the base has this normal score."""
    if index == 0:
        return mu + sigma * score
    shape = index / sigma
    below, above = normal_tails(score)
    # Below the median, the second term restores what rounding took from 1 - below.
    x = shape * (-lanes.log(above) + (below - (1 - above) if score < 0 else 0.0) / above)
    return mu + sigma * (x + lanes.log(-lanes.expm1(-x) * (1 / shape)))


@subroutine
def _next_knot(p: FloatArray, score: float) -> int:
    """How many knots lie at or below `score`."""
    knots = len(p) // 3 - 1
    k = 0
    while k < knots and p[3 + k] <= score:
        k += 1
    return k


@subroutine
def _piece(p: FloatArray, next_knot: int) -> _Piece:
    knots = len(p) // 3 - 1
    if next_knot in (0, knots):
        return 0.0, 0.0, 0.0, 0.0, 1.0, 1.0
    k = 2 + next_knot
    width, height = p[k + 1] - p[k], p[knots + k + 1] - p[knots + k]
    return p[k], width, p[knots + k], height, p[2 * knots + k], p[2 * knots + k + 1]


@inlined
def _spline(piece: _Piece, score: float) -> tuple[float, float]:
    """The spline's value and slope."""
    start, width, base, height, left, right = piece
    chord, t = height / width, (score - start) * (1 / width)
    both = t * (1 - t)
    inverse = 1 / (chord + (left + right - 2 * chord) * both)
    value = base + height * (chord * t * t + left * both) * inverse
    slope = (right * t * t + 2 * chord * both + left * (1 - t) * (1 - t)) * chord * inverse
    return (value, slope * chord * inverse) if width else (score, 1.0)


@subroutine
def transform(p: FloatArray, y: float) -> tuple[float, float]:
    """The standard normal that `y` maps to, and the log density at `y`."""
    score, log_base = _base_score(p, y)
    if math.isinf(score):
        return score, log_base
    z, slope = _spline(_piece(p, _next_knot(p, score)), score)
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
    piece, mu, sigma, index = _piece(p, knot), p[0], p[1], p[2]
    mass = first = second = 0.0
    for node in range(len(NODES)):
        score = start + (stop - start) * NODES[node]
        z, slope = _spline(piece, score)
        weight = (stop - start) * WEIGHTS[node] * slope * lanes.exp(-0.5 * z * z - LOG_SQRT_2PI)
        excess = max(lanes.exp(log_amount(mu, sigma, index, score)) - lower, 0.0)
        mass = summed(mass, weight)
        first = summed(first, weight * excess)
        second = summed(second, weight * excess * excess)
    # The panel's probability is known exactly, so it shows whether the rule has resolved the
    # spline, the only rough factor in the integrand.
    left = normal_tails(_spline(piece, start)[0])
    right = normal_tails(_spline(piece, stop)[0])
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
        edge, reach = lanes.exp(log_amount(p[0], sigma, index, pure)), normal_tails(pure)[1]
        _, m1, m2 = pareto.excess_moments(edge, index * edge, index, lower, upper)
        first += reach * m1
        second += reach * m2
    return mass, first, second
