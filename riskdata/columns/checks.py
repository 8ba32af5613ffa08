"""Read the columns that the settings name. Training and `inspect` both check them here."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.columns.developing import Developed, ReportedClaims, from_factors, from_history
from riskdata.columns.histories import Histories, valuation_order, with_claim_ids
from riskdata.columns.indexation import Indexation, read_days
from riskdata.columns.money import limits_in, row_rates
from riskdata.columns.settings import ColumnSettings, Role
from riskdata.columns.side_tables import index_warnings, rate_warnings
from riskdata.columns.statuses import is_status, open_claims
from riskdata.columns.valuations import name_claim
from riskdata.errors import ColumnSettingError, DataError, RefusedRowsError
from riskdata.reconciliation import Step
from riskdata.table import RowsLeftOut, Table
from riskdata.text import show, show_all
from tailquote.messages import mention

Rows = NDArray[np.bool_]

ROUNDING = 1e-9
"""Amounts this close, relative to their size, differ only by a spreadsheet's arithmetic."""

COUNTS = ("total_of", "average_of", "claims_in_band")
"""The settings that say how many claims a row holds."""
# Columns are checked in this order and then as they are declared, each in the rows still usable.
_FIRST = ("claim_id", "valued", *COUNTS, "currency", "date", "target", "band_top", "net_of")


