"""Finding the table among a sheet's rows: its header, and what lies above it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, compress
from statistics import median_high

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.cells.conventions import PADDING, as_text
from riskdata.cells.numbers import Numerals
from riskdata.errors import DataError
from riskdata.files.limits import MAX_COLUMNS, Limits
from riskdata.files.rows import Grid, gather, is_occupied
from riskdata.files.totals import count_footnotes, find_totals, unlabelled
from riskdata.table import show_rows
from riskdata.text import MISSING_MARKERS, show, show_all
from tailquote.messages import mention

UNNAMED = "unnamed_"
_SAMPLE_ROWS = 100


@dataclass(frozen=True)
class DataRows:
    """The rows of data under their column names, and notes on the rows that were skipped."""

    frame: pl.DataFrame
    row_numbers: NDArray[np.int64]
    notes: list[str]
    header_row: int
    places: list[int]
    """Where each column stood among a row's cells."""
    presumed: dict[int, frozenset[str]]
    """The rows skipped with no word to say so, as in `Table.presumed`."""


def find_body(
    blocks: Iterable[pl.Series], name: str, header_row: int | None, limits: Limits
) -> DataRows:
    """The rows of data under the header. `blocks` hold a list of text cells for each sheet row."""
    blocks = iter(blocks)
    start, rows, header = _reach_header(blocks, name, header_row, limits)
    cells: list[str] = rows[header].to_list()
    # A sheet that was formatted to its right edge is saved with thousands of empty cells a row.
    if not any(_trimmed(cells[MAX_COLUMNS:])):
        cells = cells[:MAX_COLUMNS]
    limits.check_shape(1, len(cells), name)
    # A name that wraps in its cell must be one that a caller can type.
    names, first = [" ".join(cell.split()) for cell in _trimmed(cells)], start + header + 1
    grid = gather(chain([rows.slice(header + 1)], blocks), first, cells, name, limits)
    frame, kept = grid.frame, grid.positions

    titles = start + np.flatnonzero(is_occupied(rows.head(header)))
    notes = _note("the title", titles, lambda position: rows[position - start].to_list())
    is_empty = np.ones(kept[-1] + 1 - first if len(kept) else 0, np.bool_)
    for filled in (kept, grid.repeated_headers):
        is_empty[filled[filled < first + len(is_empty)] - first] = False
    notes += _note("empty cells", first + np.flatnonzero(is_empty), lambda _: [])
    notes += _note("a repeated header", grid.repeated_headers, lambda _: names)

    is_data = np.ones(len(kept), np.bool_)
    is_data[len(kept) - count_footnotes(frame, kept, grid.widths < len(names)) :] = False
    footnotes = _note("the footnote", kept[~is_data], grid.cells)
    totals, lookalikes = find_totals(frame.head(int(is_data.sum())))
    is_data[totals] = False
    notes += _note("the totals", kept[totals], grid.cells) + footnotes
    if len(lookalikes):
        notes.append(
            "Kept rows that look like totals, but are no sum of the rows above: "
            f"{show_rows(kept[lookalikes] + 1)}. If they are totals, remove them from the file."
        )
    if not is_data.any():
        raise DataError(f"{name} has no rows below its header, {show_all(names)}.")

    _check_widths(grid, is_data, names, name)
    presumed = {
        int(kept[row]) + 1: frozenset(compress(names, _trimmed(grid.cells(int(kept[row])))))
        for row in unlabelled(frame, np.flatnonzero(~is_data))
    }
    count = int(is_data.sum())
    frame = frame.head(count) if is_data[:count].all() else frame.filter(is_data)
    frame, places = _name_columns(frame, names, name)
    return DataRows(frame, kept[is_data] + 1, notes, first, places, presumed)


def _reach_header(
    blocks: Iterator[pl.Series], name: str, header_row: int | None, limits: Limits
) -> tuple[int, pl.Series, int]:
    """The position of the block that holds the header, that block, and the header's place in it."""
    start = 0
    for rows in blocks:
        occupied = np.flatnonzero(is_occupied(rows))
        if header_row is None and len(occupied):
            sample = rows.gather(occupied[:_SAMPLE_ROWS]).list.head(MAX_COLUMNS + 1).to_list()
            return start, rows, int(occupied[_find_header(list(map(_trimmed, sample)), name)])
        if header_row is not None and header_row <= start + len(rows):
            if header_row - 1 - start not in occupied:
                break
            return start, rows, header_row - 1 - start
        start += len(rows)
        limits.check_shape(start, 1, name)
    if header_row is None:
        raise DataError(f"{name} is empty.")
    raise DataError(
        f"{name} has no column names in row {header_row}, the given "
        f"{mention('reading.header_row')}."
    )


