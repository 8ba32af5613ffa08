"""Which workers are alive, and what becomes of a job when its worker is not.

DBOS gives an interrupted workflow back only to a process with the same executor id, unless its
Conductor service is watching. So each worker holds a lease, and any other may end one that is over.
"""

from collections.abc import Callable
from datetime import timedelta

import sqlalchemy as sa

from app.jobs.store import change_job, fail_job
from model_registry.database import Database, in_utc, shared_time
from model_registry.tables import jobs, workers


def renew_lease(database: Database, worker: str, has_gpu: bool, seconds: float) -> None:
    """Start or extend a lease. A worker whose lease expired rejoins, without its old job."""
    with database.writing() as connection:
        expires_at = shared_time(connection) + timedelta(seconds=seconds)
        connection.execute(workers.delete().filter_by(id=worker))
        connection.execute(
            workers.insert().values(id=worker, has_gpu=has_gpu, expires_at=expires_at)
        )


def leased_workers(connection: sa.Connection) -> set[str]:
    return set(connection.scalars(sa.select(workers.c.id)))


def release(database: Database, worker: str) -> None:
    """End a stopping worker's lease. Its job is queued again, and no crash is counted."""
    with database.writing() as connection:
        for job, _ in _remove(connection, worker):
            _queue_again(connection, job, f"Worker {worker} was shut down.")


def expire(
    database: Database, is_lost: Callable[[str, bool], bool], most_crashes: int
) -> list[str]:
    """Remove each worker that `is_lost`, given its id and whether its lease is over."""

    def lost(connection: sa.Connection) -> list[str]:
        now, rows = shared_time(connection), connection.execute(workers.select()).all()
        return [row.id for row in rows if is_lost(row.id, in_utc(row.expires_at) < now)]

    with database.reading() as connection:
        if not lost(connection):
            return []
    with database.writing() as connection:
        expired = lost(connection)
        for worker in expired:
            for job, crashes in _remove(connection, worker):
                _count_crash(connection, job, worker, crashes + 1, most_crashes)
        return expired


def _remove(connection: sa.Connection, worker: str) -> list[tuple[str, int]]:
    """Delete a lease, and give the worker's running jobs, each with its crashes so far."""
    connection.execute(workers.delete().filter_by(id=worker))
    held = jobs.select().filter_by(state="running", worker=worker)
    return [(row.id, row.crashes) for row in connection.execute(held)]


def _count_crash(connection: sa.Connection, job: str, worker: str, crashes: int, most: int) -> None:
    change_job(connection, job, [], crashes=crashes)
    if crashes < most:
        _queue_again(connection, job, f"Worker {worker} died, or stopped answering.")
        return
    times = "once" if crashes == 1 else f"{crashes} times"
    error = (
        f"Its worker died or stopped answering {times}, so it will not be tried again. Check the "
        "worker's log, and that it has the memory for this data set."
    )
    fail_job(connection, job, error)


def _queue_again(connection: sa.Connection, job: str, cause: str) -> None:
    line = f"{cause} The job is queued again."
    change_job(connection, job, [line], state="queued", worker=None, progress=0, activity=None)
