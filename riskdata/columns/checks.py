"""Read the columns that the settings name. Training and `inspect` both check them here."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskdata.columns.settings import ColumnSettings, Role, flag_of
from riskdata.errors import ColumnSettingError, DataError, RefusedRowsError
from riskdata.table import RowsLeftOut, Table
from riskdata.text import show

Rows = NDArray[np.bool_]

ROUNDING = 1e-9
"""Amounts this close, relative to their size, differ only by a spreadsheet's arithmetic."""


class CheckedColumns:
    """Rows that say nothing of a claim are left out, and rows that can't be true are faults."""

    def __init__(
        self, table: Table, settings: ColumnSettings, *, counts: bool, strict: bool = False
    ) -> None:
        """`counts` says that the target counts claims, and `strict` that no row may be left out."""
        self._table, self._strict = table, strict
        self.names = _resolved(table, settings)
        """The column of each setting that names one, as the table spells it."""
        self.values: dict[str, NDArray[Any]] = {}
        """For each setting that is given and readable, a value for every row of the table."""
        self.checked_rows: dict[str, Rows] = {}
        """For each setting, the rows that were still usable when it was checked."""
        self.faults: dict[str, DataError] = {}
        """The first fault of each setting that has one."""
        self.usable: Rows = np.ones(len(table), np.bool_)
        self.left_out: list[RowsLeftOut] = []

        roles = settings.roles()
        for setting, source in settings.sources(table.columns).items():
            try:
                self._check(setting, roles[setting], source)
            except DataError as error:
                self.faults[setting] = error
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
        return (*self._table.notes, *(each.note for each in self.left_out))

    def usable_table(self) -> Table:
        if not self.usable.any():
            message = f"{self._table.name} has no rows with a usable amount."
            raise RefusedRowsError(" ".join([message, *self.notes]))
        return self._table.take(self.usable)

    def _check(self, setting: str, role: Role, source: str | float) -> None:
        is_column = isinstance(source, str)
        values = self._read(setting, role) if is_column else np.full(len(self._table), source)
        self.values[setting], self.checked_rows[setting] = values, self.usable
        if role.holds == "outcomes":
            # A negative amount is a recovery. Zero is a nil claim, and is usable.
            self._leave_out(np.isnan(values), setting, "missing")
            self._leave_out(values < 0, setting, "negative")
        elif "target" in self.values:
            self._check_against_target(setting, values, self.values["target"])
        if role.leave_out_zeros and is_column:
            self._leave_out(values == 0, setting, "zero")

    def _read(self, setting: str, role: Role) -> NDArray[Any]:
        table, column = self._table, self.names[setting]
        if role.holds == "flags":
            flags = np.zeros(len(table), np.bool_)
            flags[self.usable] = table.take(self.usable).flags(column)
            return flags
        if role.holds == "labels":
            texts, index = table.distinct(column)
            return np.array(texts, dtype=object)[index]
        if role.holds == "dates":
            return table.dates(column)
        numbers = table.numbers(column)
        if role.holds == "numbers":
            self._refuse(~(numbers >= 0), setting, "is not a number of 0 or more")
        return numbers

    def _check_against_target(
        self, setting: str, values: NDArray[Any], target: NDArray[np.float64]
    ) -> None:
        if setting == "exposure":
            self._refuse((values == 0) & (target > 0), setting, "is no exposure, yet it has claims")
        elif setting == "censored":
            self._refuse(
                values & (target == 0), "target", "is censored at zero, which says nothing"
            )
        elif setting == "truncation":
            fault = "is below its truncation point, so it can't be in the data"
            self._refuse(target < values, "target", fault)
        elif setting == "sum_insured":
            self._refuse(values == 0, setting, "insures nothing", " It must be above zero.")
            self._refuse(
                target > values * (1 + ROUNDING),
                "target",
                f"is above its sum insured, in {show(self.names[setting])}",
                " Correct the row or, if claims include costs on top, leave out --sum-insured.",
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
            self._refuse(rows, setting, f"is {fault}", " --strict refuses it.")
        if (rows := rows & self.usable).any():
            numbers = self._table.row_numbers[rows]
            self.left_out.append(RowsLeftOut(self.names[setting], fault, numbers))
            self.usable = self.usable & ~rows


def _resolved(table: Table, settings: ColumnSettings) -> dict[str, str]:
    owners: dict[str, str] = {}
    for setting, name in settings.named_columns(table.columns).items():
        if (owner := owners.setdefault(table.resolve(name), setting)) != setting:
            raise ColumnSettingError(
                f"The column {name!r} can't be both {flag_of(owner)} and {flag_of(setting)}."
            )
    return {setting: column for column, setting in owners.items()}
