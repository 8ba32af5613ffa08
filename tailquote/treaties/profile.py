"""Exposure rating: a band's claims are its expected loss over its mean payment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from riskdata.errors import DataError
from riskdata.text import fold
from tailquote.quoting.errors import UnanswerableError
from tailquote.tables.columns import LARGEST_AMOUNT, read_amounts, refuse_cells
from tailquote.treaties.terms import MOST_LOSS_RATIO

if TYPE_CHECKING:
    from riskdata.table import Table


@dataclass(frozen=True, eq=False)
class Profile:
    """The premiums, loss ratios and any sums insured, with an item for each row."""

    premiums: FloatArray
    loss_ratios: FloatArray
    sums_insured: FloatArray | None = None

    def claims(self, mean_payments: FloatArray, rows: IntArray) -> FloatArray:
        losses = self.premiums * self.loss_ratios
        if (wrong := (losses > 0) & ~((mean_payments > 0) & (mean_payments < np.inf))).any():
            cause = (
                "its mean claim is infinite. Give it a policy limit or a sum insured"
                if mean_payments[wrong][0] > 0
                else "no claim on this model passes its deductible"
            )
            message = f"Row {rows[wrong][0]} has premium, and can't be rated: {cause}."
            raise UnanswerableError("premium", None, message, "a row with a finite mean payment")
        return np.asarray(losses / np.where(losses > 0, mean_payments, 1.0))


def read_profile(
    table: "Table",
    premium: str | None,
    loss_ratio: float | str | None,
    sum_insured: str | None,
    ends: Sequence[str | None],
) -> Profile:
    """A table's profile. `loss_ratio` is a number or a column. `ends` is two columns, or none."""
    if premium is None:
        raise DataError(f"{table.name} has no column 'premium'. Name the one that holds premiums.")
    if isinstance(loss_ratio, str):
        ratios = table.try_numbers(loss_ratio, mixed_units=True)[0]
        if (wrong := ~((ratios >= 0) & (ratios <= MOST_LOSS_RATIO))).any():
            refuse_cells(table, loss_ratio, wrong, "a loss ratio such as 60% or 0.6")
    else:
        ratios = np.full(len(table), loss_ratio)
    sums = None
    if ends:
        low, high = (_money(table, str(end), "Give an open band its likely end.") for end in ends)
        if (wrong := (high < low) | (high == 0)).any():
            refuse_cells(table, str(ends[1]), wrong, "above 0, and at least the band's lower end")
        sums = (low + high) / 2
    elif sum_insured:
        sums = _money(table, sum_insured)
        if not sums.all():
            refuse_cells(table, sum_insured, np.equal(sums, 0), "an amount above 0")
    return Profile(_money(table, premium), ratios, sums)


def with_sums_insured(table: "Table", column: str, sums: FloatArray) -> "Table":
    """The table, with the bands' sums insured under the name by which a model knows them."""
    import polars as pl  # An inline treaty doesn't need it.

    from riskdata.table import Joined

    frame = table.frame.drop(each for each in table.columns if fold(each) == fold(column))
    # The file's notation keeps its own copy of each column, and can't see the new one.
    own = type(table).from_frame(pl.DataFrame({column: sums}), table.name)
    joined = Joined(table.name, column, (column,), table.row_numbers, own.notation)
    return replace(table, frame=frame.hstack(own.frame), joined=joined)


def capped_limits(
    table: "Table",
    column: str | None,
    deductibles: FloatArray,
    limits: FloatArray,
    sums: FloatArray,
) -> FloatArray:
    """Policy limits under which no claim exceeds its sum insured."""
    if column and (wrong := deductibles >= sums).any():
        refuse_cells(table, column, wrong, "less than the sum insured")
    return np.minimum(limits, sums - deductibles)


def _money(table: "Table", column: str, advice: str = "") -> FloatArray:
    if (wrong := table.percentages(column) | np.isnan(table.try_numbers(column)[0])).any():
        refuse_cells(table, column, wrong, "an amount of money", advice)
    return read_amounts(table, column, np.nan, LARGEST_AMOUNT, may_be_blank=False)
