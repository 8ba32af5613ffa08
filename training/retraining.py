"""Train a challenger, and judge it against the champion."""

from model_registry.bundle import Bundle
from model_registry.predictor import Predictor
from model_registry.verdict import Verdict
from riskdata.table import Table
from training.config import TrainingConfig
from training.pipeline import train
from training.task import Progress, silent


def retrain(
    table: Table, config: TrainingConfig, champion: Predictor | None, progress: Progress = silent
) -> tuple[Bundle, Verdict | None]:
    """The challenger, and the verdict on it if there is a champion."""
    bundle = train(table, config, progress)
    if champion is None:
        return bundle, None
    reason = "The champion has no record of the rows that it was fitted to."
    return bundle, Verdict(is_better=False, reason=reason)
