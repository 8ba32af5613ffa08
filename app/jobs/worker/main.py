"""A worker's life: take a lease, take jobs from the queue, watch the others, and leave."""

import logging
import os
import re
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from app.jobs.worker import leases
from app.jobs.worker.liveness_locks import LivenessLocks
from app.jobs.worker.queue import JobQueue
from app.jobs.worker.runner import Fit, Runner
from app.jobs.worker.supervisor import WorkerSettings
from model_registry.errors import DatabaseUnavailableError
from model_registry.registry import Registry

_RENEWALS_IN_A_LEASE = 6

logger = logging.getLogger(__name__)


class Worker:
    def __init__(
        self, registry: Registry, settings: WorkerSettings, fit: Fit, *, has_gpu: bool
    ) -> None:
        # In containers a host name and a process id can both come round again.
        host = re.sub(r"[^\w.-]", "_", socket.gethostname())
        self.id = f"{host}-{os.getpid()}-{secrets.token_hex(3)}"
        self._database, self._settings, self._has_gpu = registry.database, settings, has_gpu
        self._stopping = threading.Event()
        self._runner = Runner(registry, fit, self.id, settings.worker_poll_seconds, self._stopping)
        self._liveness = LivenessLocks(settings.home.expanduser().absolute() / "workers")
        self._renewed_at = self._trusts_leases_from = time.monotonic()

    def run(self, wait_for_stop: Callable[[], object]) -> None:
        """Take jobs until `wait_for_stop` returns, and then hand back the one in hand."""
        poll, lease = self._settings.worker_poll_seconds, self._settings.worker_lease_seconds
        with self._liveness.held_by(self.id):
            self._renew()
            renewing = self._repeat(self._renew, lease / _RENEWALS_IN_A_LEASE)
            queue = JobQueue(
                self._database, self.id, self._runner.run, has_gpu=self._has_gpu, poll_seconds=poll
            )
            self._repeat(self._expire_lost, poll)
            self._repeat(queue.offer_waiting_jobs, poll)
            logger.info("Worker %s is ready, with %s GPU.", self.id, "a" if self._has_gpu else "no")
            wait_for_stop()

            self._stopping.set()
            self._database.stop_waiting()
            renewing.join()
            # With the database down, the others will find this worker lost instead.
            with suppress(DatabaseUnavailableError):
                leases.release(self._database, self.id)
                self._liveness.forget(self.id)
            logger.info("Worker %s has stopped.", self.id)

    def _renew(self) -> None:
        lease = self._settings.worker_lease_seconds
        leases.renew_lease(self._database, self.id, self._has_gpu, lease)
        now = time.monotonic()
        # After an outage every lease is over, and the others need time to renew theirs.
        if now - self._renewed_at > lease / 2:
            self._trusts_leases_from = now + lease
        self._renewed_at = now

    def _expire_lost(self) -> None:
        def is_lost(worker: str, is_overdue: bool) -> bool:
            now = time.monotonic()
            is_in_touch = now - self._renewed_at < self._settings.worker_lease_seconds / 2
            has_lapsed = is_overdue and is_in_touch and now >= self._trusts_leases_from
            return worker != self.id and (has_lapsed or self._liveness.has_died(worker))

        for worker in leases.expire(self._database, is_lost, self._settings.job_attempts):
            self._liveness.forget(worker)
            logger.warning("Worker %s died, or stopped answering.", worker)

    def _repeat(self, task: Callable[[], None], interval: float) -> threading.Thread:
        """Repeat a task on its own thread, since DBOS blocks while the database is down."""

        def repeat() -> None:
            is_failing = False
            while not self._stopping.wait(interval):
                try:
                    task()
                except Exception as error:
                    if isinstance(error, DatabaseUnavailableError) and not is_failing:
                        logger.error("%s", error)
                    elif not is_failing:
                        logger.exception("The worker failed in %s.", task.__name__)
                    is_failing = True
                else:
                    is_failing = False

        thread = threading.Thread(target=repeat, name=task.__name__, daemon=True)
        thread.start()
        return thread
