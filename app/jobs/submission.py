"""Record a job. That is all it takes to queue one, since workers look for such records."""

import hashlib
import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, get_args

import sqlalchemy as sa

from app.jobs.config_checks import check_joined, settle_config
from app.jobs.datasets import find_dataset
from app.jobs.errors import MistakeError
from app.jobs.records import Device, Job, Promotion, new_id
from app.jobs.store import change_job, find_job
from model_registry.errors import UnknownReferenceError
from model_registry.manifest import Manifest
from model_registry.references import check_name
from model_registry.registry import Registry
from model_registry.tables import jobs


@dataclass(frozen=True)
class Submission:
    model: str
    dataset: str
    promote: Promotion = "if_better"
    device: Device | None = None
    config: dict[str, Any] | None = None

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()


def submit(registry: Registry, asked: Submission, by: str, key: str | None = None) -> Job:
    """Check and queue a job. A repeated idempotency `key` gives the job that it first made."""
    check_name(asked.model)
    # A repeat must be answered even if its data set has gone, or its champion has changed.
    with registry.database.reading() as connection:
        if earlier := _earlier_job(connection, asked, by, key):
            return earlier
    config, source, champion = _config_and_source(registry, asked)
    device = _device(asked)
    with registry.database.writing() as connection:
        if earlier := _earlier_job(connection, asked, by, key):
            return earlier
        dataset, id = find_dataset(connection, asked.dataset, "dataset"), new_id()
        if champion:
            check_joined(champion, dataset)
        config = settle_config(config, dataset, inherited=asked.config is None)
        connection.execute(
            jobs.insert().values(
                id=id,
                model=asked.model,
                dataset=dataset.id,
                dataset_name=dataset.name,
                promote=asked.promote,
                device=device,
                config=config | {"device": device},
                created_at=datetime.now(UTC),
                created_by=by,
                idempotency_key=key,
                request_digest=asked.digest,
                state="queued",
                attempts=0,
                crashes=0,
                progress=0,
            )
        )
        change_job(connection, id, [f"Submitted by {by}, with {source}."])
        return find_job(connection, id)


def _earlier_job(
    connection: sa.Connection, asked: Submission, by: str, key: str | None
) -> Job | None:
    same_key = jobs.select().filter_by(created_by=by, idempotency_key=key)
    if key is None or (row := connection.execute(same_key).first()) is None:
        return None
    if row.request_digest != asked.digest:
        raise MistakeError(
            "idempotency_key_reused",
            f"This Idempotency-Key made job {row.id}, from another body. Use a new key.",
            field="Idempotency-Key",
            value=key,
            allowed="a new key, or the body that this one was first sent with",
        )
    return find_job(connection, row.id)


def _config_and_source(
    registry: Registry, asked: Submission
) -> tuple[dict[str, Any], str, Manifest | None]:
    """The config, words for where it is from, and the champion if it is from there."""
    if asked.config is not None:
        return asked.config, "its own configuration", None
    try:
        champion = registry.load(asked.model)
    except UnknownReferenceError as error:
        raise UnknownReferenceError(
            f"{error} To create the model with this job, give a config that names its target.",
            value=error.value,
            allowed=error.allowed,
        ) from None
    label, config = f"{champion.name}@{champion.version}", champion.bundle.manifest.config
    if not config:
        message = f"The champion, {label}, has no training configuration to reuse. Give a config."
        raise MistakeError(
            "invalid_config", message, field="config", value=None, allowed="a JSON object"
        )
    return config, f"the configuration of {label}", champion.bundle.manifest


def _device(asked: Submission) -> Device:
    """The job's device. It is never taken from the champion, which may be from another host."""
    allowed: tuple[Device, ...] = (asked.device,) if asked.device else get_args(Device)
    device: Device = (asked.config or {}).get("device", asked.device or "auto")
    if device not in allowed:
        raise MistakeError(
            "invalid_config",
            "The config's device must be auto, cpu or cuda, and agree with the job's.",
            field="config.device",
            value=device,
            allowed=" or ".join(allowed),
        )
    return device
