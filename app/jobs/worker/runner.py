"""One attempt at a job: lock it, read, fit, and publish or fail."""

import logging
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from app.jobs.datasets import read_content
from app.jobs.errors import FitError, JobError
from app.jobs.records import Job
from app.jobs.worker.job_lock import JobLock
from app.jobs.worker.progress import JobWithdrawn, Reporter
from app.jobs.worker.promotion_rule import Challenger
from lossdist.errors import DistributionError
from model_registry.bundle import Bundle
from model_registry.errors import CorruptBundleError, DatabaseUnavailableError
from model_registry.history import AliasMove
from model_registry.predictor import Predictor
from model_registry.registry import Registry, champion_moves
from model_registry.verdict import Verdict
from riskdata.errors import DataError
from riskdata.files.read import read_bytes
from riskdata.read_options import ReadOptions
from riskdata.table import Table
from tailquote.messages import renaming, spelled

Result = TypeVar("Result")
Fit = Callable[
    [Table, Mapping[str, Any], Predictor | None, Callable[[str, float], None]],
    tuple[Bundle, Verdict | None],
]

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Runner:
    registry: Registry
    fit: Fit
    worker: str
    poll_seconds: float
    stopping: threading.Event

    def run(self, job: str, attempt: int) -> None:
        database = self.registry.database
        with suppress(JobWithdrawn):
            lock = self._retrying(lambda: JobLock.take(database, job, attempt, self.worker))
            if lock is None:
                return
            logger.info("Started attempt %d of job %s.", attempt, job)
            try:
                challenger = self._train(lock)
                self._retrying(lambda: lock.publish(challenger))
            except JobWithdrawn:
                logger.info("Job %s was cancelled, or taken from this worker.", job)
            except BaseException as error:  # A panic in polars is no Exception.
                message = _explain(error, job)
                self._retrying(lambda: lock.fail(message))
            logger.info("Ended attempt %d of job %s.", attempt, job)

    def _train(self, lock: JobLock) -> Challenger:
        job, reporter = lock.job, Reporter(lock, self.stopping)
        try:
            with reporter.sending(self.poll_seconds):
                reporter.progress(f"Reading {job.dataset_name}", 0)
                table = read_bytes(
                    self._retrying(lambda: read_content(lock.database, job.dataset)),
                    job.dataset_name,
                    ReadOptions.model_validate(job.config["file"]),
                )
                moves, champion = self._retrying(lambda: self._champion(job, reporter))
                bundle, verdict = self.fit(table, job.config, champion, reporter.progress)
                manifest = bundle.manifest
                for note in (*manifest.data.notes, *(each.message for each in manifest.notes)):
                    reporter.note(f"Note: {note}")
                for warning in manifest.warnings:
                    reporter.note(f"Warning: {warning.message}")
                reporter.note(
                    f"Fitted {manifest.kind} to {manifest.data.rows:,} rows, on {manifest.device}."
                )
        finally:
            self._retrying(reporter.send)
        return Challenger(bundle, verdict, moves)

    def _champion(
        self, job: Job, reporter: Reporter
    ) -> tuple[tuple[AliasMove, ...], Predictor | None]:
        with self.registry.database.reading() as connection:
            moves = champion_moves(connection, job.model)
        if not moves:
            return moves, None
        try:
            return moves, self.registry.load(f"{job.model}@{moves[-1].version}").predictor()
        except CorruptBundleError as error:
            # Training again is one way to replace a damaged champion, so only the gate needs it.
            if job.promote == "if_better":
                raise FitError(f"{error} To replace it, set promote to always.") from error
            reporter.note(f"Warning: there will be no verdict. {error}")
            return moves, None

    def _retrying(self, action: Callable[[], Result]) -> Result:
        """Repeat the action until the database is back, since an outage is not the job's fault."""
        is_logged = False
        while not self.stopping.is_set():
            try:
                return action()
            except DatabaseUnavailableError as error:
                if not is_logged:
                    logger.warning("The job in hand is waiting. %s", error)
                is_logged = True
                self.stopping.wait(self.poll_seconds)
        raise JobWithdrawn


def _explain(error: BaseException, job: str) -> str:
    if isinstance(error, JobError | DataError | DistributionError):
        return spelled(str(error), renaming({"reading": "config.file"}))
    logger.error("Job %s met an unforeseen error.", job, exc_info=error)
    return f"Training met an unforeseen {type(error).__name__}: {error}"
