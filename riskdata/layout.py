"""Finding the table among a sheet's rows: its header, and what lies above it."""

from collections import Counter
from dataclasses import dataclass
from statistics import median_high

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.errors import DataError
from riskdata.notation import PADDING, as_text
from riskdata.numerals import Numerals
from riskdata.spelling import MISSING_MARKERS, show, show_all
from riskdata.table import show_rows
from riskdata.totals import count_footnotes, find_totals

UNNAMED = "unnamed_"
_SAMPLE_ROWS = 100


@dataclass(frozen=True)
class Body:
    """The rows of data under their column names, and notes on the rows that were skipped."""

    frame: pl.DataFrame
    row_numbers: NDArray[np.int64]
    notes: list[str]


def find_body(rows: pl.Series, name: str, header_row: int | None) -> Body:
    """`rows` holds a list of text cells for each row of the sheet."""
    joined = rows.list.join("")
    occupied = np.flatnonzero((as_text(joined) != "").to_numpy())
    if not len(occupied):
        raise DataError(f"{name} is empty.")
    if header_row is None:
        sample = [_trimmed(row) for row in rows.gather(occupied[:_SAMPLE_ROWS]).to_list()]
        header = int(occupied[_find_header(sample, name)])
    elif (header := header_row - 1) not in occupied:
        raise DataError(f"{name} has no column names in row {header_row}, the given `header_row`.")

    def note(what: str, positions: NDArray[np.int64]) -> list[str]:
        if not len(positions):
            return []
        start = " ".join(" ".join(rows[int(positions[0])]).split())
        return [
            f"Skipped {what} in row{'s' * (len(positions) > 1)} {show_rows(positions + 1)}"
            + (f": {show(start)}." if start else ".")
        ]

    names = _trimmed(rows[header].to_list())
    notes = note("the title", occupied[occupied < header])
    kept = occupied[occupied > header]
    notes += note("empty cells", np.setdiff1d(np.arange(header + 1, occupied[-1]), kept, True))
    repeated = (joined.gather(kept) == joined[header]).to_numpy()
    notes += note("a repeated header", kept[repeated])
    kept = kept[~repeated]

    widths = rows.list.len().to_numpy()[kept]
    usual = int(np.bincount(widths).argmax()) if len(kept) else 0
    frame = (
        rows.gather(kept)
        .to_frame("cells")
        .select(
            pl.col("cells").list.get(index, null_on_oob=True).replace("", None).alias(str(index))
            for index in range(len(names))
        )
    )
    is_data = np.arange(len(kept)) < len(kept) - count_footnotes(frame, kept, widths < len(names))
    footnotes = note("the footnote", kept[~is_data])
    totals = find_totals(frame.head(int(is_data.sum())))
    is_data[totals] = False
    notes += note("the totals", kept[totals]) + footnotes
    if not is_data.any():
        raise DataError(f"{name} has no rows below its header, {show_all(names)}.")

    kept, frame = kept[is_data], frame.filter(is_data)
    _check_widths(rows.gather(kept), kept + 1, names, usual, name)
    return Body(_name_columns(frame, names, name), kept + 1, notes)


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
        "Add a row of column names, or give `header_row` in the [file] section."
    )


def _header_follows(sample: list[list[str]]) -> bool:
    return any(
        sum(map(bool, row)) >= sum(map(bool, sample[0]))
        and all(cell[:1].isalpha() and cell.lower() not in MISSING_MARKERS for cell in row)
        for row in sample[1:3]
    )


def _sole_name(sample: list[list[str]], worded: list[int]) -> int:
    """Above a single column every row has one cell, and a name has fewer words than a title."""
    texts = {index: "".join(sample[index]) for index in worded}
    names = [
        index
        for index, text in texts.items()
        if text[0].isalpha() and text.lower() not in MISSING_MARKERS
    ]
    return min(names or worded, key=lambda index: len(texts[index].split()))


def _check_widths(
    rows: pl.Series, row_numbers: NDArray[np.int64], names: list[str], usual: int, name: str
) -> None:
    """Refuse rows whose cells may have slipped into their neighbours' columns."""
    needed = max(index for index, column in enumerate(names) if column) + 1
    widths = rows.list.len().to_numpy()
    spills = (as_text(rows.list.slice(len(names)).list.join("")) != "").to_numpy()
    wrong = (widths < needed) | spills | (widths > max(usual, needed))
    if wrong.any():
        first = int(wrong.argmax())
        others = f" {wrong.sum():,} rows are like it." if wrong.sum() > 1 else ""
        raise DataError(
            f"{name}, row {row_numbers[first]}: the header has {needed} cells and this row has "
            f"{widths[first]}: {show_all(rows[first].to_list())}.{others} Give each row one cell "
            "for each column, and quote any cell that holds the delimiter; or give --delimiter."
        )


def _name_columns(frame: pl.DataFrame, names: list[str], name: str) -> pl.DataFrame:
    columns = [
        cells.alias(column or f"{UNNAMED}{index}")
        for index, (cells, column) in enumerate(zip(frame.iter_columns(), names, strict=True), 1)
        if column or (as_text(cells) != "").any()
    ]
    column, count = Counter(cells.name for cells in columns).most_common(1)[0]
    if count > 1:
        raise DataError(f"{name} has {count} columns named {show(column)}. Give each its own name.")
    return pl.DataFrame(columns)
