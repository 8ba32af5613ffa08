"""Bring a file's claims to their final costs, from their history or by the user's factors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskdata.columns.indexation import Days, holds_years, years_of
from riskdata.columns.settings import ColumnSettings
from riskdata.columns.stated_development import StatedDevelopment
from riskdata.columns.valuations import (
    first_days,
    last_day,
    months_of,
    name_claim,
    read_history,
    valuation_days,
)
from riskdata.development import summary
from riskdata.development.checks import back_test, widening
from riskdata.development.final_costs import FinalCosts, copies_for, generator, spread_around
from riskdata.development.history import Flags, History, Integers, Numbers
from riskdata.development.late_claims import LateClaims
from riskdata.development.moves import LEAST_EXAMPLES, Examples, develop
from riskdata.development.record import Development
from riskdata.errors import DataError, RefusedRowsError
from riskdata.table import Table
from riskdata.text import fold, show_all
from tailquote.messages import mention

# A book from the ground up has claims far smaller than its median, and a listing has none.
_LISTED_SHARE_OF_MEDIAN = 0.1
_IN_ORDER = (
    "Claims were indexed from their dates of loss and then developed. So inflation up to "
    "settlement counts once, as part of the development."
)


@dataclass(frozen=True, eq=False)
class Developed:
    rows: Integers
    """The table's row for each claim in `costs`."""
    costs: FinalCosts
    record: Development
    history: History | None = None
    floor: float = 0.0
    """What every year's claims had to pass to be in the history, if that is one amount."""
    warnings: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, eq=False)
class ReportedClaims:
    """The columns of a table as they were read, with a value for every row."""

    table: Table
    settings: ColumnSettings
    names: Mapping[str, str]
    values: Mapping[str, NDArray[Any]]
    index_factors: Numbers

    @property
    def amounts(self) -> Numbers:
        """Each row's amount, or 1 where claims are only counted."""
        return self.values.get("target", np.ones(len(self.table)))

    @property
    def may_move(self) -> Flags:
        every = np.ones(len(self.table), np.bool_)
        return np.asarray(self.values.get("open", every) & ~self.values.get("censored", ~every))

    def open_share(self, rows: Integers) -> float | None:
        if "open" not in self.values:
            return None
        amounts = self.amounts[rows]
        return float(amounts[self.values["open"][rows]].sum() / max(amounts.sum(), 1e-300))


def presumed_threshold(amounts: Numbers) -> float:
    """The smallest claim, or 0 for a book from the ground up."""
    if not len(paid := amounts[amounts > 0]):
        return 0.0
    return float(paid.min()) if paid.min() > _LISTED_SHARE_OF_MEDIAN * np.median(paid) else 0.0


