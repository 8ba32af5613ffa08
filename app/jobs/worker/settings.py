"""A worker's `TAILQUOTE_*` settings."""

from pydantic import Field

from tailquote.settings import Settings


class WorkerSettings(Settings):
    job_attempts: int = Field(default=3, ge=1)
    worker_lease_seconds: float = Field(default=60, ge=1, le=86_400)
    worker_poll_seconds: float = Field(default=0.5, ge=0.01, le=60)
    worker_niceness: int = Field(default=10, ge=0, le=19)
