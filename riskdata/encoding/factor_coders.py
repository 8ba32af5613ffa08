"""The rules for one value of one factor, which JSON risks and tables share."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from numbers import Integral, Real

from riskdata.cells.decimal_years import to_iso, to_year
from riskdata.schema import CategoricalFeature, NumericFeature
from riskdata.text import fold, show, show_all, suggest
from tailquote.messages import mention

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_LARGEST_EXACT_INTEGER = 2**53
# A date further out is likelier to be a slip, or to stand for "unknown", than to be meant.
_MOST_YEARS_PROJECTED = 30


@dataclass(frozen=True)
class RiskWarning:
    """Something a caller should know about a risk that was priced.

    `code` is `out_of_range`, `projected_trend`, `trend_not_projected`, `unknown_level` or
    `unused_factor`.
    """

    code: str
    factor: str
    message: str


class RefusedValueError(Exception):
    """A value that cannot be priced. The message is built later, and only for the first few."""

    def __init__(self, fault: str) -> None:
        self.fault = fault


_NOT_NULLABLE = "cannot be null, empty or NA, because training saw no missing values"


class NumberCoder:
    def __init__(self, feature: NumericFeature) -> None:
        self.name = feature.name
        self.feature = feature
        self._nullable = feature.nullable
        self._is_offset = feature.role == "offset"
        # A number in this range is its own encoding.
        self.lowest = math.ulp(0) if self._is_offset else feature.minimum
        self.highest = math.nextafter(math.inf, 0) if self._is_offset else feature.maximum
        kind = "a positive number" if self._is_offset else "a finite number"
        self.allowed = f"{kind} or null" if self._nullable else kind

    def encode(self, value: object, pool: bool) -> tuple[float, RiskWarning | None]:
        if value is None:
            if not self._nullable:
                raise RefusedValueError(_NOT_NULLABLE)
            return math.nan, None
        number = value if type(value) is float else self._as_float(value)
        if self.lowest <= number <= self.highest:
            return number, None
        if self._is_offset or not math.isfinite(number):
            raise RefusedValueError(f"cannot be {show(value)}")
        edge = self.lowest if number < self.lowest else self.highest
        message = (
            f"{show(self.name)} is {show(number)}, outside the training range of "
            f"{show(self.lowest)} to {show(self.highest)}; priced at {show(edge)}."
        )
        return edge, RiskWarning("out_of_range", self.name, message)

    def hint(self, value: object) -> str:
        return ""

    @staticmethod
    def _as_float(value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | Real):
            text = "the text " if isinstance(value, str) else ""
            raise RefusedValueError(f"cannot be {text}{show(value)}")
        if isinstance(value, int) and abs(value) > _LARGEST_EXACT_INTEGER:
            raise RefusedValueError(f"cannot be {show(value)}, which is too large")
        return float(value)


class DateCoder(NumberCoder):
    """Encodes a date, and prices one outside the training range at the nearest edge."""

    def __init__(self, feature: NumericFeature) -> None:
        super().__init__(feature)
        self.allowed = f"a date such as {to_iso(feature.maximum)!r}" + ", or null" * self._nullable

    def encode(self, value: object, pool: bool) -> tuple[float, RiskWarning | None]:
        if value is None:
            return super().encode(value, pool)
        year = self._as_year(value)
        if self.lowest <= year <= self.highest:
            return year, None
        return self._outside(value, year, self.lowest if year < self.lowest else self.highest)

    def _outside(self, value: object, year: float, edge: float) -> tuple[float, RiskWarning]:
        message = (
            f"{self._at_edge(value, year, edge)} For claim sizes, {mention('inflation')} can add "
            f"one, or {mention('project_trend')} can carry on the model's own."
        )
        return edge, RiskWarning("out_of_range", self.name, message)

    def _at_edge(self, value: object, year: float, edge: float) -> str:
        return (
            f"{show(self.name)} is {value}, outside the training range of {to_iso(self.lowest)} "
            f"to {to_iso(self.highest)}; priced at {to_iso(edge)}, with no trend for the "
            f"{abs(year - edge):.2f} years between."
        )

    @staticmethod
    def _as_year(value: object) -> float:
        if isinstance(value, str) and _ISO_DATE.fullmatch(value):
            with suppress(ValueError):
                return to_year(date.fromisoformat(value))
        raise RefusedValueError(f"cannot be {show(value)}")


class ProjectedDateCoder(DateCoder):
    """Leaves a date outside the training range as it is, if the model's trend goes on there."""

    def __init__(self, feature: NumericFeature, trend: str | None) -> None:
        super().__init__(feature)
        self._trend = trend

    def _outside(self, value: object, year: float, edge: float) -> tuple[float, RiskWarning]:
        if self._trend is None:
            message = (
                f"{self._at_edge(value, year, edge)} This version can't project its trend. Train "
                f"it again as a glm or auto, or for claim sizes use {mention('inflation')}."
            )
            return edge, RiskWarning("trend_not_projected", self.name, message)
        if abs(year - edge) > _MOST_YEARS_PROJECTED:
            raise RefusedValueError(
                f"cannot be {show(value)}: a trend is projected for at most "
                f"{_MOST_YEARS_PROJECTED} years from {to_iso(edge)}"
            )
        message = (
            f"{show(self.name)} is {value}, {abs(year - edge):.2f} years "
            f"{'after' if year > edge else 'before'} the training data's {to_iso(edge)}. The trend "
            f"was projected that far, at {self._trend}."
        )
        return year, RiskWarning("projected_trend", self.name, message)


