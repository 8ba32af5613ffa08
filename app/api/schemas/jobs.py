"""The bodies that the job and data set routes take and give."""

import json
from typing import Annotated, Any

from pydantic import Field, field_validator

from app.api.errors.problem import documented
from app.api.limits import MAX_VALUES
from app.api.parsing.json_limits import check_json_size
from app.jobs.records import Dataset, Device, Job, LogLine, Promotion, View
from tailquote.declaring import StrictInput

_MOST_CONFIG_BYTES = 2**18
_MEANINGS = {
    404: "There is no such job, data set or model.",
    409: "The job has finished, or a job still needs the data set.",
    422: "A field, the file or the config is wrong, or the Idempotency-Key was for another body.",
    503: "The server is not ready, the champion is damaged, or the database is down.",
}


class JobRequest(StrictInput):
    model: Annotated[str, Field(max_length=200)]
    """The name that the job adds a version to. With a `config`, it may be a new one."""
    dataset: Annotated[str, Field(max_length=2000)]
    """The id of an uploaded data set."""
    promote: Promotion = "if_better"
    device: Device | None = None
    """The device to train on. If unset, the device in `config`, or else `auto`."""
    config: Annotated[dict[str, Any], Field(title="TrainingConfig")] | None = None
    """The settings of a training config, in place of all the champion's."""

    @field_validator("config")
    @classmethod
    def _check_it_can_be_stored(cls, config: dict[str, Any] | None) -> dict[str, Any] | None:
        try:
            text = json.dumps({"config": config}, allow_nan=False)
        except ValueError:
            raise ValueError("its numbers must be finite") from None
        if len(text) > _MOST_CONFIG_BYTES:
            raise ValueError(f"it may hold at most {_MOST_CONFIG_BYTES:,} bytes")
        # No other field may nest, so this alone could be too deep in a small, valid body.
        check_json_size(text.encode(), MAX_VALUES)
        return config


class JobList(View):
    jobs: list[Job]


class JobLog(View):
    lines: list[LogLine]


class DatasetList(View):
    datasets: list[Dataset]


def job_errors(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, like `documented` but with the statuses' meanings for jobs."""
    return {
        status: documented(404)[404] | {"description": _MEANINGS[status]}
        if status in _MEANINGS
        else documented(status)[status]
        for status in statuses
    }
