"""Exposure rating: a band's claims are its expected loss over its mean payment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from riskdata.errors import DataError
from riskdata.text import fold, show
from tailquote.quoting.errors import UnanswerableError
from tailquote.tables.columns import LARGEST_AMOUNT, read_amounts, refuse_cells
from tailquote.treaties.terms import MOST_LOSS_RATIO

if TYPE_CHECKING:
    from riskdata.table import Table

_MOST_BANDS = 100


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
    premiums, sums = _money(table, premium), None
    # A band with no premium costs nothing, whatever else it has or lacks.
    filled = table.take(premiums > 0) if premiums.any() else table
    if ends:
        low, high = (_money(filled, str(end), "Give an open band its likely end.") for end in ends)
        if (wrong := (high < low) | (high == 0)).any():
            refuse_cells(filled, str(ends[1]), wrong, "above 0, and at least the band's lower end")
        sums = (low + high) / 2
    elif sum_insured:
        sums = _money(filled, sum_insured)
        if not sums.all():
            refuse_cells(filled, sum_insured, np.equal(sums, 0), "an amount above 0")
    if sums is not None and len(filled) < len(table):
        sums = sums[np.maximum(np.cumsum(premiums > 0) - 1, 0)]
    return Profile(premiums, ratios, sums)


def outside_bands(table: "Table", column: str, profile: Profile) -> Iterator[str]:
    """A message if the table has bands, and the sums insured don't lie in them."""
    from riskdata.inference.grouped_claims import band_ends
    from riskdata.inference.row_evidence import SpareColumns

    spare, sums = SpareColumns(table, [column]), profile.sums_insured
    assert sums is not None
    few = (name for name in spare.names if table.frame[name].n_unique() <= _MOST_BANDS)
    numbers = {name: x for name in few if (x := spare.numbers(name)) is not None}
    for low, top in band_ends(numbers):
        wrong = ((sums < numbers[low]) | (sums > numbers[top])) & (profile.premiums > 0)
        if wrong.any():
            cells = table.describe_cells(
                column, wrong, f"is outside its band, from {show(low)} to {show(top)}"
            )
            yield (
                f"{cells} It must be one risk's sum insured. Divide a band's total by its number "
                "of risks."
            )
        return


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
