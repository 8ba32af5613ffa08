"""The settings that messages name, and how each interface spells them.

A message is written once, with `mention("family", "poisson")` where it names a setting. The mention
keeps its name and value while the message is joined to others or stored. An interface calls
`spelled` last: the command line gets `--family poisson`, and Python `family="poisson"`.

This module imports nothing of ours, so every package may import it.
"""

import json
import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import is_dataclass
from typing import Any, TypeVar, cast
from urllib.parse import quote, unquote

Spelling = Callable[[str, Any], str]
"""A function from a setting's name, and a value for it or None, to an interface's words."""
Worded = TypeVar("Worded")

# Unicode keeps these two noncharacters for a program's own use, so no user's text holds them.
MARK, _END = "\ufdd0", "\ufdd1"
_MENTION = re.compile(rf"{MARK}([\w.]+)(?:=([\w.%~-]+))?{_END}")
# A setting is mentioned by its name in Python. These are the only ones that HTTP names apart.
_FIELDS = {
    "claims": "claim_count",
    "frequency": "frequency_model",
    "ilf": "limits",
    "severity": "severity_model",
    "versus": "alternatives",
}
ARGUMENTS = {field: name for name, field in _FIELDS.items()}
"""The name in Python of each field that HTTP names apart."""


def mention(name: str, value: object = None) -> str:
    """A setting, with any value to give it, as it stands in a message until that is `spelled`.

    A setting in a section has both names: "reading.decimal".
    """
    given = "" if value is None else f"={quote(json.dumps(value, default=str), safe='')}"
    return f"{MARK}{name}{given}{_END}"


def as_flag(name: str, value: Any = None) -> str:
    """The command line's spelling: `--family poisson`."""
    section, _, own = name.rpartition(".")
    if section == "schema":
        return f"`{own}` in the config's [schema] section"
    if section == "options":
        return f"--option {own}" + ("" if value is None else f"={value}")
    flag = "--layer" if own == "layers" else f"--{own.replace('_', '-')}"
    if value is None or value is True:
        return flag
    text = ",".join(value) if isinstance(value, list) else str(_short(value))
    return f"{flag} {shlex.quote(text)}"


def as_argument(name: str, value: Any = None) -> str:
    """Python's spelling: `family="poisson"`."""
    section, _, own = name.rpartition(".")
    code = str(value) if isinstance(value, bool) else _json(value)
    if section in ("", "columns", "loading"):
        return f"`{own}`" if value is None else f"`{own}={code}`"
    return f'`{section}["{own}"]`' if value is None else f'`{section}={{"{own}": {code}}}`'


def as_field(name: str, value: Any = None) -> str:
    """HTTP's spelling: `"family": "poisson"`."""
    field = _FIELDS.get(name, name)
    return f"`{field}`" if value is None else f'`"{field}": {_json(value)}`'


def renaming(names: Mapping[str, str], then: Spelling = mention) -> Spelling:
    """A spelling for a function that has its own names for some settings or sections."""

    def spell(name: str, value: Any) -> str:
        first, dot, rest = name.partition(".")
        return then(names.get(first, first) + dot + rest, value)

    return spell


SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=as_argument)
"""The spelling of the interface that is being used."""


@contextmanager
def spelling(spell: Spelling) -> Iterator[None]:
    token = SPELLING.set(spell)
    try:
        yield
    finally:
        SPELLING.reset(token)


def spelled(
    worded: Worded, spell: Spelling | None = None, escape: Callable[[str], str] = str
) -> Worded:
    """A copy of a text, or of a result that holds texts, with each mention put into words."""
    write = spell or SPELLING.get()

    def words(found: re.Match[str]) -> str:
        try:
            said = write(found[1], found[2] and json.loads(unquote(found[2])))
        except (TypeError, ValueError):  # It only looks like a mention.
            return found[0]
        return escape(said if found.start() or " " in said else said.strip("`"))

    def each(part: Any) -> Any:
        if isinstance(part, str):
            return _MENTION.sub(words, part) if MARK in part else part
        if type(part) in (list, tuple):
            return type(part)(map(each, part))
        if type(part) is dict:
            return {key: each(value) for key, value in part.items()}
        if is_dataclass(part) or hasattr(type(part), "model_fields"):
            part = copy(part)
            vars(part).update(each(vars(part)))
        return part

    return cast(Worded, each(worded))


# Quoted text is matched first, and kept: it is the user's own.
_STORED_FLAG = re.compile(
    r"""(?<!\w)(?:'[^'\n]*'|"[^"\n]*")|(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)"""
)


def from_stored(text: str) -> str:
    """A stored message, with mentions in place of the flags that earlier releases wrote."""
    return _STORED_FLAG.sub(lambda x: mention(x[1].replace("-", "_")) if x[1] else x[0], text)


def _short(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _json(value: Any) -> str:
    return json.dumps(_short(value), ensure_ascii=False)
