"""Where a number falls along a chart, and how it is written."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

_SUFFIXES = ((1e9, "bn"), (1e6, "m"), (1e3, "k"))


def compact(value: float) -> str:
    """A number as an underwriter writes it: 250k, 1.5m."""
    for size, suffix in _SUFFIXES:
        if size <= abs(value) < 1000 * size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}"


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, title: str, values: Iterable[float], *, log: bool = False) -> "Axis":
        shown = [value for value in values if value > 0 or not log] or [1.0]
        low, high = min(shown), max(shown)
        if log:
            return cls(title, low / 1.1, high * 1.1, log)
        margin = 0.04 * (high - low) or 1.0
        return cls(title, low - margin if low else 0.0, high + margin)

    def place(self, value: float) -> float:
        """Where a value lies on the axis, from 0 at one end to 1 at the other."""
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def ticks(self) -> list[float]:
        # A short log axis may hold only one of 1, 2 and 5.
        if self.log and self.high > 10 * self.low:
            first, last = math.floor(math.log10(self.low)), math.ceil(math.log10(self.high))
            leads = (1, 2, 5) if last - first <= 3 else (1,)
            powers = range(first, last + 1, 1 + (last - first) // 9)
            marks = [lead * 10.0**power for power in powers for lead in leads]
        else:
            unit = 10.0 ** math.floor(math.log10((self.high - self.low) / 6))
            step = next(
                lead * unit for lead in (1, 2, 5, 10) if (self.high - self.low) / (lead * unit) <= 7
            )
            marks = [
                k * step
                for k in range(math.floor(self.low / step), math.ceil(self.high / step) + 1)
            ]
        return [mark for mark in marks if self.low <= mark <= self.high]
