"""Allocated loss adjustment expenses (ALAE), and what layers cost with them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.errors import DistributionError
from lossdist.measures import LayerCost

Treatment = Literal["included", "pro_rata"]
LayerPricer = Callable[[FloatArray, FloatArray], LayerCost]
"""A function from attachments and limits to their cost on the indemnity alone."""

# Cells for integrals against 1 / y^2: thin where that is large, out to 4 million times the start.
_EDGES = np.exp(np.r_[0, np.geomspace(1e-3, 0.1, 10), np.geomspace(0.1, 15.3, 51)[1:]])


@dataclass(frozen=True)
class Alae:
    """Claim expenses: A = fixed + share * P, on a claim that pays an indemnity P > 0.

    If they are `included`, a layer applies to P + A. If they are `pro_rata`, it applies to P, and
    pays on top of its limit the same part of A as it pays of P.
    """

    treatment: Treatment
    fixed: float = 0.0
    share: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.fixed < math.inf and 0 <= self.share < math.inf):
            raise DistributionError("ALAE must be finite and 0 or more.")

    def added_to(self, indemnity: FloatArray) -> FloatArray:
        return (1 + self.share) * indemnity + self.fixed * (indemnity > 0)

    def indemnity_in(self, totals: FloatArray) -> FloatArray:
        """The largest indemnity that comes to no more than this with its expenses."""
        # 1,100,000 / 1.1 rounds to below 1,000,000, where a policy limit would pierce a layer.
        nudge = 1 + 2**-51 if self.share else 1
        found = np.maximum(totals - self.fixed, 0) / (1 + self.share) * nudge
        return np.where(totals < 0, totals, found)

    def on_indemnity(self, starts: FloatArray, widths: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The stretch of indemnity over which each layer fills. Its width may be zero."""
        if self.treatment == "pro_rata":
            return starts, widths
        return self.indemnity_in(starts), (widths - self._at_once(starts, widths)) / (
            1 + self.share
        )

    def layers(self, price: LayerPricer, starts: FloatArray, widths: FloatArray) -> LayerCost:
        if self.treatment == "pro_rata":
            return self._pro_rata(price, starts, widths)
        return self._included(price, starts, widths)

    def _at_once(self, starts: FloatArray, widths: FloatArray) -> FloatArray:
        """What the fixed amount alone costs a layer that includes it."""
        return np.asarray(np.clip(self.fixed - starts, 0, widths))

    def _included(self, price: LayerPricer, starts: FloatArray, widths: FloatArray) -> LayerCost:
        lower, room = self.on_indemnity(starts, widths)
        cost, at_once = price(lower, np.where(room > 0, room, 1.0)), self._at_once(starts, widths)
        reach, factor = cost.attachment_probability, (1 + self.share) * (room > 0)
        rest, spread = factor * cost.expected_loss, factor * cost.std_dev
        with np.errstate(invalid="ignore"):
            added = at_once * (1 - reach) * (at_once * reach + 2 * rest)
        return LayerCost(
            at_once * reach + rest,
            np.where(np.isinf(spread), spread, np.hypot(spread, np.sqrt(added))),
            reach,
            np.where(room > 0, cost.exhaustion_probability, reach),
        )

    def _pro_rata(self, price: LayerPricer, starts: FloatArray, widths: FloatArray) -> LayerCost:
        """A layer that pays L of P costs (1 + share) L + fixed R, where R = L / P."""
        cost, factor, fixed = price(starts, widths), 1 + self.share, self.fixed
        mean, spread = factor * cost.expected_loss, factor * cost.std_dev
        if not fixed or not mean.size:
            return replace(cost, expected_loss=mean, std_dev=spread)
        limited = np.isfinite(widths)
        limits = np.where(limited, widths, 0.0)
        tops = starts + limits
        inside = _shortfalls(price, starts, starts + widths)
        inside = np.where(starts > 0, inside, cost.attachment_probability)
        above = _shortfalls(price, tops * limited, np.full(tops.shape, np.inf))
        at_top = limits / np.where(limited, tops, 1.0)
        ratio = np.maximum(inside[0] - at_top * above[0], 0)
        ratio_squared = 2 * inside[0] - inside[1] - at_top**2 * above[1]
        with np.errstate(invalid="ignore"):
            product = cost.expected_loss - starts * inside[0] - limits * at_top * above[0]
            covariance = factor * product - mean * ratio
            variance = spread**2 + 2 * fixed * covariance + fixed**2 * (ratio_squared - ratio**2)
        spread = np.where(np.isinf(spread), spread, np.sqrt(np.maximum(variance, 0)))
        return replace(cost, expected_loss=mean + fixed * ratio, std_dev=spread)


def _shortfalls(price: LayerPricer, starts: FloatArray, stops: FloatArray) -> FloatArray:
    """E[1 - (start / clip(P, start, stop))^k] for k = 1 and 2. A start of 0 gives 0."""
    starts, stops = np.broadcast_arrays(starts, stops)
    columns = [_shortfall(price, starts[:, [at]], stops[:, [at]]) for at in range(starts.shape[1])]
    return np.stack(columns, axis=-1)


def _shortfall(price: LayerPricer, start: FloatArray, stop: FloatArray) -> FloatArray:
    """The integral of k start^k / y^(k + 1) against the survival function.

    In each cell the first is taken as a straight line. The integral is then made of the cell's two
    exact moments as a layer, so that point masses and kinks need no care.
    """
    scale = np.where(start > 0, start, 1.0)
    last = np.where(start > 0, stop / scale, 1.0)
    edges = np.minimum(_EDGES, last)[:, : 1 + max(int((_EDGES[:-1] < last.max()).sum()), 1)]
    lower, used = edges[:, :-1], np.diff(edges) > 0
    widths = np.where(used, np.diff(edges), 1.0)
    cells = price(scale * lower, scale * widths)
    area, spread = used * cells.expected_loss / scale, used * cells.std_dev / scale
    lean = (spread**2 + area * (area - widths)) / 2
    middles, step = lower + widths / 2, widths * math.sqrt(0.15)
    found = []
    for k in (1, 2):
        height = -np.expm1(-k * np.log1p(widths / lower)) / (lower**k * widths)
        slope = k * ((middles + step) ** (-k - 1) - (middles - step) ** (-k - 1)) / (2 * step)
        rest = cells.exhaustion_probability[:, -1] * (edges[:, -1] ** -k - last[:, 0] ** -k)
        found.append((height * area + slope * lean).sum(axis=1) + rest)
    return np.stack(found)
