"""One risk's distribution: a weighted sum of parts, each cut to a window of amounts.

`layout` has a line for each part: its code, and where its numbers start and stop in `row`. They
are a header, then the parameters of its shape. The header holds the part's weight, its window
(lower, upper], and the shape's CDF and survival function at both ends of the window. Last come a
shift and a scale: the part's amounts are the shift, plus the scale times its shape's.
"""

import math

from lossdist.arrays import FloatArray, IntArray
from lossdist.kernels import parts
from lossdist.kernels.compiler import inlined, subroutine
from lossdist.kernels.special import Moments, mass_between, moved

WEIGHT, LOWER, UPPER, AT_LOWER, AT_UPPER, SHIFT, SCALE, HEADER = 0, 1, 2, 3, 5, 7, 8, 9
WHOLE_HEADER = (1.0, -math.inf, math.inf, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0)


@subroutine
def part_of(layout: IntArray, row: FloatArray, index: int) -> tuple[int, FloatArray, FloatArray]:
    """A part's code, header and parameters."""
    start, stop = layout[index, 1], layout[index, 2]
    return layout[index, 0], row[start : start + HEADER], row[start + HEADER : stop]


@inlined
def _own(header: FloatArray, y: float) -> float:
    """An amount as the part's shape has it."""
    own: float = (y - header[SHIFT]) / header[SCALE]
    return own


@subroutine
def evaluate(layout: IntArray, row: FloatArray, y: float) -> tuple[float, float, float]:
    """CDF, survival function and density."""
    cdf = survival = density = 0.0
    for index in range(len(layout)):
        code, header, p = part_of(layout, row, index)
        weight = header[WEIGHT]
        at_lower = (header[AT_LOWER], header[AT_LOWER + 1])
        at_upper = (header[AT_UPPER], header[AT_UPPER + 1])
        if y <= header[LOWER]:
            survival += weight * mass_between(at_lower, at_upper)
        elif y > header[UPPER] or header[UPPER] == header[LOWER]:
            cdf += weight * mass_between(at_lower, at_upper)
        else:
            below, above, height = parts.evaluate(code, p, _own(header, y))
            cdf += weight * mass_between(at_lower, (below, above))
            survival += weight * mass_between((below, above), at_upper)
            density += weight * height / header[SCALE]
    # Weights add up to one only to rounding, which must not show as a probability above one.
    total = cdf + survival
    return cdf / total, survival / total, density


@subroutine
def log_density(layout: IntArray, row: FloatArray, y: float) -> float:
    """Log probability where the CDF jumps at `y`, and log density elsewhere."""
    total, on_jump = -math.inf, False
    for index in range(len(layout)):
        code, header, p = part_of(layout, row, index)
        if not header[LOWER] < y <= header[UPPER]:
            continue
        term = math.log(header[WEIGHT] / header[SCALE]) + parts.log_density(
            code, p, _own(header, y)
        )
        if term == -math.inf or (on_jump and not parts.is_discrete(code)):
            continue
        if parts.is_discrete(code) and not on_jump:
            total, on_jump = -math.inf, True
        total = max(total, term) + math.log1p(math.exp(-abs(total - term)))
    return total


@subroutine
def moments(layout: IntArray, row: FloatArray, lower: float, upper: float) -> tuple[Moments, float]:
    """The partial moments over (lower, upper], and P(Y > upper)."""
    mass = first = second = beyond = 0.0
    for index in range(len(layout)):
        code, header, p = part_of(layout, row, index)
        weight, start, stop = header[WEIGHT], max(lower, header[LOWER]), min(upper, header[UPPER])
        if weight == 0:
            continue
        at_stop = (math.nan, math.nan)
        if stop > start:
            own, at_stop = parts.moments(code, p, _own(header, start), _own(header, stop))
            scale = header[SCALE]
            m0, m1, m2 = moved((own[0], scale * own[1], scale * scale * own[2]), start - lower)
            mass += weight * m0
            first += weight * m1
            second += weight * m2
        if upper < header[UPPER]:
            if upper <= header[LOWER]:
                at_stop = (header[AT_LOWER], header[AT_LOWER + 1])
            elif math.isnan(at_stop[0]):
                at_stop = parts.evaluate(code, p, _own(header, upper))[:2]
            beyond += weight * mass_between(at_stop, (header[AT_UPPER], header[AT_UPPER + 1]))
    return (mass, first, second), min(beyond, 1.0)


@subroutine
def stop_loss(layout: IntArray, row: FloatArray, retention: float) -> float:
    """E[max(Y - retention, 0)]."""
    total = 0.0
    for index in range(len(layout)):
        code, header, p = part_of(layout, row, index)
        start = max(retention, header[LOWER])
        if header[WEIGHT] != 0 and header[UPPER] > start:
            mass, first = parts.excess(code, p, _own(header, start), _own(header, header[UPPER]))
            total += header[WEIGHT] * (header[SCALE] * first + (start - retention) * mass)
    return total


@subroutine
def restrict(layout: IntArray, row: FloatArray, lower: float, upper: float) -> tuple[float, float]:
    """Cut every part to (lower, upper], in place. Gives the probability left, and that below."""
    left = below = 0.0
    for index in range(len(layout)):
        code, header, p = part_of(layout, row, index)
        first = at_lower = (header[AT_LOWER], header[AT_LOWER + 1])
        last = at_upper = (header[AT_UPPER], header[AT_UPPER + 1])
        start = max(lower, header[LOWER])
        stop = max(min(upper, header[UPPER]), start)
        if start > header[LOWER]:
            at_lower = (
                parts.evaluate(code, p, _own(header, start))[:2] if start < header[UPPER] else last
            )
        if stop != header[UPPER]:
            at_upper = parts.evaluate(code, p, _own(header, stop))[:2] if stop > start else at_lower
        header[LOWER], header[AT_LOWER], header[AT_LOWER + 1] = start, at_lower[0], at_lower[1]
        header[UPPER], header[AT_UPPER], header[AT_UPPER + 1] = stop, at_upper[0], at_upper[1]
        left += header[WEIGHT] * mass_between(at_lower, at_upper)
        below += header[WEIGHT] * mass_between(first, at_lower)
    return left, below


@subroutine
def stretch(layout: IntArray, row: FloatArray, about: float, factor: float) -> None:
    """Multiply each claim's excess over `about`, in place. Fixed amounts stay as they are."""
    for index in range(len(layout)):
        code, header, _ = part_of(layout, row, index)
        if not parts.is_discrete(code):
            if about > 0:  # Nothing lies below it, and a shifted shape is not to be asked there.
                restrict(layout[index : index + 1], row, about, math.inf)
            for at in (LOWER, UPPER, SHIFT):
                header[at] = about + factor * (header[at] - about)
            header[SCALE] *= factor


@subroutine
def jump_at(layout: IntArray, row: FloatArray, y: float) -> float:
    """The probability of exactly `y`, give or take the rounding in a sum of two amounts."""
    mass = 0.0
    for index in range(len(layout)):
        code, header, p = part_of(layout, row, index)
        if parts.is_discrete(code):
            start, stop = max(y * (1 - 1e-15), header[LOWER]), min(y, header[UPPER])
            if stop > start:
                mass += header[WEIGHT] * parts.moments(code, p, start, stop)[0][0]
    return mass