def _tidy(level: str) -> str:
    """The level, less the stray spaces that training drops, so that a file's spelling is known."""
    return " ".join(unicodedata.normalize("NFC", level).split()).strip(" \u200b\ufeff")


class LevelCoder:
    def __init__(self, feature: CategoricalFeature) -> None:
        self.name = feature.name
        self._feature = feature
        self._known = feature.levels + feature.pooled
        self._codes = dict.fromkeys(feature.pooled, float(feature.pool_code))
        self._codes.update((level, float(code)) for code, level in enumerate(feature.levels))
        self.allowed = f"one of {show_all(self._known)}" + (", or null" if feature.nullable else "")

    def encode(self, value: object, pool: bool) -> tuple[float, RiskWarning | None]:
        level = value if isinstance(value, str) else self._as_level(value)
        code = self._codes.get(level)
        if code is not None:
            return code, None
        feature, tidied = self._feature, _tidy(level)
        if (code := self._tidy_codes.get(tidied)) is not None:
            return code, None
        if not tidied or level in feature.missing_spellings or tidied in feature.missing_spellings:
            if not feature.nullable:
                raise RefusedValueError(_NOT_NULLABLE)
            return float(feature.missing_code), None
        if not pool:
            raise RefusedValueError(f"has no level {show(value)}")
        priced_as = f"the most frequent level, {show(feature.levels[0])}"
        if feature.pool_code:
            rare = f"the pool of rare levels ({show_all(feature.pooled, most=3)})"
            priced_as = rare if feature.pooled else "a level with no claims"
        message = f"{show(self.name)} has no level {show(level)}; priced as {priced_as}."
        if (spelling := self.respell(level)) != level:
            message += f" Did you mean {show(spelling)}?"
        return float(feature.pool_code), RiskWarning("unknown_level", self.name, message)

    def respell(self, text: str) -> str:
        """The level that differs from `text` only in case or spacing; else `text` itself."""
        if text in self._codes or self._feature.case_sensitive:
            return text
        return self._spellings.get(fold(text), text)

    def knows(self, level: str) -> bool:
        return level in self._codes

    def hint(self, value: object) -> str:
        return suggest(value, self._known) if isinstance(value, str) else ""

    @cached_property
    def _tidy_codes(self) -> dict[str, float]:
        return {_tidy(level): self._codes[level] for level in reversed(self._known)}

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {fold(level): level for level in reversed(self._known)}

    def _as_level(self, value: object) -> str:
        if value is None:
            return ""
        if isinstance(value, bool):
            # Spreadsheets write TRUE and pandas True, and JSON has only the one spelling.
            level = self.respell(str(value).lower())
            if level in self._codes or fold(str(not value)) in self._spellings:
                return level
        elif isinstance(value, Integral) and abs(int(value)) < 10**30:
            return str(value)
        kind = "the number " if isinstance(value, float) else ""
        raise RefusedValueError(f"cannot be {kind}{show(value)}")
