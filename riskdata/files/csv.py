"""From delimited text to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import polars as pl

from riskdata.errors import DataError
from tailquote.messages import mention

# On a tie the comma loses, since it is the one that also turns up inside cells.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 200
_BLOCK_CHARACTERS = 2**21
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_NUMBER_FIELD = re.compile(r'(?:^|[\t;|,])[\s"(£$€+-]*\d[\d. ]*[\s")£$€%]*(?:$|[\t;|,])')
_NO_DELIMITER = "\0"


def split_rows(
    blocks: Iterator[str], name: str, delimiter: str | None
) -> tuple[Iterator[pl.Series], str | None]:
    """Blocks with a list of cells for each row a spreadsheet would show, and any delimiter."""
    text = next(blocks)
    if hint := _EXCEL_HINT.match(text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = delimiter or _find_delimiter(text)
    return _split(chain([text], blocks), name, delimiter or _NO_DELIMITER), delimiter


def _split(blocks: Iterator[str], name: str, separator: str) -> Iterator[pl.Series]:
    done = 0
    for text in blocks:
        if '"' in text:
            yield from _split_quoted(chain([text], blocks), name, separator, done)
            return
        lines = pl.Series([text.removesuffix("\n")]).str.split("\n")[0]
        done += len(lines)
        yield lines.str.split(separator)


def _split_quoted(
    blocks: Iterable[str], name: str, separator: str, done: int
) -> Iterator[pl.Series]:
    # polars' own reader pads short rows, so a lost cell would shift the others unseen.
    rows: list[str] = []
    size = 0
    try:
        for row in map("\0".join, _records(blocks, separator)):
            rows.append(row)
            if (size := size + len(row) + 1) > _BLOCK_CHARACTERS:
                yield pl.Series(rows, dtype=pl.String).str.split("\0")
                rows, size, done = [], 0, done + len(rows)
    except csv.Error:
        raise DataError(
            f'{name}, row {done + len(rows) + 1}: a cell opens with a quote (") that does not '
            'close at the end of the cell. Close it, write a quote inside a cell as "", or give '
            f"{mention('reading.delimiter')}."
        ) from None
    if rows:
        yield pl.Series(rows, dtype=pl.String).str.split("\0")


def _records(blocks: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    lines = (line[0] for text in blocks for line in re.finditer(r".*\n|.+", text))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)


def _find_delimiter(text: str) -> str | None:
    fits = {delimiter: fit for delimiter in _DELIMITERS if (fit := _fit(text, delimiter))}
    return max(fits, key=fits.__getitem__, default=None)


def _fit(text: str, delimiter: str) -> tuple[bool, bool, int] | None:
    """How well a delimiter makes a table of the first rows; None if it does not."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(any, _records([text], delimiter)), _SAMPLE_ROWS))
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
