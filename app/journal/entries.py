"""A journal is files with a line of JSON for each request. Later releases must read them."""

import gzip
import json
import zlib
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from pydantic import AwareDatetime, BaseModel

from model_registry.catalog import VersionRecord
from tailquote.errors import TailquoteError

FILE_PATTERN = "quotes-*.jsonl"
_FORMS = ("price-file", "export", "renewal", "export-renewal")
FORM_ROUTES = ("/score", *(f"/v1/treaties/{each}" for each in _FORMS))
"""The routes that take a form. The journal keeps their terms, and not the portfolio's file."""
_TREATY_ROUTES = ("price", "export-inline", *_FORMS)
LABELS = ("model", "severity_model", "frequency_model")
"""The fields of a reply that name a version."""
_RELEASE = version("tailquote")
_MOST_OF_A_REFUSED_BODY = 2**16


class Exchange(NamedTuple):
    """A request and its reply as they passed, with nothing yet parsed or copied."""

    id: str | None
    seconds_since_epoch: float
    caller: str | None
    role: str | None
    path: str
    status: int
    model: VersionRecord | None
    request: list[bytes]
    reply: list[bytes]

    def line(self) -> bytes:
        reference, route = self.path.split("/")[-2:]
        sent = b"".join(self.request)
        fields = {
            "id": self.id,
            "time": datetime.fromtimestamp(self.seconds_since_epoch, UTC),
            "caller": self.caller,
            "role": self.role,
            "route": route,
            "ref": reference,
            "model": self.model and str(self.model),
            "checksum": self.model and self.model.checksum,
            "release": _RELEASE,
            "status": self.status,
            # A body that was priced is valid JSON, in which a line break is only spacing.
            "request": orjson.Fragment(sent.replace(b"\n", b" ").replace(b"\r", b" "))
            if self.status == 200
            else sent[:_MOST_OF_A_REFUSED_BODY].decode(errors="replace"),
            "reply": orjson.Fragment(b"".join(self.reply) or b"null"),
        }
        return orjson.dumps(fields, option=orjson.OPT_APPEND_NEWLINE)


class Entry(BaseModel):
    """One line, as it is read back. The `request` of a refusal is text."""

    id: str
    time: AwareDatetime
    caller: str | None
    role: str | None
    route: str
    ref: str
    model: str | None
    checksum: str | None
    release: str
    status: int
    request: Any
    reply: Any

    @property
    def is_treaty(self) -> bool:
        return self.ref == "treaties" and self.route in _TREATY_ROUTES

    @property
    def has_whole_request(self) -> bool:
        if self.is_treaty and self.route.endswith("renewal") and self.status == 200:
            has_file = any(each["item"] == "portfolio" for each in self.reply["inputs"])
            return not (has_file or "experience" in self.reply or "beside" in self.reply)
        return not (self.route == "score" or (self.is_treaty and self.route in _FORMS))

    @property
    def risks(self) -> list[dict[str, Any]]:
        """The risks that were quoted one by one, so none of a treaty's or a file's."""
        if self.is_treaty or not self.has_whole_request:
            return []
        return self.request["risks"] if "risks" in self.request else [self.request["risk"]]

    def label_of(self, name: str) -> str | None:
        """Which of the reply's labels, if any, is of that model."""
        labels = LABELS if self.status == 200 else ()
        return next((x for x in labels if (self.reply.get(x) or {}).get("name") == name), None)


class JournalReader:
    def __init__(
        self, places: Sequence[Path], since: datetime | None = None, until: datetime | None = None
    ) -> None:
        """Read from `places`, each a file or a folder. A time with no zone is in UTC."""
        self._files = list(dict.fromkeys(x.resolve() for place in places for x in _files_at(place)))
        self._since, self._until = (
            at if at is None or at.tzinfo else at.replace(tzinfo=UTC) for at in (since, until)
        )
        self.damaged: list[str] = []
        """Where something could not be read, such as a line cut short by a crash."""

    def entries(self, identifier: str | None = None) -> Iterator[Entry]:
        for file in self._files:
            for number, line in enumerate(self._lines(file), 1):
                if identifier is not None and identifier.encode(errors="replace") not in line:
                    continue
                try:
                    # Not orjson, which reads a level that is a long whole number as a float.
                    entry = Entry.model_validate(json.loads(line))
                except ValueError:
                    self.damaged.append(f"{file.name}, line {number}")
                    continue
                is_early = self._since and entry.time < self._since
                is_late = self._until and entry.time >= self._until
                if identifier in (None, entry.id) and not (is_early or is_late):
                    yield entry

    def _lines(self, file: Path) -> Iterator[bytes]:
        with gzip.open(file) if file.suffix == ".gz" else file.open("rb") as lines:
            try:
                yield from lines
            except (EOFError, gzip.BadGzipFile, zlib.error):
                self.damaged.append(f"the rest of {file.name}")


def _files_at(place: Path) -> list[Path]:
    if place.is_file():
        return [place]
    if not place.is_dir():
        raise TailquoteError(f"There is no journal at {place}.")
    # Listed first, since a search of a folder that can't be read finds nothing and says nothing.
    names = sorted(place.iterdir())
    files = [x for x in names if x.match(FILE_PATTERN) or x.match(f"{FILE_PATTERN}.gz")]
    if not files:
        raise TailquoteError(f"{place} has no journal files, which are named {FILE_PATTERN}.")
    return files
