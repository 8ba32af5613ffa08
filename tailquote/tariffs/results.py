"""A tariff: its tables, and how far they are from the model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from lossdist.arrays import FloatArray
from riskdata.cells.decimal_years import to_iso
from tailquote.display import Block, Displayed
from tailquote.tariffs.axes import Axis
from tailquote.tariffs.fitting import RateTable
from tailquote.treaties.sheets import Cell, Percent, Sheet


@dataclass(frozen=True)
class TariffAxis:
    factor: str
    labels: tuple[str, ...]
    starts: tuple[float | str, ...] | None
    """For a number or a date, where each band starts. The first also takes any lower value."""

    @classmethod
    def of(cls, axis: Axis) -> "TariffAxis":
        if axis.starts is None:
            return cls(axis.factor, axis.labels, None)
        return cls(
            axis.factor, axis.labels, tuple(map(to_iso if axis.is_date else float, axis.starts))
        )


@dataclass(frozen=True)
class TariffTable:
    axes: tuple[TariffAxis, ...]
    relativities: tuple[tuple[float, ...], ...]
    """A row for each label of the first axis, with a column for each of any second."""

    @classmethod
    def of(cls, table: RateTable) -> "TariffTable":
        rows = table.relativities.reshape(len(table.axes[0].labels), -1).tolist()
        return cls(tuple(map(TariffAxis.of, table.axes)), tuple(map(tuple, rows)))

    @property
    def name(self) -> str:
        return " by ".join(each.factor for each in self.axes)


@dataclass(frozen=True)
class TariffError:
    """The tables' price over the model's, less 1, on the portfolio."""

    typical: float
    """The size of error that half of the exposure is within."""
    high: float
    """The size of error that 95% of the exposure is within."""
    worst: float
    worst_row: int
    total: float

    @classmethod
    def of(
        cls, ours: FloatArray, prices: FloatArray, weights: FloatArray, rows: Sequence[int]
    ) -> "TariffError":
        errors = np.divide(ours, prices, out=np.ones(len(ours)), where=prices > 0) - 1
        sizes, worst = np.abs(errors), int(np.abs(errors).argmax())
        typical, high = np.quantile(
            sizes, [0.5, 0.95], weights=weights, method="inverted_cdf"
        ).tolist()
        total = float(weights @ ours / (weights @ prices) - 1)
        return cls(typical, high, float(errors[worst]), int(rows[worst]), total)


@dataclass(frozen=True)
class Tariff(Displayed):
    """A price is the base rate, times each of `offsets`, times its relativity in each table."""

    priced: str
    """What the price is, and which versions it is from."""
    base_rate: float
    offsets: tuple[str, ...]
    tables: tuple[TariffTable, ...]
    error: TariffError
    rows: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def blocks(self) -> list[Block]:
        error = self.error
        figures: list[list[Cell]] = [
            ["Typical, for half of the exposure", Percent(round(error.typical, 5))],
            ["High, for 95% of it", Percent(round(error.high, 5))],
            [f"Worst, in row {error.worst_row}", Percent(round(error.worst, 5))],
            ["In total", Percent(round(error.total, 5) + 0.0)],
        ]
        tables: list[list[Cell]] = [
            [x.name, np.size(x.relativities), np.min(x.relativities), np.max(x.relativities)]
            for x in self.tables
        ]
        return [
            f"{self.priced}, fitted to {self.rows:,} risks.",
            "The base rate is "
            f"{self.base_rate:,.6g}{''.join(f', times {x!r}' for x in self.offsets)}.",
            *[Sheet("Tables", ["Table", "Cells", "Lowest", "Highest"], tables)] * bool(tables),
            Sheet("The tables' error against the model", ["Error", "Size"], figures),
            *(f"Note: {note}" for note in self.notes),
        ]

    def cautions(self) -> Sequence[str]:
        return self.warnings

    def as_rows(self) -> Sheet:
        """Every relativity as one row, for an engine to load."""
        columns = [f"{x}_{k}" for k in (1, 2) for x in ("factor", "level", "from", "below")]
        blank: list[Cell] = [None] * len(columns)
        rows: list[list[Cell]] = [["base rate", *blank, self.base_rate]]
        rows += [["offset", name, *blank[1:], None] for name in self.offsets]
        for table in self.tables:
            cells = product(*map(_cells, table.axes))
            for own, figure in zip(cells, np.ravel(table.relativities).tolist(), strict=True):
                rows.append([table.name, *[*own[0], *(own[1] if own[1:] else blank[:4])], figure])
        return Sheet("Tariff", ["table", *columns, "relativity"], rows)


def _cells(axis: TariffAxis) -> Iterator[list[Cell]]:
    ends: list[Cell] = [None, *(axis.starts or ())[1:], None]
    for at, label in enumerate(axis.labels):
        is_band = axis.starts is not None and at < len(axis.starts)
        yield (
            [axis.factor, None, *ends[at : at + 2]] if is_band else [axis.factor, label, None, None]
        )
