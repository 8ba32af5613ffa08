"""A tariff as a workbook, whose first sheet prices a risk by live formulas. Levels stay text."""

import io
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from riskdata.schema import MISSING_LABEL
from tailquote.display import written
from tailquote.tariffs.results import Tariff, TariffAxis, TariffTable

Risk = Mapping[str, float | str]

_FIRST_INPUT = 3
# In a table's sheet: a row of titles, one of starts and one of labels; and so for the columns.
_STARTS, _LABELS, _TOP, _LEFT = 1, 2, 3, 2


def tariff_workbook(tariff: Tariff, example: Risk) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        writer = _Writer(book)
        calculator = book.add_worksheet("Price a risk")
        writer.about(tariff)
        for number, table in enumerate(tariff.tables, 1):
            writer.table(f"Table {number}", table)
        writer.calculator(calculator, tariff, example)
    return content.getvalue()


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book, self._bold = book, book.add_format({"bold": True})
        self._figure = book.add_format({"num_format": "0.0000"})
        self._money = book.add_format({"num_format": "#,##0.0000", "bold": True})
        self._day = book.add_format({"num_format": "yyyy-mm-dd"})

    def about(self, tariff: Tariff) -> None:
        sheet, rows = self._book.add_worksheet("About"), list[list[str]]()
        for block in (*tariff.blocks(), *(f"Warning: {each}" for each in tariff.warnings)):
            rows += (
                [[block]]
                if isinstance(block, str)
                else [[], [block.title], block.columns, *written(block), []]
            )
        sheet.set_column(0, 0, 40)
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                sheet.write_string(row, column, text)

    def table(self, name: str, table: TariffTable) -> None:
        sheet, (down, *across) = self._book.add_worksheet(name), table.axes
        sheet.set_column(0, _LEFT + len(table.relativities[0]), 18)
        sheet.freeze_panes(_TOP, _LEFT)
        sheet.write_string(0, 0, table.name, self._bold)
        sheet.write_string(_LABELS, 0, down.factor, self._bold)
        sheet.write_string(_LABELS, 1, "From" if down.starts else "", self._bold)
        sheet.write_string(_LABELS, _LEFT, "Relativity", self._bold)
        for at, label in enumerate(down.labels):
            sheet.write_string(_TOP + at, 0, label)
            sheet.write_row(_TOP + at, _LEFT, table.relativities[at], self._figure)
        for at, start in enumerate(down.starts or ()):
            self._value(sheet, _TOP + at, 1, start)
        for axis in across:
            for at, label in enumerate(axis.labels):
                sheet.write_string(_LABELS, _LEFT + at, label, self._bold)
            for at, start in enumerate(axis.starts or ()):
                self._value(sheet, _STARTS, _LEFT + at, start)

    def calculator(self, sheet: Any, tariff: Tariff, example: Risk) -> None:
        sheet.set_column(0, 0, 32)
        sheet.set_column(1, 3, 18)
        sheet.write_string(0, 0, "Price", self._bold)
        sheet.write_string(0, 2, tariff.priced)
        sheet.write_row(_FIRST_INPUT - 1, 0, ["Factor", "This risk"], self._bold)
        inputs = self._inputs(sheet, tariff, example)
        first = row = _FIRST_INPUT + len(inputs) + 2
        sheet.write_row(row - 1, 0, ["Table", "Relativity", "Row", "Column"], self._bold)
        sheet.write_string(row, 0, "Base rate")
        sheet.write_number(row, 1, price := tariff.base_rate, self._figure)
        for name in tariff.offsets:
            row, cell, price = row + 1, inputs[name], price * float(example[name])
            sheet.write_string(row, 0, name)
            sheet.write_formula(
                row, 1, f"=IF(N({cell})>0,{cell},NA())", self._figure, example[name]
            )
        for number, table in enumerate(tariff.tables, 1):
            row, name, places = row + 1, f"'Table {number}'!", [0, 0]
            sheet.write_string(row, 0, table.name)
            for at, axis in enumerate(table.axes):
                places[at] = _place(axis, example[axis.factor])
                lookup = _lookup(axis, inputs[axis.factor], name, is_across=bool(at))
                sheet.write_formula(row, 2 + at, lookup, None, places[at] + 1)
            height, width = np.shape(table.relativities)
            cells = name + xl_range_abs(_TOP, _LEFT, _TOP + height - 1, _LEFT + width - 1)
            column = xl_rowcol_to_cell(row, 3) if table.axes[1:] else 1
            price *= (found := table.relativities[places[0]][places[1]])
            sheet.write_formula(
                row, 1, f"=INDEX({cells},{xl_rowcol_to_cell(row, 2)},{column})", self._figure, found
            )
        sheet.write_formula(0, 1, f"=PRODUCT({xl_range_abs(first, 1, row, 1)})", self._money, price)

    def _inputs(self, sheet: Any, tariff: Tariff, example: Risk) -> dict[str, str]:
        """Write a cell for each factor, and give their addresses."""
        axes = {
            x.axes[0].factor: (at, x.axes[0])
            for at, x in enumerate(tariff.tables, 1)
            if not x.axes[1:]
        }
        shaded, cells = {"bg_color": "#FFF4E0", "align": "right"}, dict[str, str]()
        for row, name in enumerate(dict.fromkeys([*axes, *tariff.offsets]), _FIRST_INPUT):
            sheet.write_string(row, 0, name)
            cells[name], value = xl_rowcol_to_cell(row, 1, True, True), example[name]
            if name in axes and axes[name][1].starts is None:
                sheet.write_string(
                    row, 1, str(value), self._book.add_format(shaded | {"num_format": "@"})
                )
                levels = (
                    "='Table "
                    f"{axes[name][0]}'!{_span(len(axes[name][1].labels), 0, is_across=False)}"
                )
                sheet.data_validation(row, 1, row, 1, {"validate": "list", "source": levels})
            else:
                own = {"num_format": "yyyy-mm-dd"} if isinstance(value, str) else {}
                self._value(sheet, row, 1, value, self._book.add_format(shaded | own))
        return cells

    def _value(
        self, sheet: Any, row: int, column: int, value: float | str, style: Any = None
    ) -> None:
        if isinstance(value, str):
            sheet.write_datetime(row, column, date.fromisoformat(value), style or self._day)
        else:
            sheet.write_number(row, column, value, style)


