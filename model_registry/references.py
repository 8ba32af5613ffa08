"""How a model is named: `name`, `name@3` or `name@alias`."""

import re
from dataclasses import dataclass
from typing import Self

from model_registry.errors import InvalidReferenceError

CHAMPION = "champion"
MAX_NAME_LENGTH = 64

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")
# An alias starts with a letter, so that it can never be mistaken for a version.
_ALIAS = re.compile(r"[A-Za-z][A-Za-z0-9_.-]*")
_VERSION = re.compile(r"[0-9]{1,18}")


@dataclass(frozen=True)
class Reference:
    """A model's name, with a version number or the alias that stands for one."""

    name: str
    selector: int | str = CHAMPION

    @classmethod
    def parse(cls, text: str) -> Self:
        name, at, selector = text.partition("@")
        check_name(name)
        if not at:
            return cls(name)
        if _VERSION.fullmatch(selector):
            return cls(name, int(selector))
        if _is_spelt_as(_ALIAS, selector):
            return cls(name, selector)
        raise InvalidReferenceError(
            f"{_quoted(text)} is not a model reference. After '@' give a version number or an "
            f"alias, as in '{name}@1' or '{name}@{CHAMPION}'.",
            field="ref",
            value=text,
            allowed="NAME, NAME@VERSION or NAME@ALIAS",
        )

    def __str__(self) -> str:
        return f"{self.name}@{self.selector}"


def check_name(name: str) -> str:
    """Give back `name` if a model may be called that."""
    return _checked(name, _NAME, field="name", noun="a model name", start="a letter or digit")


def check_alias(alias: str) -> str:
    """Give back `alias` if an alias may be called that."""
    return _checked(alias, _ALIAS, field="alias", noun="an alias", start="a letter")


def _checked(text: str, pattern: re.Pattern[str], *, field: str, noun: str, start: str) -> str:
    if not _is_spelt_as(pattern, text):
        allowed = (
            f"up to {MAX_NAME_LENGTH} letters (a-z, A-Z), digits, '_', '-' and '.', "
            f"starting with {start}"
        )
        message = f"{_quoted(text)} can't be {noun}. Use {allowed}."
        raise InvalidReferenceError(message, field=field, value=text, allowed=allowed)
    return text


def _is_spelt_as(pattern: re.Pattern[str], text: str) -> bool:
    return len(text) <= MAX_NAME_LENGTH and pattern.fullmatch(text) is not None


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 100 else text[:100] + "...")
