"""Errors and warnings in a Python caller's terms.

Messages are written once, and name flags: `--family poisson`. A Python argument has its flag's
name, so the Python API rewrites them on the way out: `family="poisson"`.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from tailquote.errors import ModelWarning, TailquoteError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_PHRASES = {
    r" \(or `\w+` in the \[file\] section\)| \(`\w+` in the \[file\] section\)": "",
    r"\bin the \[schema\] section": "in `schema`",
    r"^In \[(\w+)\],": r"In `\1`,",
    r"and repeat the option for another": "or a list for several",
    r"name a FILE of risks": "give the `risks`",
    r'--features ""': "`features=[]`",
    r"what `tailquote (\w+) --json` gives": r"what `tailquote.\1` returns, or its JSON file",
}
_OF_READING = {"sheet", "encoding", "delimiter", "decimal", "date_order", "header_row", "missing"}
_CHOICES = {"auto", "glm", "poisson", "gamma", "lognormal", "cpu", "cuda", "dmy", "mdy", "ymd"}
_NO_VALUES = {"a", "and", "as", "in", "or", "to", "with"}
_QUOTED = r"""(?<!\w)(?:'[^'\n]*'|"[^"\n]*"|`[^`\n]*`)"""
_WORD = r"\w+(?:[.,=%+-]\w+)*%?(?![\w'])"
# Quoted text is matched first, and kept: it is the user's own.
_FLAG = re.compile(
    rf"{_QUOTED}|(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?: (?P<next>{_QUOTED}|{_WORD}))?"
)


def in_python_terms(message: str, **renamed: str) -> str:
    """`renamed` has the arguments that one function names apart, such as `reading="file"`."""
    names = {"layer": "layers", "reading": "reading"} | renamed
    for phrase, instead in _PHRASES.items():
        message = re.sub(phrase, instead, message)
    last_value = -2

    def rewritten(found: re.Match[str]) -> str:
        nonlocal last_value
        if not found["flag"]:
            return found[0]
        name, word = found["flag"].replace("-", "_"), found["next"] or ""
        name = f'{names["reading"]}["{name}"]' if name in _OF_READING else names.get(name, name)
        before = message[: found.start()]
        if before and word in ("COLUMN", "FILE"):
            return f"`{name}`"
        # Advice names a column straight after the flag. Elsewhere the next word is English.
        is_advice = before.lower().endswith("give ") or found.start() == last_value + 1
        is_value = word in _CHOICES or (bool(before) and word[:1].isdigit())
        if is_value or (word and is_advice and word not in _NO_VALUES):
            last_value = found.end()
            return f"`{name}={_as_code(word)}`"
        return f"{f'`{name}`' if before else name} {word}".rstrip()

    return _FLAG.sub(rewritten, message)


def for_python(
    **renamed: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Mark a function of the Python API, so that its errors name arguments."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
            try:
                return function(*arguments, **named)
            except TailquoteError as error:
                error.args = (in_python_terms(str(error), **renamed),)
                raise

        return call

    return decorate


def for_command(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function of the Python API whose errors name flags, and which leaves warnings unsaid."""

    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            result: Result = inspect.unwrap(function)(*arguments, **named)
        return result

    return call


def warn(messages: Iterable[str], **renamed: str) -> None:
    """Give each as a `ModelWarning`, from the line of the caller's own code."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("tailquote."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(in_python_terms(message, **renamed), ModelWarning, stacklevel=level)


def _as_code(word: str) -> str:
    is_number = re.fullmatch(r"\d+(?:\.\d+)?(?:e[+-]?\d+)?", word)
    return word if is_number or word[0] in "'\"" else f'"{word}"'
