"""The worker's one way into `training`, and so into PyTorch."""

import logging
import os
import signal
import time
from collections.abc import Mapping
from functools import cache
from typing import Any

from app.jobs.errors import FitError
from model_registry.bundle import Bundle
from model_registry.predictor import Predictor
from model_registry.verdict import Verdict
from riskdata.table import Table
from training.config import load_config
from training.errors import TrainingError
from training.fitting.devices import gpu_fault
from training.fitting.task import Progress
from training.promotion.retrain import retrain

logger = logging.getLogger(__name__)

_NOT_COMPARED = Verdict(
    is_better=False,
    reason="The champion is a stated curve, and a fit is not compared with one. To replace it, "
    "promote this version yourself.",
    new_rows=0,
    claims_compared=0,
)


@cache
def has_gpu() -> bool:
    """Whether this process had a working GPU when it started."""
    return gpu_fault() is None


def _stop_if_the_gpu_is_lost(progress: Progress) -> None:
    """A failed CUDA context never recovers. Stopping hands the job back, and brings a restart."""
    if has_gpu() and (fault := gpu_fault()):
        logger.error("The GPU has failed (%s), so this worker stops, to be restarted.", fault)
        os.kill(os.getpid(), signal.SIGTERM)
        while True:
            progress("Handing the job back, as the GPU has failed", 0.0)  # Raises, once stopping.
            time.sleep(0.2)


def fit(
    table: Table, config: Mapping[str, Any], champion: Predictor | None, progress: Progress
) -> tuple[Bundle, Verdict | None]:
    _stop_if_the_gpu_is_lost(progress)
    try:
        if champion and champion.manifest.curve:
            return retrain(table, load_config(None, config), None, progress)[0], _NOT_COMPARED
        return retrain(table, load_config(None, config), champion, progress)
    except TrainingError as error:
        raise FitError(str(error)) from error
