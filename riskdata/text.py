"""When two spellings are the same word, and how a user's words are quoted back in messages."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence

MISSING_MARKERS = (
    "na",
    "n/a",
    "#n/a",
    "#na",
    "n.a.",
    "<na>",
    "#nv",
    "null",
    "(null)",
    "nan",
    r"\n",
)
"""What exports write for a missing cell. "None" is not among them: it is often a real level."""

_LONGEST = 60
_MOST_COMPARED = 2000


def fold(text: str) -> str:
    """The text without its letter case and stray spaces."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def letters(text: str) -> str:
    """The text's letters and digits, without their case and accents."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text.casefold()))


def cut(text: str) -> str:
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


def show_share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def show(value: object) -> str:
    """A value as a message quotes it: short and printable, whatever was sent."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return repr(cut(value))
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, int) and abs(value) >= 10**30:
        return "an integer of more than 30 digits"
    if isinstance(value, Mapping):
        return "an object"
    if isinstance(value, list | tuple):
        return "a list"
    return cut(str(value))


def show_all(values: Sequence[object], most: int = 12) -> str:
    shown = ", ".join(show(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def suggest(word: str, known: Sequence[str]) -> str:
    """A sentence, with its leading space, that offers the nearest known spelling; or nothing."""
    spellings = {fold(cut(name)): name for name in known[:_MOST_COMPARED]}
    nearest = difflib.get_close_matches(fold(cut(word)), spellings, n=1, cutoff=0.65)
    return f" Did you mean {show(spellings[nearest[0]])}?" if nearest else ""
