"""Workbooks for tests, written as Excel stores them."""

import io
from dataclasses import dataclass
from datetime import date

import xlsxwriter


@dataclass(frozen=True)
class Formatted:
    number: float
    pattern: str


@dataclass(frozen=True)
class Calculated:
    result: object


def workbook(*, hidden=(), corner=(0, 0), **sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        day = book.add_format({"num_format": "dd/mm/yyyy"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            for down, row in enumerate(rows, corner[0]):
                for across, cell in enumerate(row, corner[1]):
                    if isinstance(cell, Formatted):
                        style = book.add_format({"num_format": cell.pattern})
                        sheet.write(down, across, cell.number, style)
                    elif isinstance(cell, Calculated):
                        sheet.write_formula(down, across, "=Z99", None, cell.result)
                    else:
                        sheet.write(down, across, cell, day if isinstance(cell, date) else None)
    return content.getvalue()
