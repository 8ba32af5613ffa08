"""The years of experience: each one's premium, and how far its claims have developed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lossdist.arrays import FloatArray, IntArray
from riskdata.cells.dates import FIRST_YEAR, LAST_YEAR
from riskdata.errors import DataError, RefusedRowsError
from riskdata.table import Table
from riskdata.text import show_all
from tailquote.tables.columns import find_column

COLUMNS = ("year", "premium", "development", "on_level", "count_development")
_LEAST_FACTOR, _MOST_FACTOR = 0.01, 100
_LEAST_PREMIUM, _MOST_PREMIUM = 1e-6, 1e18


@dataclass(frozen=True, eq=False)
class Years:
    """Each year's premium and development factors, in order of year."""

    year: IntArray
    premium: FloatArray
    """Each year's premium, on-level."""
    development: FloatArray
    count_development: FloatArray
    given: frozenset[str]
    """Which of `COLUMNS` the table had."""
    unused: tuple[str, ...]
    has_unused_factors: bool = False

    def __len__(self) -> int:
        return len(self.year)

    def undeveloped(self) -> "Years":
        """The years without their factors, for claims that are developed one by one."""
        ones, typed = np.ones(len(self)), self.given & {"development", "count_development"}
        return Years(
            self.year, self.premium, ones, ones, self.given - typed, self.unused, bool(typed)
        )


def read_years(table: Table) -> Years:
    spellings = {name: [name, name.replace("_", "-")] for name in COLUMNS}
    found = {name: x for name in COLUMNS if (x := find_column(table, spellings[name]))}
    if not ({"year", "premium"} <= found.keys() and len(table)):
        raise DataError(
            f"{table.name} needs a row for each year, with the columns 'year' and 'premium'. It "
            f"has {len(table):,} rows, and the columns {show_all(table.columns)}."
        )
    table.check_no_risk_was_skipped([found["year"], found["premium"]])

    def refuse(name: str, wrong: NDArray[np.bool_], fault: str) -> None:
        if wrong.any():
            raise RefusedRowsError(table.describe_cells(found[name], wrong, fault))

    def factors(name: str, unset: FloatArray) -> FloatArray:
        if name not in found:
            return unset
        values = table.numbers(found[name])
        fits = (values >= _LEAST_FACTOR) & (values <= _MOST_FACTOR)
        refuse(name, ~fits, "is not a factor such as 1.15, or 1 for none")
        return values

    year, premium = table.years(found["year"]), table.money(found["premium"])
    refuse("year", ~np.isin(year, range(FIRST_YEAR, LAST_YEAR + 1)), "is not a year such as 2024")
    order = np.unique(year, return_index=True)[1]
    refuse("year", ~np.isin(np.arange(len(year)), order), "is repeated")
    is_premium = (premium >= _LEAST_PREMIUM) & (premium <= _MOST_PREMIUM)
    refuse("premium", ~is_premium, "is not a premium above 0")
    ones = np.ones(len(year))
    development = factors("development", ones)
    return Years(
        year[order].astype(np.int64),
        (premium * factors("on_level", ones))[order],
        development[order],
        factors("count_development", development)[order],
        frozenset(found),
        tuple(column for column in table.columns if column not in found.values()),
    )
