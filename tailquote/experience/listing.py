"""A listing's claims, indexed and put in their years. A bad row is refused, and never left out."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from lossdist.arrays import FloatArray, IntArray
from riskdata.columns.checks import CheckedColumns
from riskdata.columns.indexation import rounded_up, years_of
from riskdata.columns.price_index import PriceIndex
from riskdata.columns.settings import Role
from riskdata.errors import RefusedRowsError
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.row_checks import row_warnings
from riskdata.table import Table
from tailquote.experience.terms import BurnTerms
from tailquote.experience.years import Years
from tailquote.tables.columns import LARGEST_AMOUNT

# A book from the ground up has claims far smaller than its median, and a listing has none.
_LISTED_SHARE_OF_MEDIAN = 0.1


class _ListingSettings(DataSettings):
    year: Annotated[str | None, Role("numbers")] = None
    alae: Annotated[str | None, Role("numbers", is_money=True, is_paid=True)] = None
    threshold: Annotated[str | None, Role("numbers", is_money=True)] = None
    """The column of thresholds. Unlike a truncation, it allows listed claims that settled lower."""


@dataclass(frozen=True, eq=False)
class Listing:
    """An entry for each claim. Amounts are indexed."""

    row: IntArray
    day: NDArray[np.datetime64]
    place: IntArray
    """The position of each claim's year, among the years."""
    amount: FloatArray
    alae: FloatArray
    factor: FloatArray
    complete_above: float
    presumed_threshold: float | None
    """The smallest claim before indexation, where that had to stand for the threshold."""
    notes: tuple[str, ...]
    doubts: tuple[tuple[str, str], ...]
    """The code and message of each sign that a row is not one claim."""


def read_listing(table: Table, terms: BurnTerms, index: PriceIndex | None, years: Years) -> Listing:
    columns = terms.columns.model_dump()
    # A listing may give only each claim's year, and one column can't have two settings.
    if columns["year"] and table.resolve(columns["year"]) == table.resolve(columns["date"]):
        columns["year"] = None
    settings = _ListingSettings(
        target=columns.pop("amount"), index=index, as_at=terms.as_at, **columns
    )
    checked = CheckedColumns(table, settings, counts=False)
    for fault in checked.faults.values():
        raise fault
    names, usable = checked.names, checked.usable

    def refuse(setting: str, wrong: NDArray[np.bool_], fault: str, advice: str) -> None:
        if wrong.any():
            raise RefusedRowsError(f"{table.describe_cells(names[setting], wrong, fault)} {advice}")

    table.check_no_risk_was_skipped([names["target"], names["date"]])
    for setting in names.keys() & {"target", "alae", "threshold"}:
        table.check_no_percentages(names[setting])
    for each in checked.left_out:
        rows = np.isin(table.row_numbers, each.row_numbers)
        if each.fault == "missing":
            refuse("target", rows, "is no amount", "Fill it in, with 0 for none.")
        advice = "Correct it or, if rows are payments and recoveries, add them up as transactions."
        refuse("target", rows, "leaves its claim with a negative amount", advice)
    for setting in names.keys() & {"target", "alae"}:
        is_huge = usable & (checked.values[setting] > LARGEST_AMOUNT)
        refuse(setting, is_huge, "is too large to be a claim", "Correct it.")
    year = checked.values["year"] if "year" in names else years_of(checked.values["date"])
    refuse(
        "year" if "year" in names else "date",
        usable & ~np.isin(year, years.year),
        "is in a year that has no premium",
        "Add that year to the years, or take its claims out of the listing.",
    )
    doubts = [each for each in row_warnings(table, settings) if each[0] != "rows_threshold"]

    values = {setting: each[usable] for setting, each in checked.values.items()}
    amount, factor = values["target"], checked.index_factors[usable]
    threshold, presumed = terms.threshold, None
    if threshold is None and "threshold" not in names:
        threshold = presumed = _presumed_threshold(amount / factor)
    highest_in = checked.indexation.highest_in if checked.indexation else np.ones_like
    highest = highest_in(years_of(values["date"]))
    own = values["threshold"] / factor if threshold is None else np.full(len(amount), threshold)
    thresholds = [
        *(own * highest),
        *((threshold or 0.0) * highest_in(years.year)),
        *values.get("net_of", ()),
    ]
    complete_above = float(np.nanmax([0.0, *thresholds]))
    return Listing(
        table.row_numbers[usable],
        values["date"],
        np.searchsorted(years.year, year[usable]),
        amount,
        values.get("alae", np.zeros(len(amount))),
        factor,
        rounded_up(complete_above) if checked.indexation else complete_above,
        presumed,
        checked.notes,
        tuple(doubts),
    )


def _presumed_threshold(amounts: FloatArray) -> float:
    """The smallest claim, or 0 for a book from the ground up."""
    if not len(paid := amounts[amounts > 0]):
        return 0.0
    return float(paid.min()) if paid.min() > _LISTED_SHARE_OF_MEDIAN * np.median(paid) else 0.0
