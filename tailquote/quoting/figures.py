"""The figures that were asked of some risks, as one table whose columns carry their names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution, Questions
from lossdist.measures import Losses
from tailquote.quoting.measures import (
    CDF,
    IN_ONE_PASS,
    LISTED,
    MEAN,
    QUANTILES,
    TVAR,
    Figure,
    Measure,
)
from tailquote.quoting.requested import RequestedFigures


class Column(NamedTuple):
    measure: Measure
    position: int
    """The position of the column's point among the measure's points."""
    figure: Figure

    def point(self, asked: RequestedFigures) -> Any:
        return None if self.measure is MEAN else asked.points[self.measure][self.position]

    def heading(self, asked: RequestedFigures) -> str:
        return self.measure.heading(self.figure, self.point(asked))


@dataclass(frozen=True, eq=False)
class Figures:
    """A table with a row for each risk, and its `columns` along the last axis."""

    columns: Sequence[Column]
    table: FloatArray

    def where(self, is_kept: Callable[[Figure], object]) -> "Figures":
        kept = [at for at, each in enumerate(self.columns) if is_kept(each.figure)]
        return Figures([self.columns[at] for at in kept], self.table[..., kept])

    def of(self, figure: Figure) -> FloatArray:
        """One figure, by risk and point."""
        return self.where(lambda each: each is figure).table

    def for_a_year(self, claims: FloatArray) -> "Figures":
        """The annual figures that follow from these, given each risk's expected claims."""
        own = self.where(lambda each: each.annual)
        columns = [x._replace(figure=x.figure.annual) for x in own.columns if x.figure.annual]
        counts = claims[..., None]
        return Figures(columns, np.where(counts > 0, own.table, 0.0) * counts)


def measure(claims: Losses, asked: RequestedFigures) -> Figures:
    points, tables = asked.points, []
    columns, apart = _columns(*map(len, map(points.get, LISTED, repeat(()))))
    if isinstance(claims, Distribution):
        layers = asked.layers
        starts, widths = [x.attachment for x in layers], [x.limit for x in layers]
        lists = points.get(QUANTILES, ()), points.get(TVAR, ()), points.get(CDF, ())
        tables.append(claims.summary(Questions(*lists, starts, widths)))
    else:
        apart = tuple(dict.fromkeys(each.measure for each in columns))
    for each in apart:
        tables += each.compute(claims, points.get(each, ()), asked.basic_limit)
    return Figures(columns, np.hstack(tables) if apart else tables[0])


@lru_cache(maxsize=64)
def _columns(*counts: int) -> tuple[tuple[Column, ...], tuple[Measure, ...]]:
    """The columns for this many points of each listed measure, and the measures computed apart."""
    columns = tuple(
        Column(each, position, figure)
        for each, count in ((MEAN, 1), *zip(LISTED, counts, strict=True))
        for figure in each.figures
        for position in range(count)
    )
    return columns, tuple(dict.fromkeys(x.measure for x in columns if x.measure not in IN_ONE_PASS))
