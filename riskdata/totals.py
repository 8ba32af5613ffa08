"""Rows under a header that are not data: totals and footnotes.

A totals row read as a claim is the largest claim of the book, and a "Total loss" claim read as a
totals row is lost. So a word alone never decides.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.notation import as_text
from riskdata.numerals import Numerals

_WORD = r"(?:(?:sub|grand)[ -]?)?(?:totals?|totaal|totale|totaux|sum|summe|somme|gesamt\w*|suma)"
_MENTION = rf"(?i)\b{_WORD}\b"
_LABEL = rf"(?i)^(?:{_WORD}|average|mean|count)(?: g[eé]n[eé]ral)?\s*(?::|\(.*\))?$"
_MOST_FOOT_ROWS = 10
_SAMPLE_ROWS = 1000


def count_footnotes(
    frame: pl.DataFrame, positions: NDArray[np.int64], is_short: NDArray[np.bool_]
) -> int:
    """How many of the last rows are a lone remark, such as "Source: claims system"."""
    count = 0
    for row in range(frame.height - 1, max(frame.height - 1 - _MOST_FOOT_ROWS, 0), -1):
        first, *others = _row(frame, row).to_list()
        if any(others) or not any(character.isalpha() for character in first):
            break
        above = as_text(frame.to_series().head(row))
        set_apart = positions[row] > positions[row - 1] + 1 or len(first.split()) > 2
        if not others:
            # In a single column, only numbers above tell a remark from a level.
            is_remark = set_apart and Numerals(above.head(min(row, 5))).is_number.all()
        else:
            is_remark = (is_short[row] or set_apart) and " " in first and first not in above
        if not is_remark:
            break
        count += 1
    return count


def find_totals(frame: pl.DataFrame) -> NDArray[np.intp]:
    """The positions of the totals at the bottom, and of the subtotals above them."""
    end = frame.height
    while end > max(frame.height - _MOST_FOOT_ROWS, 1) and _ends_in_totals(frame.head(end)):
        end -= 1
    subtotals = _find_subtotals(frame.head(end))
    if not len(subtotals) and end < frame.height:
        subtotals = _find_subtotals(frame)
    return np.union1d(subtotals, np.arange(end, frame.height))


def _row(frame: pl.DataFrame, row: int) -> pl.Series:
    return as_text(pl.Series(frame.row(row), dtype=pl.String))


def _ends_in_totals(frame: pl.DataFrame) -> bool:
    last, above = _row(frame, -1), frame.head(-1)
    is_number = Numerals(last).is_number
    words = ((last != "") & ~is_number).arg_true().to_list()
    blanks = (last == "").arg_true().to_list()
    new_words = [index for index in words if last[index] not in as_text(above.to_series(index))]
    if len(new_words) < len(words) or len(words) > 2:
        return False

    has_gaps = any((as_text(above.to_series(index)) != "").all() for index in blanks)
    for index in new_words:
        if last.str.contains(_LABEL)[index]:
            column = as_text(above.to_series(index).head(_SAMPLE_ROWS))
            if has_gaps or Numerals(column).is_number.all():
                return True

    sums = (_sums_up(frame.to_series(index)) for index in is_number.arg_true())
    if last.str.contains(_MENTION).any() or (has_gaps and above.height >= 3):
        return any(sums)
    # With no label and no gap, it takes more rows to rule out a coincidence.
    return not words and above.height >= 10 and all(sums)


def _readings(cells: pl.Series) -> list[NDArray[np.float64]]:
    """The column under each decimal mark, with zero for what is no number."""
    numerals = Numerals(as_text(cells))
    return [values.fill_null(0).to_numpy() for values in (numerals.with_point, numerals.with_comma)]


def _matches(total: float, parts: NDArray[np.float64]) -> bool:
    # Each part is shown rounded, and the errors add up like a random walk.
    rounding = (0.5 if (parts % 1 == 0).all() else 0.005) * np.sqrt(len(parts) + 1)
    close = abs(total - parts.sum()) <= min(rounding, 1e-3 * abs(total))
    return bool(close and total and np.count_nonzero(parts) >= 2)


def _sums_up(cells: pl.Series) -> bool:
    # Most last rows are claims, which the first rows show without reading a whole column.
    start = _readings(pl.concat([cells.head(-1).head(_SAMPLE_ROWS), cells.tail(1)]))
    if all((part >= 0).all() and part[:-1].sum() >= 1.01 * part[-1] for part in start):
        return False
    return any(_matches(values[-1], values[:-1]) for values in _readings(cells))


def _find_subtotals(frame: pl.DataFrame) -> NDArray[np.intp]:
    """Rows that mention a total, if each sums the rows since the one before."""
    mentions = frame.select(pl.any_horizontal(pl.all().str.contains(_MENTION).fill_null(False)))
    rows = np.flatnonzero(mentions.to_series().to_numpy())
    if not 0 < len(rows) <= frame.height / 2:
        return rows[:0]
    starts = np.concatenate([[0], rows[:-1] + 1])
    for cells in frame.iter_columns():
        for values in _readings(cells.head(int(rows[:50][-1]) + 1)):
            blocks = [
                (values[row], values[start:row])
                for start, row in zip(starts[:50], rows[:50], strict=True)
            ]
            # A group of one claim proves nothing, but its subtotal must still equal it.
            proven = [_matches(total, parts) for total, parts in blocks]
            equal = [total == parts.sum() and len(parts) > 0 for total, parts in blocks]
            is_amount = max(total for total, _ in blocks) > 20
            if is_amount and any(proven) and all(np.logical_or(proven, equal)):
                return rows
    return rows[:0]
