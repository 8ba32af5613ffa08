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
from training.fitting.devices import choose_device
from training.fitting.task import Progress
from training.promotion.retrain import retrain


def has_gpu() -> bool:
    return choose_device("auto").type == "cuda"


def fit(
    table: Table, config: Mapping[str, Any], champion: Predictor | None, progress: Progress
) -> tuple[Bundle, Verdict | None]:
    try:
        return retrain(table, load_config(None, config), champion, progress)
    except TrainingError as error:
        raise FitError(str(error)) from error
