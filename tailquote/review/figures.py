"""Actual over expected by any column, double lift, and how far prices move."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray
from riskdata.bands import FactorBands, band_starts
from riskdata.cells.decimal_years import to_iso
from riskdata.errors import DataError
from riskdata.inference.row_evidence import SpareColumns
from riskdata.schema import MISSING_LABEL, POOL_LABEL
from riskdata.table import Table
from tailquote.review.priced_rows import ObservedRows

_BANDS, _MOST_LEVELS, _GROUPS = 20, 40, 10
_MOVES = np.array([-0.5, -0.25, -0.1, -0.05, 0.05, 0.1, 0.25, 0.5])
_MOST_SEGMENTS, _LEAST_SEGMENT = 10, 0.005


@dataclass(frozen=True)
class Group:
    """The totals of some rows. `other` is that of the prices that the model is set against."""

    column: str
    label: str
    rows: int
    exposure: float
    actual: float
    standard_error: float
    expected: float
    other: float | None


@dataclass(frozen=True)
class Against:
    name: str
    level: float
    """The model's total over that of the other prices."""
    is_rebased: bool
    """Whether the other prices were scaled to the model's total, since they may hold loadings."""
    double_lift: tuple[Group, ...]
    """Tenths of the exposure, from where the model is cheapest beside the other to dearest."""
    closeness: float | None
    """Where the actual figures lie: 1 at the model's prices, and 0 at the other's."""
    closeness_error: float | None
    moves: tuple[Group, ...]
    """The rows, by how far their price moves from the other to the model."""
    segments: tuple[Group, ...]
    """The segments whose price moves most."""


@dataclass(frozen=True)
class Review:
    measure: str
    total: Group
    by: tuple[Group, ...]
    against: Against | None


@dataclass(frozen=True, eq=False)
class Totals:
    rows: ObservedRows
    expected: FloatArray
    other: FloatArray | None

    def groups(self, split: FactorBands) -> list[Group]:
        gaps, expected = self.rows.actual - self.expected, self.expected
        # A small group that happened to have no large claim shows too little spread of its own.
        usual = split.totals(expected) * (gaps @ gaps) / expected.sum()
        errors = np.sqrt(np.maximum(split.totals(gaps**2), usual))
        counts = np.bincount(split.groups, minlength=len(split.labels))
        columns = [
            *map(split.totals, (self.rows.exposure, self.rows.actual)),
            errors,
            split.totals(expected),
        ]
        other = [None] * len(counts) if self.other is None else split.totals(self.other).tolist()
        return [
            Group(split.factor, label, int(counts[at]), *(float(x[at]) for x in columns), other[at])  # type: ignore[call-arg]
            for at, label in enumerate(split.labels)
            if counts[at]
        ]

    def by(self, columns: Iterable[str]) -> list[Group]:
        return [x for name in columns for x in self.groups(bands_of(self.rows.table, name))]

    def whole(self) -> Group:
        return self.groups(FactorBands("", ["All"], np.zeros(len(self.expected), np.int64)))[0]

    def against(
        self, name: str, level: float, columns: Sequence[str], *, is_rebased: bool
    ) -> Against:
        assert self.other is not None
        moves, exposure = self.expected / self.other - 1, self.rows.exposure
        starts = np.quantile(
            moves, np.arange(_GROUPS) / _GROUPS, weights=exposure, method="inverted_cdf"
        )
        tenths = FactorBands.of_numbers("move", moves, np.unique(starts), "{:+.0%}".format)
        ends = [f"{each:+.0%}" for each in _MOVES]
        labels = [
            f"below {ends[0]}",
            *map("{} to {}".format, ends, ends[1:]),
            f"{ends[-1]} or more",
        ]
        sizes = FactorBands("move", labels, np.searchsorted(_MOVES, moves, side="right"))
        segments = [x for x in self.by(columns) if x.exposure >= _LEAST_SEGMENT * exposure.sum()]
        segments.sort(key=lambda each: -abs(np.log(each.expected / (each.other or 1))))
        lift = self.groups(tenths)
        return Against(
            name,
            level,
            is_rebased,
            tuple(lift),
            *_closeness(lift),
            tuple(self.groups(sizes)),
            tuple(segments[:_MOST_SEGMENTS]),
        )


def _closeness(lift: Sequence[Group]) -> tuple[float | None, float | None]:
    """The weighted slope of the actual figures' gap from the other prices on the model's gap."""
    actual, ours, theirs, errors = np.array(
        [(x.actual, x.expected, x.other, x.standard_error) for x in lift], np.float64
    ).T
    ours, theirs = (each * actual.sum() / each.sum() for each in (ours, theirs))
    # Each group's variance is taken in proportion to its price, or a lucky one would weigh most.
    variances = (ours + theirs) * (errors @ errors) / (2 * actual.sum())
    if len(lift) < 2 or not (information := float(np.sum((ours - theirs) ** 2 / variances))) > 1e-9:
        return None, None
    return float(
        np.sum((ours - theirs) * (actual - theirs) / variances)
    ) / information, information**-0.5


def bands_of(table: Table, column: str) -> FactorBands:
    """The rows by any column: a date's years, a number's bands, or the commonest levels."""
    column = table.resolve(column)
    spare = SpareColumns(table, set(table.columns) - {column})
    with suppress(DataError):
        if spare.dated and not np.isnan(years := table.dates(column)).all():
            starts = np.unique(years[~np.isnan(years)] // 1)
            return FactorBands.of_numbers(column, years, starts, lambda x: to_iso(x)[:4])
        if spare.names and spare.numbers(column) is not None:
            values = table.numbers(column)
            return FactorBands.of_numbers(
                column, values, band_starts(values, _BANDS), "{:.8g}".format
            )
    texts, index = table.distinct(column)
    common = sorted(
        np.argsort(-np.bincount(index), kind="stable")[:_MOST_LEVELS], key=texts.__getitem__
    )
    places = np.full(len(texts), len(common))
    places[common] = np.arange(len(common))
    return FactorBands(
        column, [*(texts[at] or MISSING_LABEL for at in common), POOL_LABEL], places[index]
    )
