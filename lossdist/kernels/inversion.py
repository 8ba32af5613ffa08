"""The quantile of one risk: the smallest y with F(y) >= level."""

import math

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.kernels import parts, risk
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.special import normal_score

_LOG_SMALLEST, _LOG_LARGEST = -744.0, 709.0


@subroutine
def _between_jumps(layout: IntArray, row: FloatArray, level: float) -> tuple[float, float]:
    """Narrow (lower, upper], which holds the quantile, until the CDF has no jump inside."""
    lower, upper = -1.0, math.inf
    for index in range(len(layout)):
        code, _, p = risk.part_of(layout, row, index)
        jump = parts.jump_between(code, p, lower, upper)
        while not math.isnan(jump):
            cdf, survival, _density = risk.evaluate(layout, row, jump)
            if cdf >= level or survival <= 1 - level:
                upper = jump
            else:
                lower = jump
            jump = parts.jump_between(code, p, lower, upper)
    return lower, upper


@subroutine
def _heaviest_part(layout: IntArray, row: FloatArray) -> int:
    """The index of the heaviest part, of those that can say where to start the search."""
    best, most = 0, 0.0
    for index in range(len(layout)):
        code, header, _ = risk.part_of(layout, row, index)
        weight = header[risk.WEIGHT] * header[risk.AT_UPPER]
        if (
            parts.has_rough_quantile(code)
            and header[risk.LOWER] < header[risk.UPPER]
            and weight > most
        ):
            best, most = index, weight
    return best


@subroutine
def _solve(layout: IntArray, row: FloatArray, level: float, low: float, high: float) -> float:
    """Newton's method on log y and the log of the smaller tail, kept inside [low, high]."""
    code, header, p = risk.part_of(layout, row, _heaviest_part(layout, row))
    x = parts.rough_log_quantile(code, p, normal_score(math.log(level)))
    x = min(max(x + math.log(header[risk.SCALE]), low), high)
    reach = 2.0
    previous = older = math.inf
    for _attempt in range(300):
        y = math.exp(x)
        cdf, survival, density = risk.evaluate(layout, row, y)
        if level <= 0.5:
            gap, tail = math.log(cdf / level), cdf
        else:
            gap, tail = math.log((1 - level) / survival), survival
        if math.isnan(gap):
            break
        if gap >= 0:
            high = x
        else:
            low = x
        step = -gap * tail / (y * density)
        # What is left after a step of Newton's is about its square.
        if max(abs(step), abs(gap)) < 1e-7 or (abs(step) < 1e-12 and abs(gap) < 1e-6):
            return y * math.exp(step)
        if high - low < 1e-15 * max(abs(x), 1.0):
            return math.exp(high)
        if not (low < x + step < high and abs(step) < older / 2):
            step = (low + high) / 2 - x
        if abs(step) > reach:
            step = math.copysign(reach, step)
            reach *= 2
        older, previous = previous, abs(step)
        x += step
    return math.nan


@subroutine
def quantile(layout: IntArray, row: FloatArray, level: float) -> float:
    lower, upper = _between_jumps(layout, row, level)
    if upper < math.inf:
        cdf, survival, _ = risk.evaluate(layout, row, np.nextafter(upper, -1.0))
        if cdf < level if level <= 0.5 else survival > 1 - level:
            return upper
    low = math.log(lower) if lower > 0 else _LOG_SMALLEST
    solution = _solve(layout, row, level, low, min(math.log(upper), _LOG_LARGEST))
    return upper if solution > upper else solution
