"""Bringing the amounts of each row to the prices of one date."""

from dataclasses import dataclass
from datetime import date
from decimal import ROUND_CEILING, Context
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from riskdata.cells.dates import FIRST_YEAR, LAST_YEAR
from riskdata.columns.price_index import PriceIndex, checked_index, in_words, is_by_year
from riskdata.errors import ColumnSettingError, DataError, RefusedRowsError
from riskdata.notation import fraction
from riskdata.table import Table
from riskdata.text import fold, show_all

Days = NDArray[np.datetime64]
Numbers = NDArray[np.float64]

_DAYS_IN_A_YEAR = 365.25
_CLAIMS_THAT_SHOW_A_GAP = 5


def holds_years(table: Table, column: str) -> bool:
    numbers, unreadable = table.try_numbers(column)
    known = numbers[~np.isnan(numbers)]
    are_years = (known % 1 == 0) & (known >= FIRST_YEAR) & (known <= LAST_YEAR)
    return bool(len(known) and are_years.all() and not unreadable.any())


def read_days(table: Table, column: str) -> Days:
    """Each cell's day, or NaT where it is missing. A year alone is its 1 July."""
    by_year = holds_years(table, column)
    years = table.numbers(column) if by_year else table.dates(column)
    known = np.nan_to_num(years, nan=1970)
    start, end = ((known + x - 1970) // 1 for x in (0, 1))
    first, last = (
        x.astype(int).astype("datetime64[Y]").astype("datetime64[D]") for x in (start, end)
    )
    length = (last - first).astype(int)
    gone = length - 184 if by_year else np.rint(known % 1 * length).astype(int)
    return np.where(
        np.isnan(years), np.datetime64("NaT", "D"), first + gone.astype("timedelta64[D]")
    )


def years_of(days: Days) -> NDArray[np.int64]:
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


@dataclass(frozen=True)
class Indexation:
    index: PriceIndex
    as_at: date

    def row_factors(self, table: Table, column: str, days: Days) -> Numbers:
        """What each row's amounts are multiplied by. NaN where it has no date."""
        index, factors = self.index, self.factors(days)
        if isinstance(index, dict):
            covers = f"The index runs from {min(index)} to {max(index)}. Extend it."
            if np.isnan(self._levels(np.array([self.as_at], "datetime64[D]"))).any():
                raise ColumnSettingError(f"There is no index for {self.as_at}. {covers}")
            if (outside := np.isnan(factors) & ~np.isnat(days)).any():
                cells = table.describe_cells(column, outside, "has no index")
                raise RefusedRowsError(f"{cells} {covers}")
        return factors

    def highest_in(self, years: NDArray[np.int64]) -> Numbers:
        """The most by which a claim of any day in each year is multiplied.

        A reporting threshold held on the days that had no claim too.
        """
        distinct, place = np.unique(years, return_inverse=True)
        days = (np.arange(f"{x}-01-01", f"{x + 1}-01-01", dtype="datetime64[D]") for x in distinct)
        return np.array([np.fmax.reduce(self.factors(each)) for each in days])[place]

    def highest_threshold(self, threshold: float, days: Days) -> float:
        """The amount above which a listing of claims over `threshold` is complete in every year."""
        return rounded_up(threshold * float(self.highest_in(years_of(days)).max()))

    def hidden_threshold(self, amounts: Numbers, days: Days, above: float) -> float | None:
        """The smallest claim, if unlisted smaller ones would be indexed to more than `above`.

        `amounts` are before indexation.
        """
        if not (above and len(amounts := amounts[amounts > 0])):
            return None
        smallest = float(amounts.min())
        gap = self.highest_threshold(smallest, days) / above
        # A gap under the smallest claim is chance, unless as wide a stretch over it holds several.
        return smallest if (amounts < smallest * gap).sum() >= _CLAIMS_THAT_SHOW_A_GAP else None

    def note(self, factors: Numbers) -> str:
        note = f"Amounts were indexed to {self.as_at} {in_words(self.index)}"
        if not len(factors):
            return f"{note}."
        return f"{note}, with factors from {factors.min():.4g} to {factors.max():.4g}."

    def factors(self, days: Days) -> Numbers:
        as_at = np.array([self.as_at], "datetime64[D]")
        if isinstance(self.index, dict):
            return self._levels(as_at) / self._levels(days)
        years = (as_at - days) / np.timedelta64(1, "D") / _DAYS_IN_A_YEAR
        return np.asarray((1 + self.index) ** years)

    def _levels(self, days: Days) -> Numbers:
        """Each day's level. A year's holds all year; between entries, the growth rate is fixed."""
        assert isinstance(self.index, dict)
        unit = "datetime64[Y]" if is_by_year(self.index) else "datetime64[D]"
        known, asked = (np.array(x, unit).astype(np.int64) for x in (list(self.index), days))
        logs = np.interp(asked, known, np.log(list(self.index.values())), np.nan, np.nan)
        return np.asarray(np.exp(logs))


def rounded_up(threshold: float) -> float:
    """The threshold rounded up to six digits, to be typed as `given_above` and matched exactly."""
    return float(Context(6, ROUND_CEILING).create_decimal(f"{threshold:.12g}"))


def names_a_file(index: object) -> bool:
    return isinstance(index, PathLike) or (isinstance(index, str) and fraction(index) is None)


def index_in(table: Table) -> PriceIndex:
    """The price index in a table that has a column `year` or `date`, and one of levels."""
    named = {fold(column): column for column in table.columns}
    when = named.get("date") or named.get("year")
    others = [column for column in table.columns if column != when]
    column = named.get("index") or (others[0] if len(others) == 1 else None)
    if when is None or column is None:
        raise DataError(
            f"An index needs the columns 'year' (or 'date') and 'index', and {table.name} has "
            f"{show_all(table.columns)}."
        )
    table.check_no_percentages(column, "Give the index's level, such as 104.2, and not its change.")
    days, levels = read_days(table, when), table.numbers(column)
    keys = (years_of(days) if holds_years(table, when) else days).astype(str)
    is_repeat = ~np.isin(np.arange(len(keys)), np.unique(keys, return_index=True)[1])
    for name, wrong, fault in (
        (when, np.isnat(days), "is no year or date"),
        (when, is_repeat, "is repeated"),
        (column, ~(levels > 0), "is not a level above 0"),
    ):
        if wrong.any():
            raise RefusedRowsError(table.describe_cells(name, wrong, fault))
    try:
        return checked_index(dict(zip(keys.tolist(), levels.tolist(), strict=True)))
    except ValueError as error:
        raise DataError(f"The index in {table.name} {error}.") from None