def _span(count: int, line: int, *, is_across: bool) -> str:
    ends = (
        (line, _LEFT, line, _LEFT + count - 1)
        if is_across
        else (_TOP, line, _TOP + count - 1, line)
    )
    return str(xl_range_abs(*ends))


def _lookup(axis: TariffAxis, cell: str, sheet: str, *, is_across: bool) -> str:
    """A formula for the place of a cell's value on an axis, which is #N/A if it has none."""
    missing = len(axis.labels) if axis.labels[-1] == MISSING_LABEL else "NA()"
    if axis.starts is None:
        # MATCH would ignore case, and would read * and ? in a level as wildcards.
        labels = sheet + _span(len(axis.labels), _LABELS if is_across else 0, is_across=is_across)
        places = f"COLUMN({labels})-{_LEFT}" if is_across else f"ROW({labels})-{_TOP}"
        place = f'SUMPRODUCT(EXACT({labels},{cell}&"")*({places}))'
        return f'=IF({cell}="",{missing},IF({place}=0,NA(),{place}))'
    starts = sheet + _span(len(axis.starts), _STARTS, is_across=is_across)
    place = f"MATCH(MAX({cell},MIN({starts})),{starts},1)"
    return f'=IF({cell}="",{missing},IF(ISNUMBER({cell}),{place},NA()))'


def _place(axis: TariffAxis, value: float | str) -> int:
    if axis.starts is None:
        return axis.labels.index(str(value))
    return max(sum(start <= value for start in axis.starts) - 1, 0)  # type: ignore[operator]