class CheckedColumns:
    """Rows that say nothing of a claim are left out, and rows that can't be true are faults."""

    def __init__(
        self, table: Table, settings: ColumnSettings, *, counts: bool, strict: bool = False
    ) -> None:
        """Check the columns. With `counts` the target counts claims; `strict` leaves no row out."""
        settings.check_together()
        if counts:
            settings = _for_counts(table, settings)
        table = with_claim_ids(table, settings.claim_id)
        self._table, self._settings, self._strict = table, settings, strict
        self.names = _resolved(table, settings)
        """The column of each setting that names one, as the table spells it."""
        self.values: dict[str, NDArray[Any]] = {}
        """A value for every row of the table, for each setting that is given and readable.

        Amounts are in one currency, indexed, and from the ground up. The target is a whole claim,
        an average of claims or a band's lower end. The truncation takes in every kind of threshold.
        """
        self.checked_rows: dict[str, Rows] = {}
        """The rows that were still usable when each setting was checked."""
        self.faults: dict[str, DataError] = {}
        """The first fault of each setting that has one."""
        self.usable: Rows = np.ones(len(table), np.bool_)
        self.left_out: list[RowsLeftOut] = []
        self._notes: list[str] = []
        self._histories: Histories | None = None
        self._history_rows = self.usable
        self._rates = np.ones(len(table))
        self.indexation: Indexation | None = None
        if settings.index is not None and settings.as_at:
            self.indexation = Indexation(settings.index, settings.as_at)
        self.index_factors = np.ones(len(table))
        self.complete_above: float | None = None
        """The highest that an indexed listing's one reporting threshold becomes."""
        self.developed: Developed | None = None
        """The claims' final costs, if they were developed.

        The target is then one draw of each. `values` gains `reported`, the amount before, and
        `stands_for`, which counts each claim and its part of those still to come.
        """

        self.warnings = [*index_warnings(settings.index)]
        """The code and message of each doubt about an index, the rates or the development."""
        self.steps = [*table.steps]
        """The rows and the money that were left after each step that changed them."""
        self._counts, self._money = counts, np.full(len(table), np.nan)
        with suppress(DataError, KeyError):  # Any fault is found when the target is checked.
            self._money = table.numbers(self.names["target"], mixed_units=True) * (
                np.nan if settings.band_top else 1
            )
        first = (
            "Policies in the file" if counts else "With a policy" if table.steps else "In the file"
        )
        self._step(first, always=counts or not table.steps)

        roles, sources = settings.roles(), settings.sources(table.columns)
        for setting in (x for x in dict.fromkeys((*_FIRST, *sources)) if x in sources):
            try:
                self._check(setting, roles[setting], sources[setting])
            except DataError as error:
                self.faults[setting] = error
        if ("target" in self.values or settings.develop) and not self.faults:
            try:
                self._apply_thresholds()
            except DataError as error:
                self.faults["target" if "target" in self.values else "valued"] = error
        if counts and "target" in self.values:
            try:
                self._refuse(
                    self.values["target"] % 1 > 0, "target", "is not a whole number of claims"
                )
            except DataError as error:
                self.faults.setdefault("target", error)

    @property
    def notes(self) -> tuple[str, ...]:
        """The table's own notes, and one for each kind of row that was left out."""
        return (*self._table.notes, *self._notes, *(each.note for each in self.left_out))

    @property
    def claims(self) -> float:
        """How many claims the usable rows hold."""
        given = ("target",) if self._counts else COUNTS
        each = next((self.values[x] for x in given if x in self.values), np.ones(len(self.usable)))
        return float(each[self.usable].sum())

    def _step(
        self, what: str, money: NDArray[np.float64] | None = None, *, always: bool = False
    ) -> None:
        self._money = self._money if money is None else money
        total = float(np.nansum(self._money[self.usable]))
        amount = total if np.isfinite(total) and not np.isnan(self._money).all() else None
        step, last = Step(what=what, rows=int(self.usable.sum()), amount=amount), self.steps[-1:]
        if (
            always
            or step.rows != last[0].rows
            or not np.isclose(amount or 0, last[0].amount or 0, rtol=1e-12)
        ):
            self.steps.append(step)

    def usable_table(self) -> Table:
        if not self.usable.any():
            message = f"{self._table.name} has no rows with a usable amount."
            raise RefusedRowsError(" ".join([message, *self.notes]))
        table, settings = self._table, self._settings
        restated = {"target"} if settings.of_listed_claims() or settings.total_of else set()
        restated |= {"sum_insured"} if settings.currency or self.indexation else set()
        columns = [
            pl.Series(self.names[setting], self.values[setting])
            for setting in restated & self.values.keys()
        ]
        return replace(table, frame=table.frame.with_columns(columns)).take(self.usable)

    def _check(self, setting: str, role: Role, source: str | float) -> None:
        is_column = isinstance(source, str)
        values = self._read(setting, role) if is_column else np.full(len(self._table), source)
        if role.holds == "flags" and values.dtype != np.bool_:
            values = self._at_limits(values * self._rates if is_column else values)
        if role.is_money and is_column:
            values = values * self._rates
        if role.is_money:
            values = values * self.index_factors
        if role.holds == "outcomes":
            values = self._whole_amounts(values)
        elif role.is_paid:
            values = self._paid_beside_target(setting, values)
        elif is_column and setting not in ("claim_id", "valued", "currency", "open"):
            self._check_one_for_each_claim(setting, values)
        self.values[setting], self.checked_rows[setting] = values, self.usable
        if role.holds == "outcomes":
            # A negative amount is a recovery. Zero is a nil claim, and is usable.
            self._leave_out(np.isnan(values), setting, "missing")
            fault = "a recovery" if self._settings.negative_payments else "negative"
            self._leave_out(values < 0, setting, fault)
        elif setting in ("claim_id", "valued"):
            self._follow_histories(setting, values)
        elif setting == "currency":
            self._find_rates()
        elif setting == "date":
            self._find_index_factors(values)
        elif setting in COUNTS:
            self._refuse(values % 1 > 0, setting, "is not a whole number of claims")
            self._set_aside(values == 0, "Rows with no claim, which are not nil claims")
        elif "target" in self.values:
            self._check_against_target(setting, values, self.values["target"])
        if role.leave_out_zeros and is_column:
            self._leave_out(values == 0, setting, "zero")

    def _follow_histories(self, setting: str, values: NDArray[Any]) -> None:
        """Keep one row for each claim. Transactions wait until their amounts have been added."""
        table, settings = self._table, self._settings
        if setting == "claim_id":
            self._histories = Histories.of(table, self.names[setting])
            if settings.valued or (settings.transactions and settings.target):
                return
        if not (histories := self._histories):
            return
        if setting == "valued":
            self._history_rows = histories.latest(values)
        elif settings.target:
            advice = (
                f" Give {mention('valued')} to take each claim's latest row, or "
                f"{mention('transactions')} to add up."
            )
            self._refuse(~histories.last(self.usable), setting, "is repeated", advice)
        self._keep_one_row(histories)

    def _keep_one_row(self, histories: Histories) -> None:
        self.usable = histories.last(self._history_rows & self.usable)
        self._step(
            "Each claim's latest valuation"
            if self._settings.valued
            else "Each claim's rows added up"
        )
        if histories.size == len(self._table):
            return
        what = "valuations" if self._settings.valued else "transactions"
        note = f"The {len(self._table):,} rows are {what} of {self.usable.sum():,} claims."
        changing = histories.changing_columns(self._table)
        if others := [name for name in changing if name not in self.names.values()]:
            which = "latest" if self._settings.valued else "last"
            note += f" A claim's rows differ in {show_all(others)}, and its {which} is used."
        self._notes.append(note)

    def _check_one_for_each_claim(self, setting: str, values: NDArray[Any]) -> None:
        """Refuse to choose among a claim's transactions, or among valuations of one date."""
        if not self._histories or self.faults:
            return
        if (rows := self._histories.differing(values, self._history_rows)).any():
            when = " of the same date" if self._settings.valued else ""
            claim = name_claim(self._table, self.names, rows)
            fault = f"differs from that in another row of {claim}{when}"
            raise RefusedRowsError(self._table.describe_cells(self.names[setting], rows, fault))

    def _find_rates(self) -> None:
        rates, column = self._settings.rates or {}, self.names["currency"]
        self._rates = row_rates(self._table, column, rates, self.usable & self._history_rows)
        listed = ", ".join(f"{show(code)} at {show(rate)}" for code, rate in rates.items())
        self._notes.append(f"Amounts were converted by {show(column)}: {listed}.")
        codes, kept = self.values["currency"], self.usable
        self.warnings += rate_warnings(codes[kept], np.abs(self._money[kept]), self._rates[kept])
        self._step("In one currency", self._money * self._rates)

    def _find_index_factors(self, days: NDArray[np.datetime64]) -> None:
        self._refuse(np.isnat(days), "date", "is no date", " Every claim needs one.")
        if self.indexation:
            used = np.where(self.usable, days, np.datetime64("NaT", "D"))
            factors = self.indexation.row_factors(self._table, self.names["date"], used)
            self._notes.append(self.indexation.note(factors[self.usable]))
            # A claim's valuations of one date are still to be compared, so must be indexed alike.
            factors = np.nan_to_num(factors)
            if self._histories and self._settings.valued:
                factors = self._histories.totals(factors, self.usable)
            self.index_factors = factors
            self._step(f"Indexed to {self.indexation.as_at}", self._money * factors)

    def _at_limits(self, limits: NDArray[np.float64]) -> Rows:
        """The claims that are at their limits. One that passed its limit was not cut short."""
        paid = self.values.get("target", np.nan) - self.values.get("net_of", 0)
        is_cut = np.isclose(paid, limits * self.index_factors, rtol=ROUNDING, atol=0)
        if (
            not (is_cut & self.usable).any()
            and "censored" in self.names
            and len(np.unique(limits)) <= 3
            and limits.max() < 10
        ):
            self._table.flags(self.names["censored"])
        self._notes.append(
            f"Claims at their limit, which are censored there: {(is_cut & self.usable).sum():,}."
        )
        return np.asarray(is_cut)

    def _paid_beside_target(self, setting: str, paid: NDArray[np.float64]) -> NDArray[np.float64]:
        if self._settings.negative_payments:
            paid = 0.0 - paid
        if (blank := np.isnan(paid) & self._history_rows).any():
            cells = self._table.describe_cells(self.names[setting], blank, "is no amount")
            raise RefusedRowsError(f"{cells} Write 0 for none.")
        if self._histories and self._settings.transactions:
            paid = self._histories.totals(paid, self._history_rows)
        else:
            self._check_one_for_each_claim(setting, paid)
        self._refuse(paid < 0, setting, "leaves its claim with a negative amount")
        return paid

    def _whole_amounts(self, amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        """The target as written, turned into a whole claim or the average of a row's claims."""
        if self._settings.negative_payments:
            amounts = 0.0 - amounts
            self._step("With payments as positive", amounts)
            if (amounts[self.usable] < 0).sum() > (amounts[self.usable] > 0).sum():
                raise RefusedRowsError(
                    f"{self._table.name}: most of {show(self.names['target'])} is positive, so "
                    "payments are not written as negatives. Leave out "
                    f"{mention('negative_payments')}."
                )
        if self._histories and self._settings.transactions:
            self._leave_out(np.isnan(amounts), "target", "missing")
            self._history_rows = self.usable
            self._money = amounts = self._histories.totals(amounts, self.usable)
            self._keep_one_row(self._histories)
        else:
            self._check_one_for_each_claim("target", amounts)
        for setting in {"total_of", "average_of"} & self.values.keys():
            counts = self.values[setting]
            if (rows := self.checked_rows[setting] & (counts == 0) & (amounts > 0)).any():
                fault = "counts no claim, yet the row has an amount"
                raise RefusedRowsError(self._table.describe_cells(self.names[setting], rows, fault))
            if setting == "total_of":
                amounts = amounts / np.maximum(counts, 1)
            else:
                self._step("Each average times its claims", amounts * counts)
        return amounts

    def _add_deductibles(self, deductibles: NDArray[np.float64]) -> None:
        # How far below its deductible such a claim was is not known, and most go unreported.
        unpaid = (self.values.get("band_top", self.values["target"]) == 0) & (deductibles > 0)
        self._set_aside(unpaid, "Claims that did not exceed their deductible")
        for setting in {"target", "band_top"} & self.values.keys():
            self.values[setting] = self.values[setting] + deductibles
        self._step("With deductibles added back", self._money + deductibles)
        self._notes.append(
            f"{show(self.names['net_of'])} was added back, so the model is of ground-up claims."
        )

    def _apply_thresholds(self) -> None:
        thresholds = [self.values[x] for x in ("truncation", "net_of") if x in self.values]
        above = self._settings.above
        if self.indexation and self.usable.any():
            above = self._indexed_above(self.indexation, above)
        if self._settings.develops and self.usable.any():
            self._develop()
            if thresholds and "target" in self.values:
                is_under = self.values["target"] < np.max(thresholds, axis=0)
                is_unpaid = self.values["target"] == self.values.get("net_of", np.nan)
                is_under |= is_unpaid & (self.values["target"] > 0)
                self._set_aside(is_under, "Claims that end below their threshold")
        if above is not None:
            target = self.values["target"]
            top = self.values.get("band_top", target)
            fault = f"starts a band that {above:,.15g} falls inside"
            self._refuse(
                (target < above) & (top > above), "target", fault, f" Move {mention('above')}."
            )
            self._set_aside(top <= above, f"Rows left out as at or below {above:,.15g}")
            thresholds.append(np.full(len(target), above))
        if thresholds:
            self.values["truncation"] = np.max(thresholds, axis=0)

    def _develop(self) -> None:
        settings, values = self._settings, self.values
        given = ReportedClaims(self._table, settings, self.names, dict(values), self.index_factors)
        if settings.develop and self._histories:
            found = from_history(given, self._histories.claim, self.checked_rows["date"])
        else:
            assert settings.development
            found = from_factors(given, settings.development, self.usable)
        self.developed, values["stands_for"] = found, np.ones(len(self._table))
        values["stands_for"][found.rows] = found.costs.late.weights
        if "target" in values:
            values["reported"], values["target"] = values["target"], values["target"].copy()
            caps = values["sum_insured"][found.rows] if "sum_insured" in values else np.inf
            values["target"][found.rows] = found.costs.one_each(caps)
            self._step("Developed to final cost", values["target"])
        self._notes.append(found.record.in_words)
        self.warnings += found.warnings

    def _indexed_above(self, indexation: Indexation, above: float | None) -> float | None:
        """`above` or, by default, the highest indexed threshold, above which no year is short."""
        days, factors = self.values["date"][self.usable], self.index_factors[self.usable]
        if "truncation" in self.values:
            written = self.values["truncation"][self.usable] / factors
            if written[0] and np.allclose(written, written[0], rtol=ROUNDING, atol=0):
                self.complete_above = indexation.highest_threshold(written[0], days)
                if above is None:
                    self._notes.append(
                        f"Indexed, the threshold of {written[0]:,.12g} reaches "
                        f"{self.complete_above:,.15g}, so every year is complete only above that."
                    )
                    return self.complete_above
        elif above and "net_of" not in self.values:
            amounts = self.values["target"][self.usable] / factors
            if smallest := indexation.hidden_threshold(amounts, days, above):
                raise RefusedRowsError(
                    f"{self._table.name} has no claim below {smallest:,.12g}, so once indexed its "
                    f"older years lack claims just above {above:,.15g}. Give what a claim had to "
                    f"exceed to be listed as {mention('truncation')}, in place of "
                    f"{mention('above')}."
                )
        return above

    def _read(self, setting: str, role: Role) -> NDArray[Any]:
        table, column = self._table, self.names[setting]
        is_converted = role.is_money and self._settings.currency is not None
        if setting == "valued":
            return valuation_order(table, column)
        if setting == "band_top" or role.holds == "limits":
            return limits_in(table, column, mixed_units=is_converted)
        if role.holds == "years":
            return table.years(column)
        if setting == "net_of":
            table.check_no_percentages(column)
        if role.holds == "statuses":
            is_open, rows = np.zeros(len(table), np.bool_), self.usable | self._settings.develop
            is_open[rows], rule = open_claims(table.take(rows), column)
            self._notes.append(f"A claim is taken to be open where {rule}.")
            return is_open
        if role.holds == "flags":
            flags = np.zeros(len(table), np.bool_)
            rows = self._history_rows if self._histories else self.usable
            try:
                flags[rows] = table.take(rows).flags(column)
            except DataError as error:
                if is_status(table, column):
                    raise DataError(
                        f"{show(column)} is a claim's status. Give it as {mention('open')}."
                    ) from None
                with suppress(DataError):
                    return limits_in(table, column, mixed_units=bool(self._settings.currency))
                raise error from None
            return flags
        if role.holds == "labels":
            texts, index = table.distinct(column)
            return np.array(texts, dtype=object)[index]
        if role.holds == "dates":
            return read_days(table, column)
        numbers = table.numbers(column, mixed_units=is_converted)
        if role.holds == "numbers" and not role.is_paid:
            advice = f" Fill it in, or leave out {mention(setting)}." * bool(
                np.isnan(numbers).any()
            )
            self._refuse(~(numbers >= 0), setting, "is not a number of 0 or more", advice)
        return numbers

    def _check_against_target(
        self, setting: str, values: NDArray[Any], target: NDArray[np.float64]
    ) -> None:
        if setting == "exposure":
            self._refuse((values == 0) & (target > 0), setting, "is no exposure, yet it has claims")
        elif setting == "band_top":
            self._refuse(values < target, setting, "is below its band's lower end")
            self._refuse(np.isinf(values) & (target == 0), "target", "starts a band with no end")
        elif setting == "net_of":
            self._add_deductibles(values)
        elif setting == "censored":
            self._refuse(
                values & (target == 0), "target", "is censored at zero, which says nothing"
            )
        elif setting == "truncation":
            fault = "is below its truncation point, so it can't be in the data"
            # A claim in a history may have been listed at an earlier, higher valuation.
            self._refuse((target < values) & (not self._settings.develop), "target", fault)
        elif setting == "sum_insured":
            self._refuse(values == 0, setting, "insures nothing", " It must be above zero.")
            self._refuse(
                target > values * (1 + ROUNDING),
                "target",
                f"is above its sum insured, in {show(self.names[setting])}",
                " Correct the row or, if claims include costs on top, leave out "
                f"{mention('sum_insured')}.",
            )
            if "truncation" in self.values:
                fault = "is not above its truncation point, so no claim could be in the data"
                self._refuse(values <= self.values["truncation"], setting, fault)

    def _refuse(self, rows: Rows, setting: str, fault: str, reason: str = "") -> None:
        if (rows := rows & self.usable).any():
            cells = self._table.describe_cells(self.names[setting], rows, fault)
            raise RefusedRowsError(cells + reason)

    def _leave_out(self, rows: Rows, setting: str, fault: str) -> None:
        if self._strict:
            self._refuse(rows, setting, f"is {fault}", f" {mention('strict')} refuses it.")
        if (rows := rows & self.usable).any():
            numbers = self._table.row_numbers[rows]
            self.left_out.append(RowsLeftOut(self.names[setting], fault, numbers))
            self.usable = self.usable & ~rows
            self._step(f"Less rows where {show(self.names[setting])} is {fault}")

    def _set_aside(self, rows: Rows, what: str) -> None:
        """Leave out rows, with a note, because the settings ask it and not for a fault."""
        if (rows := rows & self.usable).any():
            self._notes.append(f"{what}: {rows.sum():,}.")
            self.usable = self.usable & ~rows
            self._step(f"Less {what[0].lower()}{what[1:]}".replace(" left out as", ""))


def _for_counts(table: Table, settings: ColumnSettings) -> ColumnSettings:
    """The settings, less those that were applied to the claims as they were counted."""
    given = settings.of_listed_claims()
    if given and not table.joined:
        raise ColumnSettingError(
            f"In a frequency model, {mention(next(iter(given)))} describes a file of claims that "
            f"are counted for each of {mention('policies')}. Here each row has its count already."
        )
    fields = ColumnSettings.model_fields
    return settings.model_copy(update={name: fields[name].default for name in given})


def _resolved(table: Table, settings: ColumnSettings) -> dict[str, str]:
    owners: dict[str, str] = {}
    for setting, name in settings.named_columns(table.columns).items():
        if (owner := owners.setdefault(table.resolve(name), setting)) != setting:
            raise ColumnSettingError(
                f"The column {name!r} can't be both {mention(owner)} and {mention(setting)}."
            )
    return {setting: column for column, setting in owners.items()}
