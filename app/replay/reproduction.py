"""Check that a quote's version still gives the figures that the journal has."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from app.journal.entries import Entry
from app.replay.repricing import Repricer
from tailquote.errors import TailquoteError

# Another processor's vector instructions can move the last few digits.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Difference:
    figure: str
    quoted: Any
    replayed: Any


@dataclass(frozen=True)
class Reproduction:
    entry: Entry
    outcome: Literal["reproduced", "different", "failed", "refused", "skipped"]
    """The replay's result. `refused` never had a price, and `skipped` was priced from a file."""
    differences: list[Difference] = field(default_factory=list)
    reason: str | None = None


def reproduce(entry: Entry, repricer: Repricer) -> Reproduction:
    if entry.status != 200:
        return Reproduction(entry, "refused")
    if not entry.has_whole_request:
        reason = "The journal has its terms and its fingerprint, but not the portfolio's file."
        return Reproduction(entry, "skipped", reason=reason)
    try:
        if repricer.version(entry.model or "").record.checksum != entry.checksum:
            reason = f"This registry's {entry.model} is not the version that gave the quote."
            return Reproduction(entry, "failed", reason=reason)
        replayed = repricer.reprice(entry)
    except TailquoteError as error:
        return Reproduction(entry, "failed", reason=str(error))
    differences = list(_differences("", entry.reply, replayed))
    return Reproduction(entry, "different" if differences else "reproduced", differences)


def _differences(place: str, quoted: Any, replayed: Any) -> Iterator[Difference]:
    """The figures that differ between two replies.

    Fields that a later release adds don't count, nor do warnings, which can be acknowledged, nor a
    treaty's `inputs`, where an alias has given way to the version that it stood for.
    """
    if isinstance(quoted, dict) and isinstance(replayed, dict):
        for name in quoted:
            if name not in ("warnings", "inputs"):
                yield from _differences(f"{place}.{name}", quoted[name], replayed.get(name))
    elif isinstance(quoted, list) and isinstance(replayed, list) and len(quoted) == len(replayed):
        for at, pair in enumerate(zip(quoted, replayed, strict=True)):
            yield from _differences(f"{place}[{at}]", *pair)
    elif quoted != replayed:
        are_numbers = isinstance(quoted, float) and isinstance(replayed, float)
        if not (are_numbers and math.isclose(quoted, replayed, rel_tol=_TOLERANCE)):
            yield Difference(place.removeprefix("."), quoted, replayed)
