"""The kernels that Python calls: every risk of a table, at every point asked for.

Points have one row that all risks share, or a row for each.
"""

import math

from lossdist.arrays import FloatArray, IntArray
from lossdist.kernels import inversion, risk
from lossdist.kernels.compiler import kernel

CDF, SURVIVAL, LOG_DENSITY, QUANTILE, STOP_LOSS = range(5)


@kernel
def apply(
    layout: IntArray, table: FloatArray, function: int, points: FloatArray, out: FloatArray
) -> None:
    for i in range(len(table)):
        row = table[i]
        for j in range(points.shape[1]):
            x = points[i % len(points), j]
            if function == QUANTILE:
                out[i, j] = inversion.quantile(layout, row, x)
            elif function == STOP_LOSS:
                out[i, j] = risk.moments(layout, row, x, math.inf)[1]
            elif function == LOG_DENSITY:
                out[i, j] = risk.log_density(layout, row, x)
            else:
                cdf, survival, _ = risk.evaluate(layout, row, x)
                out[i, j] = cdf if function == CDF else survival


@kernel
def layers(
    layout: IntArray,
    table: FloatArray,
    attachments: FloatArray,
    limits: FloatArray,
    out: FloatArray,
) -> None:
    """Fill `out` with expected loss, standard deviation, and the chances to attach and exhaust."""
    for i in range(len(table)):
        row = table[i]
        for j in range(attachments.shape[1]):
            attachment = attachments[i % len(attachments), j]
            limit = limits[i % len(limits), j]
            top = attachment + limit
            missed, attached, _ = risk.evaluate(layout, row, attachment)
            mass, first, second = risk.moments(layout, row, attachment, top)
            beyond = risk.evaluate(layout, row, top)[1]
            expected, variance, exhausted = first, 0.0, 0.0
            if limit < math.inf:
                expected += limit * beyond
                unused = limit * (missed + mass) - first
                variance = beyond * unused * unused
                exhausted = beyond + risk.jump_at(layout, row, top)
            # Squares about the mean for each outcome: E[X^2] - E[X]^2 would lose every digit in
            # a layer that is nearly always exhausted.
            variance += missed * expected**2 + second - expected * (2 * first - expected * mass)
            out[0, i, j] = expected
            out[1, i, j] = math.inf if second == math.inf else math.sqrt(max(variance, 0.0))
            out[2, i, j] = attached
            out[3, i, j] = min(exhausted, attached)


@kernel
def restrict(layout: IntArray, table: FloatArray, windows: FloatArray, left: FloatArray) -> None:
    """Cut each risk to its (lower, upper] in place, and note the probability that is left."""
    for i in range(len(table)):
        left[i] = risk.restrict(layout, table[i], windows[i, 0], windows[i, 1])
