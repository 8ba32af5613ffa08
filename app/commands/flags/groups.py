"""Flags that several commands take together, declared once as the fields of a dataclass."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees the fields of each dataclass parameter as flags, and the command gets it whole."""
    own = signature(command).parameters.values()
    groups: dict[str, Any] = {
        each.name: each.annotation for each in own if is_dataclass(each.annotation)
    }
    flags = [
        flag.replace(kind=Parameter.KEYWORD_ONLY)
        for each in own
        for flag in (_fields(groups[each.name]) if each.name in groups else [each])
    ]

    @wraps(command)
    def run(**given: Any) -> None:
        grouped = {
            name: group(**{flag.name: given.pop(flag.name) for flag in _fields(group)})
            for name, group in groups.items()
        }
        command(**given, **grouped)

    run.__signature__ = Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run


def _fields(group: Any) -> list[Parameter]:
    return list(signature(group).parameters.values())
