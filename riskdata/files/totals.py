"""Rows under a header that are not data: totals and footnotes.

A totals row read as a claim is the largest claim of the book, and a "Total loss" claim read as a
totals row is lost. So the word "total" alone never decides.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.cells.compact_text import LONG_ROWS
from riskdata.cells.conventions import as_text
from riskdata.cells.numbers import Numerals

_WORD = (
    r"(?:(?:sub|grand|zwischen)[ -]?)?"
    r"(?:totals?|totaal|totale|totaux|sum|summe|somme|gesamt\w*|ergebnis|suma)"
)
_MENTION = rf"(?i)\b{_WORD}\b"
_LABEL = rf"(?i)^(?:{_WORD}|average|mean|count)(?: g[eé]n[eé]ral)?\s*(?::|\(.*\))?$"
_NEVER_A_LEVEL = r"(?i)^\s*(?:sub|grand)[ -]?totals?\s*:?\s*$"
_ALWAYS_A_LEVEL = r"(?i)^\s*(?:constructive )?total[ -](?:loss|theft)\s*$"
_MOST_FOOT_ROWS = 10
_GROUPS_CHECKED = 50
_SMALLEST_TOTAL = 20  # small counts add up by chance
_SAMPLE_ROWS = 1000


def count_footnotes(
    frame: pl.DataFrame, positions: NDArray[np.int64], is_short: NDArray[np.bool_]
) -> int:
    """How many of the last rows are a lone remark, such as "Source: claims system"."""
    count = 0
    claims = frame.head(max(3, frame.height - _MOST_FOOT_ROWS))
    for row in range(frame.height - 1, max(frame.height - 1 - _MOST_FOOT_ROWS, 0), -1):
        first, *others = _row(frame, row).to_list()
        if any(others) or not any(character.isalpha() for character in first):
            break
        above = as_text(frame.to_series().head(row))
        set_apart = positions[row] > positions[row - 1] + 1 or first[0] in "#*" or ": " in first
        is_sentence = len(first.split()) > 2
        if not others:
            # In a single column, only numbers above tell a remark from a level.
            is_remark = (set_apart or is_sentence) and Numerals(above.head(5)).is_number.all()
        else:
            # A risk may have just its first factor, but not where two others are always given.
            always_given = sum(not nulls for nulls in claims.null_count().row(0))
            stands_out = is_short[row] or set_apart or (is_sentence and always_given > 2)
            is_remark = stands_out and " " in first and first not in above
        if not is_remark:
            break
        count += 1
    return count


def find_totals(frame: pl.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The positions of the totals and subtotals; and of rows that only look like them."""
    end = frame.height
    while end > max(frame.height - _MOST_FOOT_ROWS, 1) and _ends_in_totals(frame.head(end)):
        end -= 1
    mentions = _rows_matching(frame, _MENTION)
    found = [np.arange(end, frame.height)]
    if not len(mentions):
        return found[0], mentions
    gaps, always_given = _count_gaps(frame, mentions)
    found.append(_rows_matching(frame, _NEVER_A_LEVEL))
    # "Total write-off" claims may lie among the subtotals, and leave less blank than those do.
    for fewest in np.unique(gaps):
        if _are_subtotals(frame, rows := mentions[gaps >= fewest]):
            found.append(rows)
            break
    first_last = pl.concat([frame[1:end], frame.head(1)])
    if mentions[0] == 0 and end > 2 and _ends_in_totals(first_last):
        found.append(mentions[:1])
    totals = np.unique(np.concatenate(found))
    return totals, np.setdiff1d(mentions[gaps >= max(2, always_given / 2)], totals)


