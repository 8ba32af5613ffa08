"""A date as a model sees it: its year and the share of that gone, so a trend is a yearly rate."""

from calendar import isleap
from datetime import date, timedelta


def to_year(day: date) -> float:
    return day.year + (day - date(day.year, 1, 1)).days / (365 + isleap(day.year))


def to_iso(year: float) -> str:
    whole = int(year)
    days = round((year - whole) * (365 + isleap(whole)))
    return (date(whole, 1, 1) + timedelta(days)).isoformat()
