"""Rows under a header that are not data: totals and footnotes.

A totals row read as a claim is the largest claim of the book, and a "Total loss" claim read as a
totals row is lost. So the word "total" alone never decides.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.compact import LONG_ROWS
from riskdata.notation import as_text
from riskdata.numerals import Numerals

_WORD = r"(?:(?:sub|grand)[ -]?)?(?:totals?|totaal|totale|totaux|sum|summe|somme|gesamt\w*|suma)"
_MENTION = rf"(?i)\b{_WORD}\b"
_LABEL = rf"(?i)^(?:{_WORD}|average|mean|count)(?: g[eé]n[eé]ral)?\s*(?::|\(.*\))?$"
_NEVER_A_LEVEL = r"(?i)^\s*(?:sub|grand)[ -]?totals?\s*:?\s*$"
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


def find_totals(frame: pl.DataFrame) -> NDArray[np.intp]:
    """The positions of the totals at the bottom or the top, and of any subtotals between."""
    end = frame.height
    while end > max(frame.height - _MOST_FOOT_ROWS, 1) and _ends_in_totals(frame.head(end)):
        end -= 1
    mentions = _rows_matching(frame, _MENTION)
    found = [np.arange(end, frame.height)]
    if len(mentions):
        found += [_rows_matching(frame, _NEVER_A_LEVEL), _find_subtotals(frame, mentions)]
        first_last = pl.concat([frame[1:end], frame.head(1)])
        if mentions[0] == 0 and end > 2 and _ends_in_totals(first_last):
            found.append(mentions[:1])
    return np.unique(np.concatenate(found))


def _rows_matching(frame: pl.DataFrame, pattern: str) -> NDArray[np.intp]:
    matches = np.zeros(frame.height, np.bool_)
    for cells in frame:
        matches |= cells.cast(pl.String).str.contains(pattern).fill_null(False).to_numpy()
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


def _find_subtotals(frame: pl.DataFrame, mentions: NDArray[np.intp]) -> NDArray[np.intp]:
    """The rows that mention a total, if each sums the rows since the one before."""
    ends_in_grand_total = len(mentions) > 1 and mentions[-2] == frame.height - 2
    ends = (mentions[:-1] if ends_in_grand_total else mentions)[:_GROUPS_CHECKED]
    starts = np.concatenate([[0], ends[:-1] + 1])
    if (starts == ends).any():
        return mentions[:0]
    for cells in frame.head(int(ends[-1]) + 1).iter_columns():
        for values in _readings(cells):
            groups = [(values[end], values[at:end]) for at, end in zip(starts, ends, strict=True)]
            # A group of one claim proves nothing, but its subtotal must still equal it.
            proven = [_matches(total, parts, fewest=2) for total, parts in groups]
            equal = [total == parts.sum() for total, parts in groups]
            if any(proven) and np.logical_or(proven, equal).all():
                return mentions
    return mentions[:0]
