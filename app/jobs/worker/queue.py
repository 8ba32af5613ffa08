"""The DBOS queues, which hand each attempt at a job to a worker that is free.

Workers with a GPU share one queue, and the rest another. A worker listens to one alone, because
DBOS limits concurrency by queue, and two fits in a process would share PyTorch's global state. A
job that either kind may run is offered on both, and the first to lock it runs it.
"""

import logging
from collections.abc import Callable

import sqlalchemy as sa
from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, SetWorkflowID

from app.jobs.worker.leases import leased_workers
from model_registry.database import Database, shared_time
from model_registry.tables import datasets, jobs, workers

# DBOS hands a workflow only to the version that queued it. By default that is a hash of the code,
# and an upgrade would strand whatever was waiting.
_WORKFLOW_VERSION = "1"
_ROWS_LEFT_TO_A_GPU = 50_000
_MOST_OFFERED = 100


class JobQueue:
    """A worker's DBOS queue. DBOS is global, so a process has only one of these."""

    def __init__(
        self,
        database: Database,
        worker: str,
        run: Callable[[str, int], None],
        *,
        has_gpu: bool,
        poll_seconds: float,
    ) -> None:
        self._database, self._has_gpu = database, has_gpu
        self._name = "gpu" if has_gpu else "cpu"

        @DBOS.workflow(name="attempt_job")
        def attempt_job(job: str, attempt: int) -> None:
            run(job, attempt)

        self._workflow = attempt_job
        # Given a handler, DBOS adds none of its own, and its lines take the form of ours.
        logging.getLogger("dbos").addHandler(logging.NullHandler())
        DBOS(config=_config(database, worker))
        DBOS.listen_queues([self._name])
        # DBOS guards its migrations with a session's lock, which PgBouncer would make useless.
        with database.setting_up():
            DBOS.launch()
        DBOS.register_queue(self._name, worker_concurrency=1, polling_interval_sec=poll_seconds)

    def offer_waiting_jobs(self) -> None:
        """Offer the queued jobs. Every worker keeps doing so, so that no crash can lose one."""
        waiting = self._waiting()
        if not waiting:
            return
        offers = DBOS.list_workflows(
            workflow_ids=list(waiting), load_input=False, load_output=False
        )
        with self._database.reading() as connection:
            leased = leased_workers(connection)
        for offer in offers:
            is_in_hand = offer.status == "PENDING" and offer.executor_id in leased
            if offer.status == "ENQUEUED" or is_in_hand:
                del waiting[offer.workflow_id]
            else:
                # Its taker died or left before it could lock the job.
                DBOS.delete_workflow(offer.workflow_id)
        for workflow_id, (job, attempt) in waiting.items():
            with SetWorkflowID(workflow_id):
                DBOS.enqueue_workflow(self._name, self._workflow, job, attempt)

    def _waiting(self) -> dict[str, tuple[str, int]]:
        """The next attempts that this queue may run, by their workflows' ids, oldest first."""
        query = sa.select(jobs.c.id, jobs.c.attempts + 1).where(jobs.c.state == "queued")
        if not self._has_gpu:
            query = query.where(jobs.c.device != "cuda")
        with self._database.reading() as connection:
            if not self._has_gpu and _has_free_gpu(connection):
                large = sa.select(datasets.c.id).where(datasets.c.rows >= _ROWS_LEFT_TO_A_GPU)
                query = query.where((jobs.c.device == "cpu") | jobs.c.dataset.not_in(large))
            rows = connection.execute(query.order_by(jobs.c.number).limit(_MOST_OFFERED))
            return {f"{job}.{attempt}.{self._name}": (job, attempt) for job, attempt in rows}


def _has_free_gpu(connection: sa.Connection) -> bool:
    busy = sa.select(jobs.c.worker).where(jobs.c.state == "running", jobs.c.worker.is_not(None))
    is_alive = workers.c.expires_at > shared_time(connection)
    free = workers.select().where(workers.c.has_gpu, is_alive, workers.c.id.not_in(busy))
    return connection.execute(free).first() is not None


def _config(database: Database, worker: str) -> DBOSConfig:
    config: DBOSConfig = {
        "name": "tailquote",
        "application_version": _WORKFLOW_VERSION,
        "executor_id": worker,
        "serializer": DBOSPortableJSONSerializer(),  # The default is pickle.
        "use_listen_notify": False,
        "log_level": "WARNING",
    }
    if database.engine.dialect.name == "sqlite":
        # Ours leaves beginning a transaction to the caller, which DBOS does not expect.
        config["system_database_url"] = database.engine.url.render_as_string()
    else:
        config["system_database_engine"] = database.engine
        # Beside the registry's tables, so that two registries in one database stay apart.
        with database.reading() as connection:
            config["dbos_system_schema"] = connection.scalar(sa.select(sa.func.current_schema()))
    return config
