"""Errors and warnings as they leave a function of the Python API."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from tailquote.errors import ModelWarning, TailquoteError
from tailquote.messages import SPELLING, as_flag, renaming, spelled, spelling

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def for_python(
    **renamed: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """A decorator that spells a public function's errors, as flags if a command has called it.

    `renamed` has the arguments that this function names apart, such as `reading="file"`.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
            spell = SPELLING.get()
            with spelling(spell if spell is as_flag else renaming(renamed, spell)):
                try:
                    return function(*arguments, **named)
                except TailquoteError as error:
                    error.args = (spelled(str(error)),)
                    raise

        return call

    return decorate


def warn(messages: Iterable[str]) -> None:
    """Give each message as a `ModelWarning` from the caller's line. A command prints its own."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("tailquote."):
        frame, level = frame.f_back, level + 1
    for message in () if SPELLING.get() is as_flag else messages:
        warnings.warn(spelled(message), ModelWarning, stacklevel=level)
