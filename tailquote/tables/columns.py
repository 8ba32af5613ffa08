"""A portfolio's columns as numbers. A bad cell is refused by its row and column."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from numpy.typing import NDArray

from lossdist.arrays import FloatArray
from riskdata.errors import MAX_FAULTS, DataError, RiskError, RiskFault
from riskdata.text import fold, show, show_all
from tailquote.messages import mention

if TYPE_CHECKING:
    from riskdata.table import Table

LARGEST_AMOUNT = 1e100


def find_column(table: "Table", names: Sequence[object]) -> str | None:
    spelt = {fold(column).replace(" ", "_"): column for column in table.columns}
    wanted = (fold(name).replace(" ", "_") for name in names if isinstance(name, str))
    return next((spelt[name] for name in wanted if name in spelt), None)


def read_money(table: "Table", column: str | None, unset: float, insured: str | None) -> FloatArray:
    """A policy term as amounts. A cell that is a percentage is of the risk's sum insured."""
    if column is None or not (is_share := table.percentages(column)).any():
        return read_amounts(table, column, unset, LARGEST_AMOUNT)
    if insured is None:
        advice = f"Name what it is a percentage of with {mention('columns.sum_insured')}."
        refuse_cells(table, column, is_share, "an amount of money", advice)
    _check_one_currency(table, column)
    values = read_amounts(table, column, unset, LARGEST_AMOUNT, mixed_units=True)
    sums = table.try_numbers(insured)[0]
    if (wrong := is_share & (values > 1)).any():
        refuse_cells(table, column, wrong, "a percentage of up to 100")
    if (wrong := is_share & (table.percentages(insured) | ~(sums > 0))).any():
        refuse_cells(table, insured, wrong, "an amount above 0")
    values[is_share] *= sums[is_share]
    return values


def _check_one_currency(table: "Table", column: str) -> None:
    from riskdata.cells.units import usual_sign  # It needs polars, and an inline treaty doesn't.

    notation = table.notation_of(column)
    units = {*notation.numerals(column).units.drop_nulls(), *notation.formatted_rows(column)}
    if len(currencies := sorted({usual_sign(unit) for unit in units - {"%"}})) > 1:
        raise DataError(
            f"{table.name}: column {show(column)} mixes the currencies {show_all(currencies)}. "
            "Convert its amounts to one."
        )


def read_amounts(
    table: "Table",
    column: str | None,
    unset: float,
    most: float,
    *,
    may_be_blank: bool = True,
    mixed_units: bool = False,
) -> FloatArray:
    if column is None:
        return np.full(len(table), unset)
    values, unreadable = table.try_numbers(column, mixed_units=mixed_units)
    blank, is_limit = np.isnan(values) & ~unreadable, unset == np.inf
    # Systems write a limit of 0 for no limit and for no cover alike, so neither is presumed.
    fits = (values > 0 if is_limit else values >= 0) & (values <= most)
    wrong = ~(fits | blank & may_be_blank)
    if wrong.any():
        allowed = "a number above 0" if is_limit else "a number of 0 or more"
        refuse_cells(table, column, wrong, allowed + ", or a blank" * may_be_blank)
    return np.where(blank, unset, values)


def refuse_cells(
    table: "Table", column: str, wrong: NDArray[np.bool_], allowed: str, advice: str = ""
) -> NoReturn:
    message = f"It must be {allowed}. {advice}".rstrip()
    problems = [
        RiskFault(at, column, table.text(column, at), message, allowed)
        for at in np.flatnonzero(wrong)[:MAX_FAULTS].tolist()
    ]
    located = table.describe_cells(column, wrong, f"is not {allowed}")
    raise RiskError(f"{located} {advice}".rstrip(), problems)
