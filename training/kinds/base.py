"""What a kind of model is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from training.fitting.options import Options
from training.fitting.sum_insured import fit_within_sum_insured
from training.fitting.task import Fitted, Task
from training.quantities import FamilyName


@dataclass(frozen=True)
class Kind:
    options: type[Options]
    fit_uncapped: Callable[[Task, Any], Fitted]
    """Takes an instance of `options`."""
    families: tuple[FamilyName, ...]
    """The first is the default."""

    def fit(self, task: Task, options: Options) -> Fitted:
        return fit_within_sum_insured(lambda own: self.fit_uncapped(own, options), task)
