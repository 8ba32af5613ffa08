"""What can be wrong with a user's file or risk."""

from collections.abc import Iterable
from dataclasses import dataclass

MAX_PROBLEMS = 20


class DataError(ValueError):
    """A mistake in the user's data. The message is complete and can be shown as it is."""


class TooLargeError(DataError):
    """A file that is past one of the limits."""


@dataclass(frozen=True)
class Problem:
    """One reason why a risk cannot be priced.

    `row` is the 0-based position in the input. `value` is as it was given, so it may be NaN,
    nested or very long; `message` and `allowed` are always short.
    """

    row: int
    factor: str
    value: object
    message: str
    allowed: str


class RiskError(DataError):
    """Risks that do not fit a model's schema, with the first `MAX_PROBLEMS` reasons."""

    def __init__(self, message: str, problems: Iterable[Problem] = ()) -> None:
        super().__init__(message)
        self.problems: tuple[Problem, ...] = tuple(problems)[:MAX_PROBLEMS]
