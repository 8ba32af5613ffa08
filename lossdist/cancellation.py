"""Let a caller end a long calculation between its steps, as a server does when a client goes."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


def checked(
    check: Callable[[], None], work: Callable[Arguments, Result]
) -> Callable[Arguments, Result]:
    """`work`, calling `check` first and at each `checkpoint`. To end the work, `check` raises."""

    def run(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        token = _check.set(check)
        try:
            check()
            return work(*arguments, **named)
        finally:
            _check.reset(token)

    return run


def cancellable(work: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`work` under this thread's check, to be run on other threads."""
    return checked(_check.get(), work)


def checkpoint() -> None:
    _check.get()()
