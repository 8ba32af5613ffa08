"""Refits on reweighted claims, whose spread shows how firmly the data fixes a price."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from training.errors import TrainingError
from training.fitting.onnx_export import Exported, export
from training.fitting.parallel import run_in_threads
from training.fitting.task import Fitted, Task


def bootstrap(task: Task, fit: Callable[[Task], Fitted], count: int) -> list[Exported]:
    """Rubin's (1981) Bayesian bootstrap of the whole fit, its tail included.

    Resampling would repeat claims: they would pass for fixed amounts, and leak across the folds
    that stop a network.
    """

    def refit(number: int, own: Task) -> Exported:
        rng = np.random.default_rng([task.seed, 4, number])
        variance = own.claims.widening**2  # With 1, these are the usual exponential weights.
        weights = rng.gamma(1 / variance, variance, len(own.claims))
        claims = replace(own.claims, weight=own.claims.weight * weights)
        try:
            fitted = fit(replace(own.on(claims), seed=int(rng.integers(2**32)), is_replicate=True))
            return export(fitted, claims.risks)
        except TrainingError as error:
            # Leaving it out would narrow the range just where the fit is least sure.
            raise TrainingError(f"Bootstrap refit {number + 1} failed. {error}") from error

    return run_in_threads(
        task, [partial(refit, number) for number in range(count)], "bootstrap refit"
    )