def _note(what: str, positions: NDArray[np.int64], cells: Callable[[int], list[str]]) -> list[str]:
    if not len(positions):
        return []
    start = " ".join(" ".join(cells(int(positions[0]))).split())
    return [
        f"Skipped {what} in row{'s' * (len(positions) > 1)} {show_rows(positions + 1)}"
        + (f": {show(start)}." if start else ".")
    ]


def _trimmed(row: list[str]) -> list[str]:
    return [cell.strip(PADDING) for cell in row]


def _find_header(sample: list[list[str]], name: str) -> int:
    """The fullest row of words above the first full row that holds a number."""
    filled = [sum(map(bool, row)) for row in sample]
    full = median_high(filled[len(filled) // 2 :])
    numbers: list[int] = []
    for row, count in zip(sample, filled, strict=True):
        numbers.append(int(Numerals(pl.Series(row, dtype=pl.String)).is_number.sum()))
        is_title = len(numbers) == 1 and _header_follows(sample)  # such as "Year,2024"
        if numbers[-1] and count >= full and not is_title:
            break
    worded = [index for index, count in enumerate(numbers) if not count]
    if worded and max(filled) == 1 and numbers[-1] and len(worded) <= 5:
        return _sole_name(sample, worded)
    best = max(worded, key=filled.__getitem__, default=None)
    first_data = len(numbers) - 1
    # An index column has no name, so a header may be a cell short of its rows.
    if best is not None and (filled[best] >= full - 1 or filled[best] > full / 2):
        return best
    if numbers[first_data] * 2 < filled[first_data]:
        return first_data
    raise DataError(
        f"{name} has no header: its first full row holds numbers, {show_all(sample[first_data])}. "
        f"Add a row of column names, or give {mention('reading.header_row')}."
    )


def _header_follows(sample: list[list[str]]) -> bool:
    return any(
        sum(map(bool, row)) >= sum(map(bool, sample[0]))
        and all(cell[:1].isalpha() and cell.lower() not in MISSING_MARKERS for cell in row)
        for row in sample[1:3]
    )


def _sole_name(sample: list[list[str]], worded: list[int]) -> int:
    """Find the header of a one-column file. A column's name has fewer words than a title."""
    texts = {index: "".join(sample[index]) for index in worded}
    names = [
        index
        for index, text in texts.items()
        if text[0].isalpha() and text.lower() not in MISSING_MARKERS
    ]
    return min(names or worded, key=lambda index: len(texts[index].split()))


def _check_widths(grid: Grid, is_data: NDArray[np.bool_], names: list[str], name: str) -> None:
    """Refuse rows whose cells may have slipped into their neighbours' columns."""
    needed = max(index for index, column in enumerate(names) if column) + 1
    widths, usual = grid.widths, int(np.bincount(grid.widths).argmax())
    wrong = is_data & ((widths < needed) | grid.spills | (widths > max(usual, needed)))
    if wrong.any():
        first = int(wrong.argmax())
        position = int(grid.positions[first])
        others = f" {wrong.sum():,} rows are like it." if wrong.sum() > 1 else ""
        raise DataError(
            f"{name}, row {position + 1}: the header has {needed} cells and this row has "
            f"{widths[first]}: {show_all(grid.cells(position))}.{others} Give each row one cell "
            "for each column, and quote any cell that holds the delimiter; or give "
            f"{mention('reading.delimiter')}."
        )


def _name_columns(
    frame: pl.DataFrame, names: list[str], name: str
) -> tuple[pl.DataFrame, list[int]]:
    columns = {
        place: cells.alias(column or f"{UNNAMED}{place + 1}")
        for place, (cells, column) in enumerate(zip(frame, names, strict=True))
        if column or (as_text(cells.drop_nulls()) != "").any()
    }
    column, count = Counter(cells.name for cells in columns.values()).most_common(1)[0]
    if count > 1:
        raise DataError(f"{name} has {count} columns named {show(column)}. Give each its own name.")
    return pl.DataFrame(list(columns.values())), list(columns)
