"""Data sets and jobs, as they are stored and as the API shows them."""

import re
import secrets
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict

from model_registry.database import in_utc
from model_registry.verdict import Verdict
from riskdata.schema import StoredMessage

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Promotion = Literal["if_better", "always", "never"]
Device = Literal["auto", "cpu", "cuda"]
Time = Annotated[datetime, AfterValidator(in_utc)]

UNFINISHED: tuple[State, ...] = ("queued", "running")


def new_id() -> str:
    return secrets.token_hex(8)


def is_id(text: str) -> bool:
    """Whether text could be an id. Check first: PostgreSQL raises an error on some other text."""
    return re.fullmatch(r"[0-9a-f]{16}", text) is not None


class View(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        from_attributes=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class Dataset(View):
    """An uploaded table of claims."""

    id: str
    name: str
    size: int
    """The file's size in bytes, as uploaded."""
    checksum: str
    """The SHA-256 of the uploaded bytes."""
    rows: int
    columns: list[str]
    notes: list[StoredMessage]
    """What the reader skipped or presumed."""
    reading: dict[str, Any]
    """The reading options that came with the upload."""
    created_at: Time
    created_by: str


class Job(View):
    """One training run."""

    id: str
    state: State
    model: str
    dataset: str
    dataset_name: str
    promote: Promotion
    device: Device
    config: dict[str, Any]
    """The training configuration, fixed when the job was submitted."""
    progress: float
    """The share done, from 0 to 1. It is an estimate, and starts again with each attempt."""
    activity: str | None
    """What a running job is doing."""
    waiting: str | None = None
    """Why an unfinished job is not moving."""
    attempts: int
    """How many times a worker has started it."""
    worker: str | None
    error: StoredMessage | None
    """Why the job failed."""
    version: int | None
    """The version that the job published."""
    promoted: bool | None
    """Whether that version became champion."""
    decision: StoredMessage | None
    """Why that version became champion, or did not."""
    compared_with: int | None
    """The champion that the verdict is against."""
    verdict: Verdict | None
    created_at: Time
    created_by: str
    started_at: Time | None
    finished_at: Time | None


class LogLine(View):
    number: int
    time: Time
    message: StoredMessage
