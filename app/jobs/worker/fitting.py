"""The worker's one way into `training`, and so into PyTorch."""

from collections.abc import Mapping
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

_NOT_COMPARED = Verdict(
    is_better=False,
    reason="The champion is a stated curve, and a fit is not compared with one. To replace it, "
    "promote this version yourself.",
    new_rows=0,
    claims_compared=0,
)


def has_gpu() -> bool:
    return gpu_fault() is None


def fit(
    table: Table, config: Mapping[str, Any], champion: Predictor | None, progress: Progress
) -> tuple[Bundle, Verdict | None]:
    try:
        if champion and champion.manifest.curve:
            return retrain(table, load_config(None, config), None, progress)[0], _NOT_COMPARED
        return retrain(table, load_config(None, config), champion, progress)
    except TrainingError as error:
        raise FitError(str(error)) from error