def unlabelled(frame: pl.DataFrame, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """The `rows` in which no word says that they are totals."""
    return np.delete(rows, _rows_matching(frame[rows], f"{_MENTION}|{_LABEL}"))


def _count_gaps(frame: pl.DataFrame, rows: NDArray[np.intp]) -> tuple[NDArray[np.intp], int]:
    """Each row's blanks in the columns that other rows always fill, and those columns' number."""
    others = np.setdiff1d(np.arange(min(frame.height, _SAMPLE_ROWS)), rows)
    always_given = [cells for cells in frame if (as_text(cells.gather(others)) != "").all()]
    always_given = always_given if len(others) else []
    gaps = np.zeros(len(rows), np.intp)
    for cells in always_given:
        gaps += (as_text(cells.gather(rows)) == "").to_numpy()
    return gaps, len(always_given)


def _rows_matching(frame: pl.DataFrame, pattern: str) -> NDArray[np.intp]:
    matches = np.zeros(frame.height, np.bool_)
    for cells in frame:
        texts = cells.cast(pl.String)
        if (found := texts.str.contains(pattern)).any():
            matches |= (found & ~texts.str.contains(_ALWAYS_A_LEVEL)).fill_null(False).to_numpy()
    return np.flatnonzero(matches)


def _row(frame: pl.DataFrame, row: int) -> pl.Series:
    return as_text(pl.Series(frame.row(row), dtype=pl.String))


def _ends_in_totals(frame: pl.DataFrame) -> bool:
    last, above = _row(frame, -1), frame.head(-1)
    amounts = [frame.to_series(index) for index in Numerals(last).is_number.arg_true()]
    # A totals row leaves blank what every claim fills in. The rows just above may be totals too.
    claims = above.head(max(3, above.height - 3))
    has_gaps = any(
        (as_text(claims.to_series(index)) != "").all() for index in (last == "").arg_true()
    )
    for index in last.str.contains(_LABEL).arg_true():
        column = as_text(above.to_series(index))
        if last[index] in column:
            continue
        if Numerals(column.head(_SAMPLE_ROWS)).is_number.all():
            return True
        # A total that was pasted as a value goes stale when rows are added or filtered.
        if above.height >= 3 and (has_gaps or any(map(_dwarfs_the_rest, amounts))):
            return True
    # With no label and no gap, it takes more rows to rule out a coincidence.
    fewest = 2 if has_gaps or last.str.contains(_MENTION).any() else 8
    return any(_sums_up(cells, fewest) for cells in amounts)


def _readings(cells: pl.Series) -> list[NDArray[np.float64]]:
    """The column under each decimal mark, with zero for what is no number."""
    readings = np.zeros((2, len(cells)))
    for start in range(0, len(cells), LONG_ROWS):
        numerals = Numerals(as_text(cells.slice(start, LONG_ROWS)))
        for reading, values in zip(
            readings, (numerals.with_point, numerals.with_comma), strict=True
        ):
            reading[start : start + LONG_ROWS] = values.fill_null(0).to_numpy()
    return list(readings)


def _matches(total: float, parts: NDArray[np.float64], fewest: int) -> bool:
    is_whole = (parts % 1 == 0).all()
    if np.count_nonzero(parts) < fewest or (is_whole and abs(total) <= _SMALLEST_TOTAL):
        return False
    # Each part is shown rounded, and the errors add up like a random walk.
    rounding = (0.5 if is_whole else 0.005) * np.sqrt(len(parts) + 1)
    return bool(total and abs(total - parts.sum()) <= min(rounding, 1e-3 * abs(total)))


def _sums_up(cells: pl.Series, fewest: int) -> bool:
    # Most last rows are claims, which the first rows show without reading a whole column.
    start = _readings(pl.concat([cells.head(-1).head(_SAMPLE_ROWS), cells.tail(1)]))
    if all((part >= 0).all() and part[:-1].sum() >= 1.01 * part[-1] for part in start):
        return False
    return any(_matches(values[-1], values[:-1], fewest) for values in _readings(cells))


def _dwarfs_the_rest(cells: pl.Series) -> bool:
    values = max(_readings(cells), key=np.count_nonzero)
    return len(values) > 10 and bool(values[-1] > max(values[:-1].max(), values[:-1].sum() / 2))


def _are_subtotals(frame: pl.DataFrame, rows: NDArray[np.intp]) -> bool:
    ends_in_grand_total = len(rows) > 1 and rows[-2] == frame.height - 2
    ends = rows[:-1] if ends_in_grand_total else rows
    # The first groups rule out most columns without reading the whole of them.
    first = ends[:_GROUPS_CHECKED]
    return any(_adds_up_at(cells, first) and _adds_up_at(cells, ends) for cells in frame)


def _adds_up_at(cells: pl.Series, ends: NDArray[np.intp]) -> bool:
    readings = _readings(cells.head(int(ends[-1]) + 1))
    return any(_closes_groups(values, ends) for values in readings)


def _closes_groups(values: NDArray[np.float64], ends: NDArray[np.intp]) -> bool:
    """Whether the value at each end sums the group above it or, if they nest, several groups."""
    claims = values.copy()
    claims[ends] = 0
    starts = np.concatenate([[0], ends[:-1] + 1])
    before = np.concatenate([[0], np.cumsum(claims)])[starts]
    proven = False
    for group, end in enumerate(ends):
        total, start = values[end], starts[group]
        if start == end:
            start = starts[np.abs(before[group] - before[: group + 1] - total).argmin()]
        if _matches(total, claims[start:end], fewest=2):
            proven = True
        # A group of one claim proves nothing, but its subtotal must still equal it.
        elif start == end or total != claims[start:end].sum():
            return False
    return proven
