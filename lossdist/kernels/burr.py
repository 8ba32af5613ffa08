"""Closed forms for a flow that has a tail index and no spline, which is a Burr distribution.

With c = index / sigma and x = c exp((log y - mu) / sigma), S(y) = (1 + x)^(-1 / c).
"""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels import lanes
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.lanes import summed
from lossdist.kernels.special import (
    NODES,
    WEIGHTS,
    Moments,
    Tails,
    beta_tails,
    hazard_tails,
    mass_between,
)

# Beyond these, a difference of log gammas, or of two partial moments, would lose digits.
_MOST_SHAPE, _MOST_CANCELLATION = 300.0, 100.0
_MOST_PANELS = 6


@subroutine
def is_burr(p: FloatArray) -> bool:
    return bool(len(p) == 3 and p[2] > 0)


@subroutine
def _log_x(p: FloatArray, y: float) -> float:
    return float((math.log(y) - p[0]) / p[1] + math.log(p[2] / p[1]))


@subroutine
def evaluate(p: FloatArray, y: float) -> tuple[float, float, float]:
    if y <= 0:
        return 0.0, 1.0, 0.0
    log_x = _log_x(p, y)
    small = math.exp(-abs(log_x))
    cdf, survival = hazard_tails((max(log_x, 0.0) + math.log1p(small)) * p[1] / p[2])
    share = (1.0 if log_x > 0 else small) / (1 + small)
    return cdf, survival, survival * share / (p[2] * y)


@subroutine
def _shares_of_mean(p: FloatArray, a: float, y: float) -> tuple[float, float]:
    """The shares of the mean that come from claims below `y` and above it."""
    if y <= 0:
        return 0.0, 1.0
    if y == math.inf:
        return 1.0, 0.0
    log_x = _log_x(p, y)
    if abs(log_x) > 700:
        return math.nan, math.nan
    x = math.exp(log_x)
    return beta_tails(1 + p[1], a, x / (1 + x), 1 / (1 + x))


@subroutine
def excess(p: FloatArray, lower: float, upper: float) -> tuple[float, float]:
    """The first two of a part's `moments`; or NaN, where quadrature must find them."""
    sigma, c = p[1], p[2] / p[1]
    a = 1 / c - sigma
    if not 0 < a < _MOST_SHAPE:
        return math.nan, math.nan
    log_beta = math.lgamma(a) + math.lgamma(1 + sigma) - math.lgamma(a + 1 + sigma)
    mean = math.exp(p[0] - (1 + sigma) * math.log(c) + log_beta)
    start, end = _shares_of_mean(p, a, lower), _shares_of_mean(p, a, upper)
    at_upper = evaluate(p, upper)[:2] if upper < math.inf else (1.0, 0.0)
    mass = mass_between(evaluate(p, lower)[:2], at_upper)
    first = mean * mass_between(start, end) - lower * mass
    return mass, first if first * _MOST_CANCELLATION > mean * min(start[1], end[0]) else math.nan


@subroutine
def layer_moments(p: FloatArray, lower: float, upper: float) -> tuple[Moments, Tails]:
    """A part's `moments` by a few panels of quadrature in log(y / lower); or NaN, if they miss."""
    sigma, power, end = p[1], 1 + p[1] / p[2], math.log1p((upper - lower) / lower)
    panels = end / min(2.5 * sigma, 2.0)
    if not panels < _MOST_PANELS:
        return (math.nan, math.nan, math.nan), (math.nan, math.nan)
    width, log_x = end / (int(panels) + 1), _log_x(p, lower)
    mass = first = second = 0.0
    for panel in range(int(panels) + 1):
        for node in range(len(NODES)):
            step = width * (panel + NODES[node])
            at = log_x + step * (1 / sigma)
            weight = WEIGHTS[node] * lanes.exp(at - power * lanes.softplus(at)) * (width / p[2])
            excess = lower * lanes.expm1(step)
            mass = summed(mass, weight)
            first = summed(first, weight * excess)
            second = summed(second, weight * excess * excess)
    # The probability is known exactly, so it shows whether the rule has resolved the density.
    start, stop = evaluate(p, lower)[:2], evaluate(p, upper)[:2]
    slack = 1e-13 * mass + 1e-14 * min(start[1], stop[0])
    is_resolved = abs(mass - mass_between(start, stop)) < slack
    return (mass, first if is_resolved else math.nan, second), stop
