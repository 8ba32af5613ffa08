"""Turn one risk's parameters into its row of parts, by following a family's plan.

A step is an action and its arguments. `values` holds the risk's parameters and then the plan's
constants; `source` and `count` pick out some of them, and `first` and `stop` some of the parts.
"""

import math

from lossdist.arrays import FloatArray, IntArray
from lossdist.kernels import components, lanes, parts, risk
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.special import mass_between

COPY, WEIGH, CONDITION, TOTAL_MASSES, RESHAPE, SPLICE, CAP = range(7)
FINITE, POSITIVE, NOT_NEGATIVE, RISING, WHOLE = range(10, 15)
_TINY = 1e-300


@subroutine
def follow(
    steps: IntArray, layout: IntArray, values: FloatArray, row: FloatArray
) -> tuple[int, float]:
    """The step that failed and the value at fault, or -1."""
    for index in range(len(steps)):
        action, source, count = steps[index, 0], steps[index, 1], steps[index, 2]
        first, stop, own = steps[index, 3], steps[index, 4], values[source : source + count]
        if action >= FINITE:
            passed, value = _check(action, own)
            if not passed:
                return index, value
        elif action == COPY:  # Here `first` is a place in the row.
            target = row[first:]
            for k in range(count):
                target[k] = own[k]
        elif action == WEIGH:
            _weigh(layout[first:stop], row, own[0])
        elif action == CONDITION:  # Here `count` is 1 for an upper bound, and 0 for a lower.
            lower, upper = (-math.inf, values[source]) if count else (values[source], math.inf)
            left = risk.restrict(layout[first:stop], row, lower, upper)
            if not left > _TINY:
                return index, left
            _weigh(layout[first:stop], row, 1 / left)
        elif action == SPLICE:  # Here `count` is how many of the parts are the body's.
            body, tail = layout[first : first + count], layout[first + count : stop]
            below = risk.evaluate(tail, row, values[source])[0]
            risk.restrict(tail, row, values[source], math.inf)
            left = risk.restrict(body, row, -math.inf, values[source])
            if not left > _TINY:
                return index, left
            _weigh(body, row, below / left)
        elif action == CAP:  # The last of the parts is a point mass at the cap.
            body = layout[first : stop - 1]
            row[layout[stop - 1, 1] + risk.WEIGHT] = risk.evaluate(body, row, own[0])[1]
            risk.restrict(body, row, -math.inf, own[0])
        elif action == TOTAL_MASSES:
            _, header, p = risk.part_of(layout, row, first)
            header[risk.WEIGHT] = _to_shares(p[len(p) // 2 :])
        else:
            _reshape(layout[first:stop], row, own)
    return -1, 0.0


@subroutine
def _check(action: int, own: FloatArray) -> tuple[bool, float]:
    total, previous = 0.0, -math.inf
    for value in own:
        if action == FINITE:
            passed = math.isfinite(value)
        elif action == RISING:
            passed = value > previous
        else:
            passed = value > 0 if action == POSITIVE else value >= 0
        if not passed:
            return False, value
        total, previous = total + value, value
    return action != WHOLE or abs(total - 1) < 1e-9, total


@subroutine
def _weigh(layout: IntArray, row: FloatArray, factor: float) -> None:
    for index in range(len(layout)):
        row[layout[index, 1] + risk.WEIGHT] *= factor


@subroutine
def _to_shares(masses: FloatArray) -> float:
    total = 0.0
    for mass in masses:
        total += mass
    for k in range(len(masses)):
        masses[k] /= max(total, _TINY)
    return total


@subroutine
def _reshape(layout: IntArray, row: FloatArray, log_factors: FloatArray) -> None:
    """Share out a baseline's mass among three parts: its lower tail, bins, and its upper tail.

    There is a factor for each bin. If there are two more, they are for the tails.
    """
    code, below, p = risk.part_of(layout, row, 0)
    _, inside, bins = risk.part_of(layout, row, 1)
    above = risk.part_of(layout, row, 2)[1]
    cuts, masses = bins[: len(bins) // 2 + 1], bins[len(bins) // 2 + 1 :]
    free_tails, gamma = int(len(log_factors) > len(masses)), code == parts.GAMMA
    highest, before = -math.inf, 0.0
    for log_factor in log_factors:
        highest = max(highest, log_factor)
    lower = components.tails(gamma, p[1], p[2], cuts[0], math.log(cuts[0]))
    for k in range(len(masses)):
        upper = components.tails(gamma, p[1], p[2], cuts[k + 1], math.log(cuts[k + 1]))
        mass, lower = mass_between(lower, upper), upper
        before += mass
        masses[k] = mass * lanes.exp(log_factors[free_tails + k] - highest)
    after = total = _to_shares(masses)
    low = risk.restrict(layout[:1], row, -math.inf, cuts[0])
    high = risk.restrict(layout[2:], row, cuts[-1], math.inf)
    if free_tails:
        on_low, on_high = math.exp(log_factors[0] - highest), math.exp(log_factors[-1] - highest)
        before, after = before + low + high, after + on_low * low + on_high * high
        below[risk.WEIGHT] = on_low * before / max(after, _TINY)
        above[risk.WEIGHT] = on_high * before / max(after, _TINY)
    inside[risk.WEIGHT] = total * before / max(after, _TINY)
