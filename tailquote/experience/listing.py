"""A listing's claims, indexed and put in their years. A bad row is refused, and never left out."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from lossdist.arrays import FloatArray, IntArray
from riskdata.columns.checks import CheckedColumns
from riskdata.columns.developing import Developed, presumed_threshold
from riskdata.columns.indexation import rounded_up, years_of
from riskdata.columns.price_index import PriceIndex
from riskdata.columns.settings import Role
from riskdata.errors import RefusedRowsError
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.row_checks import row_warnings
from riskdata.reconciliation import Step
from riskdata.table import Table
from tailquote.experience.outcomes import Outcomes, outcomes_of
from tailquote.experience.terms import BurnTerms
from tailquote.experience.years import Years
from tailquote.tables.columns import LARGEST_AMOUNT


class _ListingSettings(DataSettings):
    year: Annotated[str | None, Role("years")] = None
    policy_limit: Annotated[str | None, Role("limits", is_money=True)] = None
    alae: Annotated[str | None, Role("numbers", is_money=True, is_paid=True)] = None
    threshold: Annotated[
        float | str | None, Role("numbers", or_amount=True, is_money=True, is_threshold=True)
    ] = None
    """A threshold, or a column of them. Unlike a truncation, a claim may settle below it."""


@dataclass(frozen=True, eq=False)
class Listing:
    """An entry for each claim. Amounts are indexed."""

    row: IntArray
    day: NDArray[np.datetime64]
    place: IntArray
    """The position of each claim's year, among the years."""
    amount: FloatArray
    """Each claim's amount as it is reported, up to any policy limit."""
    unindexed: FloatArray
    alae: FloatArray
    factor: FloatArray
    complete_above: float
    presumed_threshold: float | None
    """The smallest claim before indexation, where that had to stand for the threshold."""
    notes: tuple[str, ...]
    doubts: tuple[tuple[str, str], ...]
    """The code and message of each sign that a row is not one claim, or not its final cost."""
    outcomes: Outcomes
    developed: Developed | None
    steps: tuple[Step, ...]

    @property
    def largest_expected(self) -> float:
        """The largest final cost that is expected of a developed claim."""
        return float(self.developed.costs.draws.mean(axis=1).max()) if self.developed else 0.0

    @property
    def widening(self) -> float:
        return self.developed.record.widening if self.developed else 1.0


def read_listing(table: Table, terms: BurnTerms, index: PriceIndex | None, years: Years) -> Listing:
    columns = terms.columns.model_dump()
    # A listing may give only each claim's year, and one column can't have two settings.
    if columns["year"] and table.resolve(columns["year"]) == table.resolve(columns["date"]):
        columns["year"] = None
    if terms.develop:  # Only a history needs one threshold for all as a value of each row.
        columns["threshold"] = columns["threshold"] or terms.threshold
    own_terms = terms.model_dump(include={"as_at", "develop", "development"})
    settings = _ListingSettings(target=columns.pop("amount"), index=index, **own_terms, **columns)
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
    settled = ("rows_threshold", "open_claims" if "development" in years.given else "")
    doubts = [(x.code, x.message) for x in row_warnings(table, settings) if x.code not in settled]
    developed = checked.developed
    doubts += checked.warnings

    values = {setting: each[usable] for setting, each in checked.values.items()}
    amount, factor = values.get("reported", values["target"]), checked.index_factors[usable]
    threshold, presumed = terms.threshold, None
    if threshold is None and "threshold" not in names:
        threshold = presumed = presumed_threshold(amount / factor)
    highest_in = checked.indexation.highest_in if checked.indexation else np.ones_like
    highest = highest_in(years_of(values["date"]))
    own = values["threshold"] / factor if threshold is None else np.full(len(amount), threshold)
    thresholds = [
        *(own * highest),
        *((threshold or 0.0) * highest_in(years.year)),
        *values.get("net_of", ()),
        developed.floor if developed else 0.0,
    ]
    complete_above = float(np.nanmax([0.0, *thresholds]))
    limits = np.full(len(table), np.inf)
    if "policy_limit" in names:
        refuse(
            "policy_limit",
            usable & ~(checked.values["policy_limit"] > 0),
            "is no limit above 0",
            "Leave it empty for none.",
        )
        # A limit is in the money of its own day, and applies above any deductible.
        limits[usable] = values["policy_limit"] / factor + values.get("net_of", 0)
    capped, steps = np.minimum(amount, limits[usable]), list(checked.steps)
    place, alae = np.searchsorted(years.year, year), checked.values.get("alae", 0 * year)
    outcomes = outcomes_of(checked, place, alae, limits, years)
    if "policy_limit" in names or developed:
        what = ["with late claims"] * bool(outcomes.is_late.any()) + ["up to policy limits"] * (
            "policy_limit" in names
        )
        own = {
            "rows": round(len(outcomes.amount) / outcomes.copies),
            "amount": outcomes.amount.sum() / outcomes.copies,
        }
        steps += [Step(what=", and ".join(what).capitalize(), **own)] if what else []
    return Listing(
        table.row_numbers[usable],
        values["date"],
        place[usable],
        capped,
        amount / factor,
        alae[usable].astype(np.float64),
        factor,
        rounded_up(complete_above) if checked.indexation else complete_above,
        presumed,
        checked.notes,
        tuple(doubts),
        outcomes,
        developed,
        tuple(steps),
    )
