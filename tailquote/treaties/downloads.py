"""A priced treaty as a file. Users' text is never written as a formula or a link."""

import csv
import io
from collections.abc import Sequence

import xlsxwriter

from tailquote.tables.formula_escaping import kept_as_text
from tailquote.treaties.sheets import Cell, Sheet

_WIDEST_COLUMN = 100


def as_file(tables: Sequence[Sheet], file_format: str) -> bytes:
    return _workbook(tables) if file_format == "xlsx" else _csv(tables)


def _workbook(tables: Sequence[Sheet]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        heading = workbook.add_format({"bold": True, "bottom": 1})
        right = workbook.add_format({"align": "right"})
        whole = workbook.add_format({"num_format": "#,##0"})
        for table in tables:
            sheet = workbook.add_worksheet(table.title)
            sheet.freeze_panes(1, 1)
            for at, cells in enumerate(zip(table.columns, *table.rows, strict=True)):
                width = max(len(cell) if isinstance(cell, str) else 12 for cell in cells)
                sheet.set_column(at, at, min(width + 2, _WIDEST_COLUMN))
                is_figures = at > 0 and table is tables[0]
                for row, cell in enumerate(cells):
                    if isinstance(cell, str):
                        style = heading if row == 0 else right if is_figures else None
                        sheet.write_string(row, at, cell, style)
                    elif cell is not None:
                        sheet.write_number(row, at, cell, whole if abs(cell) >= 1000 else None)
    return content.getvalue()


def _csv(tables: Sequence[Sheet]) -> bytes:
    """The tables one under another, so that the warnings travel with the prices."""
    text = io.StringIO()
    writer = csv.writer(text)
    for table in tables:
        title: list[list[Cell]] = [] if table is tables[0] else [[], [table.title]]
        for row in (*title, list[Cell](table.columns), *table.rows):
            writer.writerow([kept_as_text(cell) if isinstance(cell, str) else cell for cell in row])
    # Without the byte-order mark, Excel reads the file in the local code page.
    return text.getvalue().encode("utf-8-sig")
