"""The record of where an alias has pointed, and where a rollback takes it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Action(StrEnum):
    PROMOTE = "promote"
    ROLLBACK = "rollback"


@dataclass(frozen=True)
class AliasMove:
    name: str
    alias: str
    version: int
    previous_version: int | None
    action: Action
    moved_at: datetime
    moved_by: str | None = None


def rollback_target(moves: Iterable[AliasMove]) -> int | None:
    """The version before the latest promotion still standing, given one alias's moves in order.

    A rollback undoes a promotion rather than counting as one. Otherwise a second rollback would
    bring back the very version that the first one withdrew.
    """
    standing: list[int] = []
    for move in moves:
        if move.action is Action.ROLLBACK:
            standing.pop()
        else:
            standing.append(move.version)
    return standing[-2] if len(standing) > 1 else None
