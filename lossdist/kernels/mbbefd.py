"""Bernegger's (1997) MBBEFD, below a total loss. Parameters: b, g and the sum insured.

With x the share of the sum insured and k = -ln b, the odds of a claim of x or less are
(g - 1) expm1(k x) / expm1(k). The last 1 / g lies above every amount, for a cap to collect.
"""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.special import NODES, WEIGHTS


@subroutine
def _grown(rate: float, x: float) -> float:
    return math.expm1(rate * x) / rate if rate != 0 else x


@subroutine
def _rate_and_slope(p: FloatArray) -> tuple[float, float]:
    """k, and the density of x at zero."""
    rate = -math.log(p[0])
    return rate, (p[1] - 1) / _grown(rate, 1.0)


@subroutine
def evaluate(p: FloatArray, y: float) -> tuple[float, float, float]:
    if y <= 0:
        return 0.0, 1.0, 0.0
    if y > p[2]:
        return (p[1] - 1) / p[1], 1 / p[1], 0.0
    rate, slope = _rate_and_slope(p)
    x = y / p[2]
    odds = slope * _grown(rate, x)
    survival = 1 / (1 + odds)
    return odds * survival, survival, slope * math.exp(rate * x) * survival * survival / p[2]


@subroutine
def moments(p: FloatArray, lower: float, upper: float) -> tuple[float, float, float]:
    """Partial moments by quadrature: the second needs a dilogarithm, and the first would cancel."""
    rate, slope = _rate_and_slope(p)
    start = max(lower, 0.0)
    width, done = (min(upper, p[2]) - start) / p[2], 0.0
    mass = first = second = 0.0
    while done < width:
        # A panel this far from the density's poles is exact to rounding.
        panel = min(width - done, 1.5 * min(start / p[2] + done + 1 / slope, 1 / abs(rate)))
        for node in range(len(NODES)):
            along = done + panel * NODES[node]
            x, excess = start / p[2] + along, start - lower + along * p[2]
            survival = 1 / (1 + slope * _grown(rate, x))
            share = panel * WEIGHTS[node] * slope * math.exp(rate * x) * survival * survival
            mass += share
            first += share * excess
            second += share * excess * excess
        done = width if panel == width - done else done + panel
    return mass, first, second
