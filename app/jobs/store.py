"""The jobs table and its log: the one record of each job's state, whatever the queue holds."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import sqlalchemy as sa

from app.jobs.errors import ConflictError, NotFoundError
from app.jobs.queue_rows import forget_deleted_jobs
from app.jobs.records import UNFINISHED, Job, LogLine, State, is_id
from model_registry.database import Database, shared_time
from model_registry.deletions import Deletion, erased, record_deletion
from model_registry.tables import job_log, jobs, workers
from riskdata.text import show

_LONGEST_TEXT = 4000
# A message can quote a user's cell, and PostgreSQL stores neither of these.
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def read_job(database: Database, id: str) -> Job:
    with database.reading() as connection:
        return find_job(connection, id)


def list_jobs(
    database: Database,
    *,
    limit: int | None,
    model: str | None = None,
    state: State | None = None,
    before: str | None = None,
) -> list[Job]:
    """The jobs, newest first. `before` is the id of the last job on the previous page."""
    query = jobs.select().order_by(jobs.c.number.desc()).limit(limit)
    if model is not None:
        query = query.filter_by(model=model)
    if state is not None:
        query = query.filter_by(state=state)
    with database.reading() as connection:
        if before is not None:
            find_job(connection, before, "before")
            position = connection.scalar(sa.select(jobs.c.number).filter_by(id=before))
            query = query.where(jobs.c.number < position)
        return _read(connection, query)


def read_log(database: Database, id: str, after: int = 0) -> list[LogLine]:
    query = job_log.select().filter_by(job=id).where(job_log.c.number > after)
    with database.reading() as connection:
        find_job(connection, id)
        rows = connection.execute(query.order_by(job_log.c.number))
        return [LogLine.model_validate(row) for row in rows]


def cancel_job(database: Database, id: str, by: str) -> Job:
    """Cancel a job at once: a worker publishes only for a job that is still running."""
    with database.writing() as connection:
        job = find_job(connection, id)
        if job.state in ("succeeded", "failed"):
            outcome = f" It published {job.model}@{job.version}." if job.version else ""
            raise ConflictError("job_finished", f"The job has already {job.state}.{outcome}")
        if job.state != "cancelled":
            end_job(connection, id, "cancelled", f"Cancelled by {by}.")
        return find_job(connection, id)


def delete_job(database: Database, id: str, by: str) -> Deletion:
    with database.writing() as connection:
        if (state := find_job(connection, id).state) in UNFINISHED:
            message = f"The job is {state}. Wait for it to end, or cancel it, before deleting it."
            raise ConflictError("job_unfinished", message)
        connection.execute(job_log.delete().filter_by(job=id))
        connection.execute(jobs.delete().filter_by(id=id))
        deletion = record_deletion(connection, "job", id, by)
        forget_deleted_jobs(connection)
    return erased(database, deletion)


def find_job(connection: sa.Connection, id: str, field: str = "id") -> Job:
    if is_id(id) and (found := _read(connection, jobs.select().filter_by(id=id))):
        return found[0]
    raise NotFoundError(
        "unknown_job",
        f"There is no job {show(id)}. They are listed at /v1/jobs, and by 'tailquote jobs list'.",
        field=field,
        value=id,
        allowed="the id of a job",
    )


def change_job(connection: sa.Connection, id: str, lines: Sequence[str], **columns: object) -> None:
    """Change a job and add to its log, inside a `Database.writing` transaction."""
    if columns:
        stored = {k: _storable(v) if isinstance(v, str) else v for k, v in columns.items()}
        connection.execute(jobs.update().filter_by(id=id).values(stored))
    last = connection.scalar(sa.select(sa.func.max(job_log.c.number)).filter_by(job=id)) or 0
    for number, line in enumerate(lines, last + 1):
        connection.execute(
            job_log.insert().values(
                job=id, number=number, time=datetime.now(UTC), message=_storable(line)
            )
        )


def end_job(connection: sa.Connection, id: str, state: State, line: str, **columns: object) -> None:
    now = datetime.now(UTC)
    change_job(connection, id, [line], state=state, activity=None, finished_at=now, **columns)


def fail_job(connection: sa.Connection, id: str, error: str) -> None:
    end_job(connection, id, "failed", f"Failed. {error}", error=error)


def _read(connection: sa.Connection, query: sa.Select[*tuple[object, ...]]) -> list[Job]:
    found = [Job.model_validate(row) for row in connection.execute(query)]
    alive = workers.select().where(workers.c.expires_at > shared_time(connection))
    has_gpu = {row.id: row.has_gpu for row in connection.execute(alive)}
    return [job.model_copy(update={"waiting": _why_waiting(job, has_gpu)}) for job in found]


def _why_waiting(job: Job, has_gpu: dict[str, bool]) -> str | None:
    if job.state == "running" and job.worker not in has_gpu:
        return "Its worker has stopped answering. The next worker to notice will queue it again."
    if job.state != "queued":
        return None
    if job.device == "cuda" and not any(has_gpu.values()):
        return (
            "It asks for cuda, and no worker with a GPU is running. Start 'tailquote worker' on a "
            "host with one, or cancel the job and submit it with the device auto."
        )
    if not has_gpu:
        return "No worker is running. Start one with 'tailquote worker'."
    return "Waiting for a worker to be free."


def _storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text[:_LONGEST_TEXT])
