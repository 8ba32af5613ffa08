"""What can be wrong with a user's file or risk."""

from collections.abc import Iterable
from dataclasses import dataclass

from tailquote.errors import TailquoteError
from tailquote.messages import mention

MAX_FAULTS = 20


class DataError(TailquoteError, ValueError):
    """A mistake in the user's data. The message is complete and can be shown as it is."""


class TooLargeError(DataError):
    """A file that is past one of the limits."""


class ColumnSettingError(DataError):
    """A column setting that is malformed, or that names the same column as another."""


class RefusedRowsError(DataError):
    """Rows whose cells can be read, but can't be true or can't be used."""


class SeveralSheetsError(DataError):
    """A workbook with several tables, none of which was chosen. `fault` has no advice."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"{fault} Choose one with {mention('reading.sheet')}.")
        self.fault = fault


@dataclass(frozen=True)
class RiskFault:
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
    """Risks that do not fit a model's schema, with the first `MAX_FAULTS` reasons."""

    def __init__(self, message: str, problems: Iterable[RiskFault] = ()) -> None:
        super().__init__(message)
        self.problems: tuple[RiskFault, ...] = tuple(problems)[:MAX_FAULTS]
