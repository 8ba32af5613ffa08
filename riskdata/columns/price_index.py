"""A price index as a setting: a yearly rate, or a table of levels by year or by date."""

import math
import re
from collections.abc import Mapping
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated

from pydantic import BeforeValidator

from riskdata.notation import fraction

PriceIndex = float | dict[str, float]

_YEAR = re.compile(r"(?:19|20|21)[0-9]{2}")
_LEAST_RATE, _MOST_RATE = -0.5, 1.0
# Prices don't fall this far in one step, but a table of yearly rates does, as does a rebased one.
_STEEPEST_FALL = 0.75


def checked_index(given: object) -> PriceIndex:
    """A valid rate or levels. Text is never a path here: a config may come from another machine."""
    if isinstance(given, Mapping):
        return _checked_levels(given)
    if (rate := fraction(str(given))) is None:
        raise ValueError("should be a rate such as 5%, or a table such as {2023 = 100, 2024 = 106}")
    if not _LEAST_RATE < rate < _MOST_RATE:
        raise ValueError("should be a yearly rate between -50% and 100%, written as 5% or 0.05")
    return rate


def checked_day(given: object) -> date:
    try:
        return given.date() if isinstance(given, datetime) else date.fromisoformat(str(given))
    except ValueError:
        raise ValueError("should be a date, written as 2025-07-01") from None


Index = Annotated[PriceIndex, BeforeValidator(checked_index)]
Day = Annotated[date, BeforeValidator(checked_day)]


def is_by_year(levels: Mapping[str, float]) -> bool:
    return all(_YEAR.fullmatch(when) for when in levels)


def in_words(index: PriceIndex) -> str:
    if isinstance(index, dict):
        return f"by a table from {min(index)} to {max(index)}"
    return f"at {100 * index:.6g}% a year"


def _checked_levels(given: Mapping[object, object]) -> dict[str, float]:
    levels = {}
    for when, level in given.items():
        if isinstance(level, bool) or not (isinstance(level, int | float) and 0 < level < math.inf):
            raise ValueError(f"should have a level above 0 for {when}")
        levels[str(when)] = float(level)
    if not is_by_year(levels):
        try:
            levels = {str(checked_day(x)): y for x, y in zip(given, levels.values(), strict=True)}
        except ValueError:
            raise ValueError("should be all by year (2024) or all by date (2024-07-01)") from None
    if len(levels) < max(len(given), 2):
        raise ValueError("should have two or more years or dates, each once")
    ordered = sorted(levels.items())
    for (_, before), (when, level) in pairwise(ordered):
        if level < _STEEPEST_FALL * before:
            raise ValueError(
                f"should hold levels on one base, and not yearly rates, but falls from {before:g} "
                f"to {level:g} at {when}"
            )
    return dict(ordered)
