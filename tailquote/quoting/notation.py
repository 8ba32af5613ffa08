"""Levels, amounts and layers as an actuary types them: `99.5%`, `1.5m`, `200k xs 50k`."""

import re
from collections.abc import Callable

from riskdata import notation
from tailquote.declaring import Written

_UNLIMITED = ("unlimited", "unl", "inf")


def reader(read: Callable[[str], float | None], advice: str) -> Callable[[str], float]:
    """A reader that refuses, with this advice, the text for which `read` gives None."""

    def read_or_refuse(text: str) -> float:
        if (value := read(text)) is None:
            raise ValueError(advice)
        return value

    return read_or_refuse


_amount = reader(notation.amount, "Give one amount of 0 or more, such as 10000, 50k or 1.5m")


def _limit(text: str) -> float | None:
    return None if text.strip().lower() in _UNLIMITED else _amount(text)


def _level(text: str) -> float:
    if not 0 < (level := notation.fraction(text) or 0) < 1:
        raise ValueError("A level lies strictly between 0 and 1: 0.995 or 99.5%")
    return level


def cover(text: str) -> dict[str, object]:
    """The attachment and the limit in `200k xs 50k`."""
    width, _, start = (part.strip() for part in text.lower().partition("xs"))
    limit, attachment = notation.amount(width), notation.amount(start)
    if not (limit or width in _UNLIMITED) or attachment is None:
        raise ValueError(
            "Write LIMIT xs ATTACHMENT, with a limit above 0 and an attachment of 0 or more, as in "
            "'200k xs 50k' or 'unlimited xs 1m'"
        )
    return {"attachment": attachment, "limit": limit}


def _alae(text: str) -> dict[str, float]:
    words = re.split(r"(?<![eE])\+", text)
    amounts = [x for x in map(notation.amount, words) if x is not None]
    shares = [x for x in map(notation.percentage, words) if x is not None]
    if len(amounts) > 1 or len(shares) > 1 or len(amounts + shares) != len(words):
        raise ValueError(
            "Give an amount for each claim, a percentage of the claim, or both: '2200', '10%' or "
            "'2200 + 10%'"
        )
    return {"fixed": sum(amounts), "share": sum(shares)}


AMOUNT = Written(_amount, "AMOUNT", is_money=True)
LIMIT = Written(_limit, "LIMIT", is_money=True)
NUMBER = Written(
    reader(notation.number, "Give a number, such as 1.5 or 50k"), "NUMBER", is_money=True
)
FRACTION = Written(
    reader(notation.fraction, "Write it as 25% or 0.25"), "FRACTION", has_commas=True
)
LEVEL = Written(_level, "LEVEL", has_commas=True)
LAYER = Written(cover, "'200k xs 50k'", is_money=True)
ALAE = Written(_alae, "'2200 + 10%'", is_money=True)
