"""A worker's hold on a job. Each write checks it, so a worker that has lost it changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import sqlalchemy as sa

from app.jobs.errors import NotFoundError
from app.jobs.records import Job
from app.jobs.store import change_job, end_job, fail_job, find_job
from app.jobs.worker.leases import leased_workers
from app.jobs.worker.promotion_rule import Challenger, decide
from model_registry.database import Database
from model_registry.registry import add_version, champion_moves
from model_registry.tables import jobs


@dataclass(frozen=True)
class JobLock:
    database: Database
    job: Job

    @classmethod
    def take(cls, database: Database, id: str, attempt: int, worker: str) -> Self | None:
        """Lock the job, or give None if another worker has. It is safe to repeat this."""
        with database.writing() as connection:
            try:
                job = find_job(connection, id)
            except NotFoundError:  # It was cancelled and deleted while on offer.
                return None
            is_free = job.state == "queued" and job.attempts == attempt - 1
            # If a worker with no lease died, nobody would notice.
            if is_free and worker in leased_workers(connection):
                change_job(
                    connection,
                    id,
                    [f"Attempt {attempt} started on worker {worker}."],
                    state="running",
                    attempts=attempt,
                    worker=worker,
                    started_at=datetime.now(UTC),
                )
                job = find_job(connection, id)
        is_mine = (job.state, job.attempts, job.worker) == ("running", attempt, worker)
        return cls(database, job) if is_mine else None

    def report(self, activity: str, progress: float, lines: Sequence[str]) -> bool:
        """Record progress and log lines, and say whether the lock still holds."""
        with self.database.writing() as connection:
            if holds := self._holds(connection):
                change_job(connection, self.job.id, lines, activity=activity, progress=progress)
            return holds

    def fail(self, error: str) -> None:
        with self.database.writing() as connection:
            if self._holds(connection):
                fail_job(connection, self.job.id, error)

    def publish(self, challenger: Challenger) -> None:
        """Publish the version, promote it if due, and end the job, in one transaction."""
        job, verdict = self.job, challenger.verdict
        with self.database.writing() as connection:
            if not self._holds(connection):
                return
            promote, why = decide(job.promote, challenger, champion_moves(connection, job.model))
            by = f"{job.created_by} (job {job.id})"
            published = add_version(
                connection, job.model, challenger.bundle, promote=promote, by=by
            )
            end_job(
                connection,
                job.id,
                "succeeded",
                f"Published {job.model}@{published.version}. {why}",
                progress=1,
                version=published.version,
                promoted=promote,
                decision=why,
                compared_with=challenger.moves_before[-1].version if verdict else None,
                verdict=verdict and verdict.model_dump(mode="json"),
            )

    def _holds(self, connection: sa.Connection) -> bool:
        mine = {"id": self.job.id, "state": "running", "attempts": self.job.attempts}
        return connection.scalar(sa.select(jobs.c.id).filter_by(**mine)) is not None
