"""From delimited text to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import polars as pl

from riskdata.errors import DataError

# On a tie the comma loses, since it is the one that also turns up inside cells.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 200
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_NUMBER_FIELD = re.compile(r'(?:^|[\t;|,])[\s"(£$€+-]*\d[\d. ]*[\s")£$€%]*(?:$|[\t;|,])')
_NO_DELIMITER = "\0"


def split_rows(text: str, name: str, delimiter: str | None) -> tuple[pl.Series, str | None]:
    """A list of cells for each row a spreadsheet would show, and the delimiter if there is one."""
    if hint := _EXCEL_HINT.match(text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = delimiter or _find_delimiter(text)
    separator = delimiter or _NO_DELIMITER
    if '"' not in text:
        lines = pl.Series([text.removesuffix("\n")]).str.split("\n")[0]
        return lines.str.split(separator), delimiter

    # polars' own reader pads short rows, so a lost cell would shift the others unseen.
    rows: list[str] = []
    try:
        rows.extend(map("\0".join, _records(text, separator)))
    except csv.Error:
        raise DataError(
            f'{name}, row {len(rows) + 1}: a cell opens with a quote (") that does not close at '
            'the end of the cell. Close it, write a quote inside a cell as "", or give --delimiter.'
        ) from None
    return pl.Series(rows, dtype=pl.String).str.split("\0"), delimiter


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)


def _find_delimiter(text: str) -> str | None:
    fits = {delimiter: fit for delimiter in _DELIMITERS if (fit := _fit(text, delimiter))}
    return max(fits, key=fits.__getitem__, default=None)


def _fit(text: str, delimiter: str) -> tuple[bool, bool, int] | None:
    """How well a delimiter makes a table of the first rows; None if it does not."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(any, _records(text, delimiter)), _SAMPLE_ROWS))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return None
    width = widths.most_common(1)[0][0]
    start = next(index for index, row in enumerate(rows) if len(row) > 1)
    header = next(index for index, row in enumerate(rows) if len(row) == width)
    below = rows[start:]
    # A title alone may hold the delimiter, but in a table the last rows do too.
    if widths.total() <= len(below) / 2 and len(rows[-1]) == 1:
        return None
    named = any(
        len(row) > 1 and not _NUMBER_FIELD.search(delimiter.join(row))
        for row in rows[start : header + 1]
    )
    if start > 0 and not named and delimiter == ",":
        return None  # one column of amounts with decimal commas
    continues = all(len(row) == width for row in rows[header : header + 2])
    # Only where no number tells data from names does the earlier header win.
    has_numbers = any(_NUMBER_FIELD.search(delimiter.join(row)) for row in rows[header:])
    return named, continues, 0 if has_numbers else -header
