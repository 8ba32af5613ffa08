"""Amounts and percentages as people type them: `1.5m`, `250,000`, `99.5%`.

Each reader gives None for text that it can't read, or could misread. The console's `notation.js`
has the same grammar, and a test holds the two together.
"""

import math
import re
from decimal import Decimal

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,3})?"
# A comma is taken only between groups of three, so that "1,5m" is refused and not misread.
_TYPED = re.compile(
    rf"([+-]?)(?:([1-9][0-9]{{0,2}}(?:,[0-9]{{3}})+(?:\.[0-9]+)?)|({_NUMBER}))\s*(k|m|bn|%|)"
)
_POWERS = {"": 0, "k": 3, "m": 6, "bn": 9, "%": -2}
# Much of the world writes twenty thousand as 20.000. With a unit, as in 1.250m, it is a fraction.
_DOTTED = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9e]|\s*(?:k|m|bn|%))")


def number(text: str) -> float | None:
    """The number in text such as `-0.5`, `+3` or `450k`."""
    return _read(text, ("", "k", "m", "bn"), is_grouped=True)


def amount(text: str) -> float | None:
    """The number in text that has no sign."""
    return None if text.strip().startswith(("+", "-")) else number(text)


def fraction(text: str) -> float | None:
    """0.6, from `60%` or `0.6`."""
    return _read(text, ("", "%"))


def percentage(text: str) -> float | None:
    """0.6, from `60%` alone: for places where a bare number could mean something else."""
    return None if text.strip().startswith(("+", "-")) else _read(text, ("%",))


def doubts(text: str) -> list[str]:
    """A message for each amount in the text whose point may have been meant for thousands."""
    return [
        f"{typed} was read as {float(typed):g}. For thousands, write {typed.replace('.', '')}."
        for typed in _DOTTED.findall(text.lower())
    ]


def _read(text: str, units: tuple[str, ...], *, is_grouped: bool = False) -> float | None:
    found = _TYPED.fullmatch(text.strip().lower())
    if found is None or found[4] not in units or (found[2] and not is_grouped):
        return None
    # Moving the exponent rounds once. Multiplying would make 1.1m into 1100000.0000000002.
    digits = found[1] + (found[2] or found[3]).replace(",", "")
    value = float(Decimal(digits).scaleb(_POWERS[found[4]]))
    return value if math.isfinite(value) else None
