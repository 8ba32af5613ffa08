"""Putting rows in order of time, by a column of dates or of numbers."""

import numpy as np
from numpy.typing import NDArray

from riskdata.cells.dates import FIRST_YEAR, LAST_YEAR, read_date
from riskdata.errors import RefusedRowsError
from riskdata.table import Table

Numbers = NDArray[np.float64]


def time_order(table: Table, column: str) -> Numbers:
    """Numbers that sort as the column's times do, with NaN where a cell is missing.

    A date that ends in its year, as `12.2023`, `122023` and `31122023` do, is a number too, but
    not one that sorts as the date does.
    """
    numbers, unreadable = table.try_numbers(column)
    if unreadable.any():
        return table.dates(column)
    known = ~np.isnan(numbers)
    distinct, place = np.unique(numbers[known], return_inverse=True)
    digits = (distinct * 10_000).round(6) if (distinct < 13).all() else distinct
    starts, years = np.divmod(digits, 10_000)
    ends_in_year = (years % 1 == 0) & (years >= FIRST_YEAR) & (years <= LAST_YEAR)
    if not (ends_in_year & (starts >= 1)).all():
        return numbers
    readings = [years * 100 + starts] if (starts <= 12).all() else _as_days(starts, years)
    if len({np.argsort(each).tobytes() for each in readings}) > 1:
        cells = table.describe_cells(column, known, "may have the day or the month first")
        raise RefusedRowsError(f"{cells} Write the dates as 2024-01-31.")
    if readings:
        numbers[known] = readings[0][place]
    return numbers


def _as_days(starts: Numbers, years: Numbers) -> list[Numbers]:
    """The days with the day first, and with the month first, wherever all are then dates."""
    texts = [f"{x // 100:.0f}/{x % 100:.0f}/{y:.0f}" for x, y in zip(starts, years, strict=True)]
    readings = (
        [read_date(text, "dmy") for text in texts],
        [read_date(text, "mdy") for text in texts],
    )
    return [
        np.array(days, "datetime64[D]").astype(np.float64) for days in readings if None not in days
    ]
