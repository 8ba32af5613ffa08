"""The distributions of a batch of risks, and the primitives that measures are written on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lossdist.arrays import FloatArray, IntArray, as_points, require
from lossdist.errors import DistributionError
from lossdist.kernels import batch
from lossdist.kernels.parts import POINT_MASSES
from lossdist.kernels.risk import HEADER, WEIGHT, WHOLE_HEADER
from lossdist.measures import LayerCost
from lossdist.threads import RISKS_FOR_A_THREAD, map_on_cores

_POINTS_FOR_A_THREAD = 50_000


class Questions(NamedTuple):
    """What to ask of every risk: quantiles, TVaR, CDF values and layers."""

    levels: Sequence[float] = ()
    tail_levels: Sequence[float] = ()
    amounts: Sequence[float] = ()
    attachments: Sequence[float] = ()
    limits: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class Distribution:
    """One distribution for each of n risks, as `lossdist.kernels.risk` lays it out.

    Arguments have shape (m,), the same for all risks, or (n, m). Results have shape (n, m).
    Make one with a family from `lossdist.families`.
    """

    layout: IntArray
    table: FloatArray
    cap_column: int | None = None
    """Where `table` holds each risk's sum insured, if it has one."""

    @classmethod
    def of(cls, code: int, parameters: FloatArray) -> "Distribution":
        """A single part, with a row of `parameters` for each risk."""
        table = np.empty((len(parameters), HEADER + parameters.shape[1]))
        table[:, :HEADER] = WHOLE_HEADER
        table[:, HEADER:] = parameters
        return cls(np.array([[code, 0, table.shape[1]]], dtype=np.int64), table)

    @classmethod
    def weighted_sum(cls, terms: Sequence["Distribution"], weights: FloatArray) -> "Distribution":
        """Mix `terms`, with a column of `weights` for each."""
        table = np.concatenate([term.table for term in terms], axis=1)
        layout, offset = [], 0
        for column, term in enumerate(terms):
            for code, start, stop in term.layout.tolist():
                layout.append((code, offset + start, offset + stop))
                table[:, offset + start + WEIGHT] *= weights[:, column]
            offset += term.table.shape[1]
        return cls(np.array(layout, dtype=np.int64), table)

    def __len__(self) -> int:
        return len(self.table)

    def take(self, risks: IntArray | slice) -> "Distribution":
        return replace(self, table=np.ascontiguousarray(self.table[risks]))

    def fixed_amounts(self) -> FloatArray:
        """The amounts at which each risk's claims may have a point mass."""
        columns = [
            column
            for code, start, stop in self.layout.tolist()
            if code == POINT_MASSES
            for column in range(start + HEADER, (start + HEADER + stop) // 2)
        ]
        return self.table[:, columns]

    def window(self, lower: ArrayLike, upper: ArrayLike) -> tuple["Distribution", FloatArray]:
        """What lies in (lower, upper], as a term for `weighted_sum`, and its probability."""
        windows = np.empty((len(self), 2))
        windows[:, 0], windows[:, 1] = lower, upper
        table, left = self.table.copy(), np.empty(len(self))
        batch.restrict(self.layout, table, windows, left)
        return replace(self, table=table), left

    def given(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> "Distribution":
        """The distribution of claims known to lie in (lower, upper]; each is one, or n, amounts."""
        inside, probability = self.window(lower, upper)
        require(
            probability > 1e-300, probability, "Claims can't be conditioned on a probability of 0"
        )
        whole = Distribution.weighted_sum([inside], 1 / probability[:, None])
        return replace(whole, cap_column=self.cap_column)

    def cdf(self, amounts: ArrayLike) -> FloatArray:
        """P(Y <= amount)."""
        return self._apply(batch.CDF, self._amounts(amounts))

    def survival(self, amounts: ArrayLike) -> FloatArray:
        """P(Y > amount), to full relative precision however small."""
        return self._apply(batch.SURVIVAL, self._amounts(amounts))

    def log_density(self, amounts: ArrayLike) -> FloatArray:
        """Log density; at a point mass or a count, the log of its probability."""
        return self._apply(batch.LOG_DENSITY, self._amounts(amounts))

    def quantile(self, levels: ArrayLike) -> FloatArray:
        """The smallest amount whose CDF reaches the level."""
        points = as_points(levels, len(self))
        require((points > 0) & (points < 1), points, "A level must lie strictly between 0 and 1")
        return self._apply(batch.QUANTILE, points)

    def stop_loss(self, retentions: ArrayLike) -> FloatArray:
        """E[max(Y - retention, 0)], which is infinite when the mean is."""
        points = as_points(retentions, len(self))
        require(points >= 0, points, "A retention must be 0 or more")
        return self._apply(batch.STOP_LOSS, points)

    def layers(self, attachments: ArrayLike, limits: ArrayLike) -> LayerCost:
        starts, widths = as_points(attachments, len(self)), as_points(limits, len(self))
        require(
            (starts >= 0) & (starts < np.inf), starts, "An attachment must be finite and 0 or more"
        )
        require(widths > 0, widths, "A limit must be above 0")
        if starts.shape[1] != widths.shape[1]:
            raise DistributionError(
                f"Each layer needs an attachment and a limit; got {starts.shape[1]} attachments "
                f"and {widths.shape[1]} limits."
            )
        out = np.empty((4, len(self), starts.shape[1]))
        batch.layers(self.layout, self.table, starts, widths, out)
        return LayerCost(out[0], out[1], out[2], out[3])

    def limited_means(self, limits: ArrayLike) -> FloatArray:
        return self.layers(np.zeros(np.shape(limits)), limits).expected_loss

    def summary(self, asked: Questions) -> FloatArray:
        """Each risk's mean, quantiles, TVaR, CDF, and each field of `LayerCost` in turn.

        It is one call, since five would cost more than their work. The questions are not checked.
        """
        if len(self.table) > RISKS_FOR_A_THREAD:
            starts = range(0, len(self), RISKS_FOR_A_THREAD)
            chunks = [self.take(slice(start, start + RISKS_FOR_A_THREAD)) for start in starts]
            return np.concatenate(map_on_cores(lambda chunk: chunk.summary(asked), chunks))
        counts = len(asked.levels), len(asked.tail_levels), len(asked.amounts)
        points = [
            *asked.levels,
            *asked.tail_levels,
            *asked.amounts,
            *asked.attachments,
            *asked.limits,
        ]
        out = np.empty((len(self.table), 1 + len(points) + 2 * len(asked.limits)))
        batch.summary(self.layout, self.table, np.array(points, dtype=np.float64), *counts, out)
        return out

    def _amounts(self, amounts: ArrayLike) -> FloatArray:
        points = as_points(amounts, len(self))
        require(~np.isnan(points), points, "An amount must be a number")
        return points

    def _apply(self, function: int, points: FloatArray) -> FloatArray:
        out = np.empty((len(self), points.shape[1]))

        def fill(rows: slice) -> None:
            own = points[rows] if len(points) > 1 else points
            batch.apply(self.layout, self.table[rows], function, own, out[rows])

        if out.size <= _POINTS_FOR_A_THREAD:
            fill(slice(None))
        else:
            step = -(-_POINTS_FOR_A_THREAD // points.shape[1])
            map_on_cores(fill, [slice(at, at + step) for at in range(0, len(self), step)])
        return out
