"""A priced treaty as a file. Users' text is never written as a formula or a link."""

import csv
import io
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import xlsxwriter

from tailquote.errors import TailquoteError
from tailquote.tables.formula_escaping import kept_as_text
from tailquote.treaties.sheets import MEDIA_TYPES, Cell, Percent, Sheet

_WIDEST_COLUMN = 100


def format_of(file: Path) -> str:
    if (file_format := file.suffix.lower().lstrip(".")) not in MEDIA_TYPES:
        raise TailquoteError(f"Can't tell what format {file} should be. End it in .xlsx or .csv.")
    return file_format


def tables_as_file(tables: Sequence[Sheet], file_format: str) -> bytes:
    return _workbook(tables) if file_format == "xlsx" else _csv(tables)


def _workbook(tables: Sequence[Sheet]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        styled = cache(lambda **style: workbook.add_format(style))
        for table in tables:
            sheet = workbook.add_worksheet(table.title)
            sheet.freeze_panes(1, 1)
            for at, cells in enumerate(zip(table.columns, *table.rows, strict=True)):
                width = max(len(cell) if isinstance(cell, str) else 12 for cell in cells)
                sheet.set_column(at, at, min(width + 2, _WIDEST_COLUMN))
                align = "left" if at < table.labels else "right"
                for row, cell in enumerate(cells):
                    style = {
                        "align": align,
                        "valign": "top",
                        "bold": row == 0,
                        "bottom": int(row == 0),
                    }
                    if isinstance(cell, str):
                        wrapped = style | {"text_wrap": len(cell) > _WIDEST_COLUMN}
                        sheet.write_string(row, at, cell, styled(**wrapped))
                    elif cell is not None:
                        shown = styled(**style, num_format=_number_format(cell))
                        sheet.write_number(row, at, cell, shown)
    return content.getvalue()


def _number_format(figure: float) -> str:
    size = abs(figure)
    if isinstance(figure, Percent):
        return "0.0000%" if 0 < size < 1e-3 else "0.00%"
    if size >= 1000 or size == round(size):
        return "#,##0"
    return "0.00" if size >= 10 else "0.0000" if size >= 1e-3 else "0.0E+00"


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
