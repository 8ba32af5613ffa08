"""Turn one risk's parameters into its row of parts, by following a family's plan.

`values` holds the risk's parameters and then the plan's constants, and the row starts as copies of
them. A step is an action and its arguments: `source` and `count` pick out some of the values, and
`first` and `stop` some of the parts.
"""

import math

from lossdist.arrays import FloatArray, IntArray
from lossdist.kernels import components, lanes, parts, risk
from lossdist.kernels.compiler import inlined, subroutine
from lossdist.kernels.lanes import summed
from lossdist.kernels.special import mass_between

WEIGH, CONDITION, TOTAL_MASSES, RESHAPE, SPLICE, CAP, STRETCH = range(7)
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
        elif action == WEIGH:
            _weigh(layout[first:stop], row, own[0])
        elif action == CONDITION:  # Here `count` is 1 for an upper bound, and 0 for a lower.
            lower, upper = (-math.inf, values[source]) if count else (values[source], math.inf)
            left = risk.restrict(layout[first:stop], row, lower, upper)[0]
            if not left > _TINY:
                return index, left
            _weigh(layout[first:stop], row, 1 / left)
        elif action == SPLICE:  # Here `count` is how many of the parts are the body's.
            body, tail = layout[first : first + count], layout[first + count : stop]
            below = risk.restrict(tail, row, values[source], math.inf)[1]
            left = risk.restrict(body, row, -math.inf, values[source])[0]
            if not left > _TINY:
                return index, left
            _weigh(body, row, below / left)
        elif action == CAP:  # The last of the parts is a point mass at the cap.
            body = layout[first : stop - 1]
            row[layout[stop - 1, 1] + risk.WEIGHT] = risk.evaluate(body, row, own[0])[1]
            risk.restrict(body, row, -math.inf, own[0])
        elif action == STRETCH:  # Here `count` is the place of the amount that stays put.
            risk.stretch(layout[first:stop], row, values[count], values[source])
        elif action == TOTAL_MASSES:
            _, header, p = risk.part_of(layout, row, first)
            header[risk.WEIGHT] = _to_shares(p[len(p) // 2 :])
        else:
            _reshape(layout[first:stop], row, own)
    return -1, 0.0


@subroutine
def _check(action: int, own: FloatArray) -> tuple[bool, float]:
    total, faults = 0.0, 0
    for k in range(len(own)):
        total, faults = summed(total, own[k]), faults + (not _passes(action, own[k]))
    for k in range(len(own) if faults or action == RISING else 0):
        if not _passes(action, own[k]) or (action == RISING and k and not own[k] > own[k - 1]):
            return False, own[k]
    return action != WHOLE or abs(total - 1) < 1e-9, total


@inlined
def _passes(action: int, value: float) -> bool:
    if action == FINITE or action == RISING:  # noqa: SIM109
        return abs(value) < math.inf
    return value > 0 if action == POSITIVE else value >= 0


@subroutine
def _weigh(layout: IntArray, row: FloatArray, factor: float) -> None:
    for index in range(len(layout)):
        row[layout[index, 1] + risk.WEIGHT] *= factor


@subroutine
def _to_shares(masses: FloatArray) -> float:
    total = 0.0
    for k in range(len(masses)):
        total = summed(total, masses[k])
    divisor = max(total, _TINY)
    for k in range(len(masses)):
        masses[k] /= divisor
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
    if gamma:
        _bin_masses(True, p[1], p[2], cuts, masses)
    else:  # With the choice a constant, the loop can use SIMD lanes.
        _bin_masses(False, p[1], p[2], cuts, masses)
    of_bins = log_factors[free_tails:]
    for k in range(len(masses)):
        before = summed(before, masses[k])
        masses[k] *= lanes.exp(of_bins[k] - highest)
    after = total = _to_shares(masses)
    low = risk.restrict(layout[:1], row, -math.inf, cuts[0])[0]
    high = risk.restrict(layout[2:], row, cuts[-1], math.inf)[0]
    if free_tails:
        on_low, on_high = math.exp(log_factors[0] - highest), math.exp(log_factors[-1] - highest)
        before, after = before + low + high, after + on_low * low + on_high * high
        below[risk.WEIGHT] = on_low * before / max(after, _TINY)
        above[risk.WEIGHT] = on_high * before / max(after, _TINY)
    inside[risk.WEIGHT] = total * before / max(after, _TINY)


@inlined
def _bin_masses(gamma: bool, a: float, b: float, cuts: FloatArray, masses: FloatArray) -> None:
    tops = cuts[1:]
    # For a moment each bin holds the smaller tail at its top, with a minus if that is the upper.
    for k in range(len(masses)):
        below, above = components.tails(gamma, a, b, tops[k], lanes.log(tops[k]))
        masses[k] = below if below < above else -above
    lower = components.tails(gamma, a, b, cuts[0], lanes.log(cuts[0]))
    for k in range(len(masses)):
        tail = masses[k]
        upper = (tail, 1 - tail) if math.copysign(1.0, tail) > 0 else (1 + tail, -tail)
        masses[k], lower = mass_between(lower, upper), upper