def from_history(given: ReportedClaims, claim: Integers, latest: Flags) -> Developed:
    """Develop the claims by their own history. `latest` marks one row of each, its last."""
    table, names, has_status = given.table, given.names, "open" in given.values
    rows = np.flatnonzero(latest)[np.argsort(claim[latest])]
    lost = first_days(table, names["date"], given.values["date"])[rows][claim]
    valued = valuation_days(table, names["valued"], given.values["valued"], lost)
    history = read_history(table, names, claim, lost, valued, given.amounts, given.may_move)
    floors, floor = _floors(given, rows, history)
    history = history.once_above(floors)
    rows, history = rows[history.known[:, -1]], history.take(history.known[:, -1])
    _check_enough(given, rows, history)

    years = years_of(lost[rows])
    draws, still_open = develop(history, copies_for(len(history)), generator(0))
    stated, age = given.settings.development, history.ages[:, -1]
    if stated:
        oldest = np.full(len(rows), (age.max() + 1) * history.step)
        further = spread_around(*_stated(stated, (oldest - 1) // 12, oldest), draws.shape[1])
        draws = np.where(still_open | (stated.claims == "all"), draws * further, draws)
    late = LateClaims.of(history, np.unique(years, return_inverse=True)[1])
    reported, is_open = history.amounts[:, -1], history.is_open[:, -1]
    costs = FinalCosts(reported, _capped(given, rows, draws), is_open, age, history.step, late)

    has_amounts = "target" in given.values
    month, tests = back_test(history, has_amounts=has_amounts)
    warnings = [*summary.reopening(history)]
    if not stated and has_amounts:
        warnings += summary.unfinished(history, costs, still_open, has_status=has_status)
    warnings += [
        (
            "back_test_missed",
            f"With the last valuations hidden, the development missed a figure. {each.figure}: "
            f"{each.predicted:,.0f} predicted, and {each.actual:,.0f} seen. Reserving or reporting "
            "may have changed, and then older claims are no guide to those now open.",
        )
        for each in [each for each in tests if each.parts][:1]
    ]
    share = given.open_share(rows)
    record = Development(
        basis="developed",
        in_words=_history_in_words(given, costs, floor),
        open_share=summary.moving_share(history) if share is None else share,
        valued=valued.max().item(),
        years=tuple(summary.by_year(costs, years, has_status=has_status)),
        ages=tuple(summary.by_age(costs)),
        back_test_from=last_day(np.array(month)).item() if tests else None,
        back_test=tuple(tests),
        widening=widening(history, costs) if has_amounts else 1.0,
    )
    return Developed(rows, costs, record, history, floor, tuple(warnings))


def _floors(given: ReportedClaims, rows: Integers, history: History) -> tuple[Numbers, float]:
    """What each claim had to pass to be known, and the same as one amount if it is one.

    One threshold is taken at its highest once indexed, so that every year has the same.
    """
    roles, factors = given.settings.roles(), given.index_factors[rows]
    own = [values[rows] for name, values in given.values.items() if roles[name].is_threshold]
    floors = np.max(own, axis=0) if own else np.zeros(len(rows))
    if not own and "target" in given.values:
        peaks = np.nan_to_num(history.amounts).max(axis=1)
        floors = presumed_threshold(peaks / factors) * factors
    # A claim that is recorded at its threshold has passed it. With a deductible, it has not.
    edge = 1.0 if "net_of" in given.values else 1 - 1e-9
    if not np.allclose(floors / factors, floors[0] / factors[0]):
        return np.where(floors > 0, edge * floors, -1.0), 0.0
    return np.full(len(rows), edge * floors.max() or -1.0), float(floors.max())


def _check_enough(given: ReportedClaims, rows: Integers, history: History) -> None:
    if not len(rows):
        raise RefusedRowsError(f"{given.table.name} has no claim that has passed its threshold.")
    examples, is_open = len(Examples.of(history).age), history.is_open[:, -1]
    if len(history.dates) < 2 or (is_open.any() and examples < LEAST_EXAMPLES):
        first = np.arange(len(given.table)) == rows[is_open.argmax()]
        raise RefusedRowsError(
            f"{given.table.name} has too few ages to learn from, so "
            f"{name_claim(given.table, given.names, first)} can't be developed. It shows "
            f"{examples} steps of an open claim from one valuation to a later one, and "
            f"{mention('develop')} needs {LEAST_EXAMPLES}. Give the earlier valuations too, or "
            f"state factors with {mention('development')} instead."
        )


def _history_in_words(given: ReportedClaims, costs: FinalCosts, floor: float) -> str:
    words = (
        f"The {costs.is_open.sum():,} open claims were developed as others of their age and size "
        "were."
    )
    if "open" not in given.values:
        words = (
            "No column marks the open claims, so any claim was taken to be able to move, as often "
            "and as far as others of its age and size did."
        )
    if stated := given.settings.development:
        whose = "every claim" if stated.claims == "all" else "those not closed by the oldest age"
        words += f" A further factor was applied to {whose}."
    if "target" in given.values:
        words += f" {_change(costs)}"
    if (late := costs.late.expected.sum()) >= 0.5:
        awaited = f"pass {floor:,.6g}" if floor else "be reported"
        words += f" About {late:,.0f} more claims are still to {awaited}, and are allowed for."
    return words if given.settings.index is None else f"{words} {_IN_ORDER}"


def from_factors(given: ReportedClaims, stated: StatedDevelopment, usable: Flags) -> Developed:
    """Develop one extract's claims by the user's factors."""
    rows, has_status = np.flatnonzero(usable), "open" in given.values
    reported, is_open = given.amounts[rows], given.may_move[rows]
    years, valued, when = np.zeros(len(rows), np.int64), None, ""
    age, months = years, years
    if "date" in given.values:
        years, valued = years_of(given.values["date"][rows]), _valuation(given, rows)
        age, months = years_of(valued) - years, months_of(valued) + 1 - 12 * (years - 1970)
        when = f" Ages are as at {valued}" + (
            ", the latest loss." if "valued" not in given.values else "."
        )
    factors, spreads = _stated(stated, age, months)
    whose = "open claims, and closed ones stay as they are" if has_status else "all claims"
    if has_status and stated.claims == "all":
        whose = "all claims, and what they add to an age's total is put on its open claims"
        total, on_open = (np.bincount(age, reported * x)[age] for x in (1, is_open))
        loaded = 1 + (factors - 1) * total / np.where(on_open > 0, on_open, np.nan)
        # Where the open claims can't carry the change, every claim of that age shares it.
        is_open, factors = is_open | ~(loaded > 0), np.where(loaded > 0, loaded, factors)
    moved = spread_around(factors, spreads, copies_for(len(rows)) if spreads.any() else 1)
    draws = _capped(given, rows, reported[:, None] * np.where(is_open[:, None], moved, 1.0))
    late = LateClaims.none(len(rows), len(np.unique(years)))
    costs = FinalCosts(reported, draws, is_open, age, 12, late)
    words = (
        f"The stated factors are for {whose}.{when * stated.is_by_age} {_change(costs)} No claims "
        "were added for late reports, and ranges take the factors as exact."
    )
    if not spreads.any():
        words += " With no spread, a high layer is likely to be priced too low."
    record = Development(
        basis="developed",
        in_words=words if given.settings.index is None else f"{words} {_IN_ORDER}",
        open_share=given.open_share(rows),
        valued=None if valued is None else valued.item(),
        years=() if valued is None else (*summary.by_year(costs, years, has_status=has_status),),
        ages=() if valued is None else tuple(summary.by_age(costs)),
    )
    return Developed(rows, costs, record)


def _valuation(given: ReportedClaims, rows: Integers) -> Days:
    """The day of an extract: its latest valuation, or else its latest loss."""
    table, names, days = given.table, given.names, given.values["date"][rows]
    if "valued" in given.values:
        lost, own = first_days(table, names["date"], days), table.take(rows)
        valued = valuation_days(own, names["valued"], given.values["valued"][rows], lost)
        if (early := valued < lost).any():
            raise RefusedRowsError(own.describe_cells(names["valued"], early, "is before the loss"))
        return np.asarray(valued.max())
    latest = np.asarray(days.max())
    return (
        last_day(months_of(latest) // 12 * 12 + 11) if holds_years(table, names["date"]) else latest
    )


def _stated(stated: StatedDevelopment, age: Integers, months: Integers) -> tuple[Numbers, Numbers]:
    """Each claim's factor and spread. The year of loss is age 0, and the last factor holds on."""
    ages = np.array(stated.age or [0])
    at, known = (months, stated.months) if stated.months else (age, ages - ages[0])
    spreads = np.interp(at, known, stated.spread or np.zeros(len(known)))
    return np.exp(np.interp(at, known, np.log(stated.factor))), spreads


def _capped(given: ReportedClaims, rows: Integers, draws: Numbers) -> Numbers:
    insured = given.values.get("sum_insured")
    return draws if insured is None else np.minimum(draws, insured[rows, None])


def _change(costs: FinalCosts) -> str:
    before, after = costs.reported.sum(), costs.draws.mean(axis=1).sum()
    return f"The cost went from {before:,.0f} to {after:,.0f}."


def development_in(table: Table) -> dict[str, Any]:
    """The setting in a table with a row for each age."""
    named = {fold(column): column for column in table.columns}
    unknown = named.keys() - StatedDevelopment.model_fields.keys()
    if unknown or "factor" not in named:
        raise DataError(
            "Development factors need the columns 'age' (or 'months') and 'factor', and may have "
            f"'spread' and 'claims'. {table.name} has {show_all(table.columns)}."
        )
    found: dict[str, Any] = {}
    if column := named.pop("claims", None):
        found["claims"] = " and ".join(sorted({fold(x) for x in table.distinct(column)[0]}))
    for name, column in named.items():
        values = table.numbers(column)
        if (blank := np.isnan(values)).any():
            raise RefusedRowsError(table.describe_cells(column, blank, "is no number"))
        found[name] = values
    if (ages := found.get("age", found.get("months"))) is not None:
        found = {x: y if x == "claims" else y[np.argsort(ages)] for x, y in found.items()}
    return {x: y if x == "claims" else y.tolist() for x, y in found.items()}
