"""A distribution that gives a table's increased limit factors exactly.

Between two limits, the table's slope is in proportion to the mean of the survival function. That
function is drawn as two straight lines in each band, which meet at the band's mean (Schumaker's
shape-preserving spline). It drops to zero at the last limit, since the table says no more.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.families.composite import PointMasses
from lossdist.families.curves import Bins
from model_registry.manifest import Finding, StatedCurve
from tailquote.curves.options import IlfRow
from tailquote.curves.shapes import Shape
from tailquote.errors import FaultError

_ROUNDING = 1e-9
_NO_SCALE = Finding(
    code="assumed_claim_size",
    message="ILFs fix only the ratios of costs, so the size of a claim was assumed. ILFs and "
    "exposure rates from the first limit up don't depend on it, but every figure for one claim "
    "does. To fix it, give limited_mean: the mean claim when limited to the first limit.",
)


def ilf_table(table: Sequence[IlfRow], limited_mean: float | None = None) -> Shape:
    check_consistent(table, range(1, len(table) + 1))
    limits = np.array([0.0, *(row.limit for row in table)])
    slopes = np.diff([0.0, *(row.factor for row in table)]) / np.diff(limits)
    means = np.minimum.accumulate(slopes / slopes[0])
    at_limits = _at_limits(limits, means)
    if limited_mean is None:
        scale = 1 / (2 - at_limits[0])  # Claims below the first limit are spread evenly.
    elif (scale := limited_mean / limits[1]) > 1:
        message = f"limited_mean can't exceed the table's first limit, {limits[1]:,.15g}."
        raise FaultError("options.limited_mean", limited_mean, message, f"up to {limits[1]:.15g}")
    family, parameters = _through(_knots(limits, scale * means, np.r_[1.0, scale * at_limits]))
    words = f"a table of {len(table)} ILFs, for limits from {limits[1]:,.15g} to {limits[-1]:,.15g}"
    curve = StatedCurve(in_words=words, parameters=parameters, ends_at=table[-1].limit)
    return Shape(family, curve, (_NO_SCALE,) if limited_mean is None else ())


def check_consistent(table: Sequence[IlfRow], numbers: Sequence[int]) -> None:
    """Refuse factors unless they rise ever more slowly (Miccolis, 1977). `numbers` label rows."""
    slope = table[0].factor / table[0].limit
    for position, (before, row) in enumerate(pairwise(table), 1):
        where, field = f"Row {numbers[position]} of the table", f"options.table[{position}]"
        if row.limit <= before.limit:
            message = (
                f"{where} has the limit {row.limit:,.15g}, after {before.limit:,.15g}. Limits "
                "must rise."
            )
            raise FaultError(f"{field}.limit", row.limit, message, f"over {before.limit:.15g}")
        most = slope * (row.limit - before.limit)
        if not 0 <= row.factor - before.factor <= most * (1 + _ROUNDING):
            fault = "less than nothing" if row.factor < before.factor else "more than the one below"
            allowed = f"from {before.factor:.15g} to {before.factor + most:.10g}"
            message = (
                f"{where} is inconsistent: at {row.factor:.15g} for {row.limit:,.15g}, each unit "
                f"of the layer above {before.limit:,.15g} would cost {fault}. Given the rows "
                f"before it, its factor must be {allowed}."
            )
            raise FaultError(f"{field}.factor", row.factor, message, allowed)
        slope = (row.factor - before.factor) / (row.limit - before.limit)


def _at_limits(limits: FloatArray, means: FloatArray) -> FloatArray:
    """Survival at each limit, on a power law through the middles of the bands beside it."""
    middles = np.sqrt(limits[:-1] * limits[1:])
    middles[0] = limits[1] / 4  # Where a survival function of 1 / sqrt(y) takes its mean.
    along = np.log(limits[1:-1] / middles[:-1]) / np.log(middles[1:] / middles[:-1])
    inner = np.clip(means[:-1] ** (1 - along) * means[1:] ** along, means[1:], means[:-1])
    return np.append(inner, means[-1] * min(means[-1] / inner[-1], 1) if inner[-1] else 0.0)


def _knots(limits: FloatArray, means: FloatArray, ends: FloatArray) -> list[tuple[float, float]]:
    """Amounts and their survival. Where two share an amount, there is a point mass."""
    knots = [(0.0, 1.0)]
    for (lower, upper), mean, (start, end) in zip(
        pairwise(limits.tolist()), means.tolist(), pairwise(ends.tolist()), strict=True
    ):
        along = (mean - end) / (start - end) if start > end else 0.0
        middle = lower + along * (upper - lower) if along > _ROUNDING else lower
        knots += [(middle if along < 1 - _ROUNDING else upper, mean), (upper, end)]
    return [*knots, (knots[-1][0], 0.0)]


def _through(knots: Sequence[tuple[float, float]]) -> tuple[PointMasses, tuple[float, ...]]:
    cuts, spread = [0.0], []
    masses: dict[float, float] = {}
    for (lower, start), (upper, end) in pairwise(knots):
        drop = max(start - end, 0.0)
        if upper > lower:
            cuts.append(upper)
            spread.append(drop)
        elif drop or upper == knots[-1][0]:
            masses[upper] = masses.get(upper, 0.0) + drop
    total = math.fsum(spread)
    shares = [each / total if total else 1 / len(spread) for each in spread]
    return PointMasses(Bins(tuple(cuts)), tuple(masses)), (*shares, total, *masses.values())
