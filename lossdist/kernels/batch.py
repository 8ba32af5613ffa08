"""The kernels that Python calls: every risk of a table, at every point asked for.

Points have one row that all risks share, or a row for each.
"""

import math

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.kernels import assembly, inversion, risk
from lossdist.kernels.compiler import kernel, subroutine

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
                out[i, j] = risk.stop_loss(layout, row, x)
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
            out[0, i, j], out[1, i, j], out[2, i, j], out[3, i, j] = _layer(
                layout, row, attachment, limit
            )


@kernel
def summary(
    layout: IntArray,
    table: FloatArray,
    points: FloatArray,
    levels: int,
    tails: int,
    amounts: int,
    out: FloatArray,
) -> None:
    """Fill `out` with the figures of `Distribution.summary`, from `points` as it lays them out."""
    first_layer = levels + tails + amounts
    count = (len(points) - first_layer) // 2
    for i in range(len(table)):
        row, figures = table[i], out[i, 1:]
        out[i, 0] = risk.stop_loss(layout, row, 0.0)
        for j in range(levels + tails):
            figures[j] = inversion.quantile(layout, row, points[j])
            if j >= levels:
                figures[j] += risk.stop_loss(layout, row, figures[j]) / (1 - points[j])
        for j in range(levels + tails, first_layer):
            figures[j] = risk.evaluate(layout, row, points[j])[0]
        for j in range(first_layer, first_layer + count):
            cost = _layer(layout, row, points[j], points[j + count])
            for k in range(4):
                figures[j + k * count] = cost[k]


@kernel
def restrict(layout: IntArray, table: FloatArray, windows: FloatArray, left: FloatArray) -> None:
    """Cut each risk to its (lower, upper] in place, and note the probability that is left."""
    for i in range(len(table)):
        left[i] = risk.restrict(layout, table[i], windows[i, 0], windows[i, 1])[0]


@kernel
def assemble(
    steps: IntArray,
    constants: FloatArray,
    sources: IntArray,
    layout: IntArray,
    parameters: FloatArray,
    table: FloatArray,
) -> tuple[int, float]:
    """Fill `table` from a family's plan. Gives the first step that failed and why, or -1."""
    width = parameters.shape[1]
    values = np.empty(width + len(constants))
    for k in range(len(constants)):
        values[width + k] = constants[k]
    for i in range(len(table)):
        for k in range(width):
            values[k] = parameters[i, k]
        row = table[i]
        for k in range(len(sources)):
            # Unsigned, so that it is not checked for a minus.
            row[k] = values[np.uint64(sources[k])]
        failed, value = assembly.follow(steps, layout, values, row)
        if failed >= 0:
            return failed, value
    return -1, 0.0


@subroutine
def _layer(
    layout: IntArray, row: FloatArray, attachment: float, limit: float
) -> tuple[float, float, float, float]:
    top = attachment + limit
    (mass, first, second), beyond = risk.moments(layout, row, attachment, top)
    missed, attached = 1 - (mass + beyond), mass + beyond
    if not attached < 0.5:  # That difference would lose digits.
        missed, attached, _ = risk.evaluate(layout, row, attachment)
    expected, variance, exhausted = first, 0.0, 0.0
    if limit < math.inf:
        expected += limit * beyond
        unused = limit * (missed + mass) - first
        variance = beyond * unused * unused
        exhausted = beyond + risk.jump_at(layout, row, top)
    # Squares about the mean for each outcome: E[X^2] - E[X]^2 would lose every digit in a layer
    # that is nearly always exhausted.
    variance += missed * expected**2 + second - expected * (2 * first - expected * mass)
    std_dev = math.inf if second == math.inf else math.sqrt(max(variance, 0.0))
    return expected, std_dev, attached, min(exhausted, attached)
