"""The record of where an alias has pointed, and where a rollback takes it."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Action(StrEnum):
    PROMOTE = "promote"
    ROLLBACK = "rollback"
    REMOVE = "remove"
    """The end of an alias. Both of the move's versions are the one that it last pointed at."""


@dataclass(frozen=True)
class AliasMove:
    name: str
    alias: str
    version: int
    previous_version: int | None
    action: Action
    moved_at: datetime
    moved_by: str | None = None


def rollback_target(moves: Iterable[AliasMove], existing: Container[int]) -> int | None:
    """The version before the latest promotion still standing, given one alias's moves in order.

    A rollback undoes a promotion rather than counting as one. Otherwise a second rollback would
    bring back the very version that the first one withdrew. Deleted versions are passed over, and
    an alias that is removed and made again starts afresh.
    """
    standing: list[int] = []
    for move in moves:
        if move.action is Action.ROLLBACK:
            standing.pop()
            while standing[-1] != move.version:
                standing.pop()
        elif move.action is Action.REMOVE:
            standing.clear()
        else:
            standing.append(move.version)
    earlier = (each for each in reversed(standing) if each != standing[-1] and each in existing)
    return next(earlier, None)
