"""What every server does now and then: delete old data sets, and finish earlier deletions."""

import logging
import threading
from contextlib import AbstractContextManager

from app.background import in_background
from app.jobs.datasets import delete_old_datasets
from app.jobs.queue_rows import attempts_of_deleted_jobs, forget_deleted_jobs
from model_registry.database import Database
from model_registry.deletions import erase_pending
from model_registry.errors import DatabaseUnavailableError

_INTERVAL_SECONDS = 60

logger = logging.getLogger(__name__)


def tidy(database: Database, dataset_days: float | None) -> None:
    if dataset_days is not None:
        for id in delete_old_datasets(database, dataset_days):
            logger.info("Deleted the data set %s, which was over %g days old.", id, dataset_days)
    with database.reading() as connection:
        left_behind = attempts_of_deleted_jobs(connection)
    if left_behind:
        with database.writing() as connection:
            forget_deleted_jobs(connection)
    if not erase_pending(database):
        logger.warning("Deleted rows are still in SQLite's files: it is busy, or short of disk.")


def tidying(database: Database, dataset_days: float | None) -> AbstractContextManager[None]:
    """Tidy each minute until the block ends, which does not wait for it."""

    def repeat(stopped: threading.Event) -> None:
        while not stopped.wait(_INTERVAL_SECONDS):
            try:
                tidy(database, dataset_days)
            except Exception as error:
                unexpected = not isinstance(error, DatabaseUnavailableError)
                logger.warning("Housekeeping will be tried again. %s", error, exc_info=unexpected)

    return in_background("housekeeping", repeat, wait=0)
