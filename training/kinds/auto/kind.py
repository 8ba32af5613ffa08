"""The default kind. Claim sizes get an average of models, and claim counts the best of two."""

from training.fitting.task import Fitted, Task
from training.kinds.auto.counts import fit_counts
from training.kinds.auto.options import AutoOptions
from training.kinds.auto.sizes import fit_sizes
from training.kinds.base import Kind


def fit_auto(task: Task, options: AutoOptions) -> Fitted:
    return fit_sizes(task, options) if task.quantity.is_money else fit_counts(task, options)


AUTO = Kind(AutoOptions, fit_auto, ("lognormal", "gamma", "poisson"))
