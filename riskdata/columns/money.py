"""Reading amounts of money that need more than their own cell."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from riskdata.errors import ColumnSettingError, RefusedRowsError
from riskdata.table import Table
from riskdata.text import fold, show_all
from tailquote.messages import mention

_NO_TOP = ("inf", "infinity", "∞", "+", "unlimited")


def row_rates(
    table: Table, column: str, rates: Mapping[str, float], among: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """What one unit of each row's currency is worth."""
    known = {fold(code): rate for code, rate in rates.items()}
    if len(known) < len(rates):
        raise ColumnSettingError(
            f"{mention('rates')} gives a currency twice: {show_all(list(rates))}."
        )
    texts, index = table.distinct(column)
    found = np.array([known.get(fold(text), np.nan) for text in texts])[index]
    if (unknown := among & np.isnan(found)).any():
        needed = show_all([texts[at] for at in np.unique(index[unknown])])
        cells = table.describe_cells(column, unknown, "has no rate")
        raise RefusedRowsError(
            f"{cells} {mention('rates')} gives {show_all(list(rates))}, and not {needed}."
        )
    return found


def limits_in(table: Table, column: str, *, mixed_units: bool) -> NDArray[np.float64]:
    """Each row's limit, or the top of its band. It is infinite where there is none."""
    texts, index = table.distinct(column)
    bounded = np.array([fold(text) not in _NO_TOP for text in texts], bool)[index]
    tops = np.full(len(table), np.inf)
    tops[bounded] = table.take(bounded).numbers(column, mixed_units=mixed_units)
    return np.where(np.isnan(tops), np.inf, tops)
