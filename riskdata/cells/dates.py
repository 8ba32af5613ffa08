"""Dates as people and systems write them: `2024-01-31`, `31/01/24`, `31 Jan 2024`, `45322`."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import get_args

import polars as pl

from riskdata.read_options import DateOrder

# 1900-01-01 and 9999-12-31 stand for "unknown", and would each be the whole of a trend.
FIRST_YEAR, LAST_YEAR = 1901, 2199

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_WEEKDAY = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
_TIME = r"[Tt ,:]+\d{1,2}:\d\d.*$"
_IN_DIGITS = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})")
_SPREADSHEET_DAY = re.compile(r"([1-6][0-9]{4})(?:[.,][0-9]+)?")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_YEAR = r"(?P<y>[0-9]{4}|[0-9]{2})"
_DAY = r"(?P<d>[0-9]{1,2})(?:st|nd|rd|th|\.)?"
_MONTH = r"(?P<m>[a-z]{3,9})\.?"
# These are dates only where one is asked for, since they may as well be numbers or levels.
_PERIODS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>[0-9]{4})(?P<m>[0-9]{2})",
        r"(?P<y>[0-9]{4})[ /-]?(?P<unit>[qh])(?P<n>[1-4])",
        r"(?P<unit>[qh])(?P<n>[1-4])[ /-]?(?P<y>[0-9]{4})",
    )
]
_TWO_YEARS = re.compile(r"([0-9]{4})[/-](?:[0-9]{2})?([0-9]{2})")
_UNAMBIGUOUS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>[0-9]{4})(?P<m>[0-9]{2})(?P<d>[0-9]{2})",
        r"(?P<y>[0-9]{4})[-/](?P<m>[0-9]{2})",  # 2024/1 may be a quarter
        r"(?P<m>[0-9]{1,2})[-/](?P<y>[0-9]{4})",
        rf"(?:{_DAY}[ /-]?)?{_MONTH},?[ /-]?{_YEAR}",
        rf"{_MONTH} {_DAY},? {_YEAR}",
        rf"(?P<y>[0-9]{{4}})[ /-]{_MONTH}[ /-]{_DAY}",
    )
]


def day_texts(texts: pl.Series) -> pl.Series:
    """Trimmed cells without their weekday and time."""
    return texts.str.replace(_TIME, "").str.replace(_WEEKDAY, "").str.to_lowercase()


def read_date(text: str, order: DateOrder) -> date | None:
    """The date in one of the `day_texts`. A month is its first day, and a quarter its middle."""
    if found := _SPREADSHEET_DAY.fullmatch(text):
        return _SPREADSHEET_EPOCH + timedelta(int(found[1]))
    if found := _IN_DIGITS.fullmatch(text):
        order = "ymd" if len(found[1]) == 4 else order
        return _date(**dict(zip(order, found.group(1, 3, 4), strict=True)))
    for pattern in _UNAMBIGUOUS:
        if found := pattern.fullmatch(text):
            return _date(**found.groupdict("1"))
    for found in filter(None, (pattern.fullmatch(text) for pattern in _PERIODS)):
        if "m" in found.groupdict():
            return _date(found["y"], found["m"])
        month, day = (
            (3 * int(found["n"]) - 1, 15) if found["unit"] == "q" else (6 * int(found["n"]) - 2, 1)
        )
        return _date(found["y"], str(month), str(day))
    return None


def first_years(texts: Sequence[str]) -> list[int] | None:
    """The first year of each, if all are like 2017/18. Alone, 2011/12 is a month."""
    found = [_TWO_YEARS.fullmatch(text) for text in texts]
    years = [int(x[1]) for x in found if x and (int(x[1]) + 1) % 100 == int(x[2])]
    is_month = len(texts) == 1 and read_date(texts[0], "ymd")
    return years if years and len(years) == len(texts) and not is_month else None


def is_period(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _PERIODS)


def is_written_as_date(text: str) -> bool:
    """Whether the text is a date. A spreadsheet's day number doesn't count: it may be an amount."""
    is_date = any(read_date(text, order) for order in get_args(DateOrder))
    return is_date and not (_SPREADSHEET_DAY.fullmatch(text) or is_period(text))


def possible_orders(texts: Sequence[str]) -> list[DateOrder]:
    """The orders that read the most cells, but only one of any that read them alike."""
    texts = [text for text in texts if _IN_DIGITS.fullmatch(text)]
    readings: dict[tuple[date | None, ...], DateOrder] = {}
    for order in get_args(DateOrder):
        readings.setdefault(tuple(read_date(text, order) for text in texts), order)
    fewest = min(days.count(None) for days in readings)
    years = {
        order: len({day.year for day in days if day})
        for days, order in readings.items()
        if days.count(None) == fewest
    }
    # 31/01/24 can nearly always be read with the year first, but the book then spans 31 years.
    if "ymd" in years and years["ymd"] > min(years.values()):
        del years["ymd"]
    return list(years)


def _date(y: str, m: str, d: str = "1") -> date | None:
    if len(y) not in (2, 4) or len(d) > 2:
        return None
    year = int(y) if len(y) == 4 else int(y) + (2000 if int(y) < 50 else 1900)
    try:
        day = date(year, int(m) if m.isdigit() else _MONTHS.get(m, 0), int(d))
    except ValueError:
        return None
    return day if FIRST_YEAR <= year <= LAST_YEAR else None
