"""Read a file's valuations as a history, and refuse one that can't be true."""

from collections.abc import Mapping

import numpy as np

from riskdata.columns.indexation import Days, holds_years, read_days, years_of
from riskdata.development.history import Flags, History, Integers, Numbers
from riskdata.errors import RefusedRowsError
from riskdata.table import Table
from riskdata.text import show

_MOST_PERIODS, _FIRST_MONTH, _LAST_MONTH = 1_200, 190_001, 219_912
_MONTHS_IN_A_PERIOD = (12, 6, 3, 1)


def months_of(days: Days) -> Integers:
    return days.astype("datetime64[M]").astype(np.int64)


def last_day(months: Integers) -> Days:
    return np.asarray((months + 1).astype("datetime64[M]").astype("datetime64[D]") - 1)


def first_days(table: Table, column: str, days: Days) -> Days:
    """The earliest that each loss can be: its day or, if only its year is given, 1 January."""
    by_year = holds_years(table, column)
    return days.astype("datetime64[Y]").astype("datetime64[D]") if by_year else days


def valuation_days(table: Table, column: str, order: Numbers, lost: Days) -> Days:
    """The day of each valuation. A year, a month or a period of development stands for its end."""
    if holds_years(table, column):
        return last_day(12 * (order.astype(np.int64) - 1970) + 11)
    whole = order.astype(np.int64)
    if whole.max() <= _MOST_PERIODS and (fractions := order != whole).any():
        cells = table.describe_cells(column, fractions, "is no date, and no whole period")
        raise RefusedRowsError(f"{cells} Developing needs each claim's age.")
    if ((whole >= _FIRST_MONTH) & (whole <= _LAST_MONTH)).all():
        return last_day(12 * (whole // 100 - 1970) + whole % 100 - 1)
    if whole.max() > _MOST_PERIODS:
        return read_days(table, column)
    years, place = np.unique(years_of(lost), return_inverse=True)
    periods, longest = whole + (whole.min() == 0), np.zeros(len(years), np.int64)
    np.maximum.at(longest, place, periods)
    # With the right length of period, every year's last valuation falls on about one date.
    length = min(_MONTHS_IN_A_PERIOD, key=lambda x: float(np.std(12 * years + x * longest)))
    return last_day(12 * (years[place] - 1970) + length * periods - 1)


def name_claim(table: Table, names: Mapping[str, str], rows: Flags) -> str:
    return f"claim {show(table.text(names['claim_id'], int(rows.argmax())))}"


def read_history(
    table: Table,
    names: Mapping[str, str],
    claim: Integers,
    lost: Days,
    valued: Days,
    amounts: Numbers,
    is_open: Flags,
) -> History:
    """The history of the claims that are numbered in `claim`. The others have a value for each row.

    A valuation with no amount, or a negative one, is passed over.
    """
    if (early := valued < lost).any():
        cells = table.describe_cells(names["valued"], early, "is before the loss")
        raise RefusedRowsError(
            f"{cells} The loss of {name_claim(table, names, early)} is dated {lost[early][0]}."
        )
    rows = np.lexsort((claim, valued))
    rows = rows[amounts[rows] >= 0]
    repeats = (np.diff(claim[rows]) == 0) & (np.diff(valued[rows]).astype(np.int64) == 0)
    for setting, values in (("target", amounts), ("open", is_open)):
        if len(clashes := rows[1:][repeats & (values[rows[1:]] != values[rows[:-1]])]):
            wrong = np.isin(np.arange(len(table)), clashes)
            fault = f"differs from that in another row of {name_claim(table, names, wrong)}"
            cells = table.describe_cells(names[setting], wrong, f"{fault} of the same date")
            raise RefusedRowsError(f"{cells} Keep one valuation for each date.")
    months = np.zeros(claim.max() + 1, np.int64)
    months[claim] = months_of(lost)
    # A valuation on the first of a month is of the month before.
    dates = months_of(valued[rows] - 1)
    return History.of(claim[rows], dates, amounts[rows], is_open[rows], months)
