"""An admin's word that a version may be priced from despite one of its training warnings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from model_registry.errors import AcknowledgementError
from riskdata.text import show, show_all

LONGEST_REASON = 1000


@dataclass(frozen=True)
class Acknowledgement:
    """A training warning that an admin has accepted. It is left out of that version's prices."""

    code: str
    reason: str
    acknowledged_at: datetime
    acknowledged_by: str

    @property
    def in_words(self) -> str:
        when = f"{self.acknowledged_at:%Y-%m-%d %H:%M} UTC"
        return f"Acknowledged by {self.acknowledged_by} at {when}: {self.reason}"


def check_reason(reason: str) -> str:
    """The reason, on one line."""
    line = " ".join(reason.split())
    if not 0 < len(line) <= LONGEST_REASON or not line.isprintable():
        allowed = f"1 to {LONGEST_REASON:,} printable characters"
        message = f"Give a reason why the warning can be accepted, in {allowed}."
        raise AcknowledgementError(message, field="reason", value=reason, allowed=allowed)
    return line


def check_code(code: str, codes: Sequence[str], version: object) -> None:
    if code not in codes:
        allowed = show_all(codes, most=30) or "none"
        message = f"{version} has no training warning {show(code)}. It has {allowed}."
        raise AcknowledgementError(message, field="code", value=code, allowed=allowed)
