"""The default kind. Claim sizes get an average of models, and claim counts the best of two."""

from dataclasses import replace

from model_registry.manifest import Finding
from training.errors import BookError
from training.fitting.averages import ONLY_A_GAMMA
from training.fitting.task import Fitted, Task
from training.kinds.auto.counts import fit_counts
from training.kinds.auto.options import AutoOptions
from training.kinds.auto.sizes import fit_sizes
from training.kinds.base import Kind
from training.kinds.glm import GlmOptions, fit_glm_kind


def fit_auto(task: Task, options: AutoOptions) -> Fitted:
    return fit_sizes(task, options) if task.quantity.is_money else fit_counts(task, options)


def _fit_gamma_glm(task: Task, options: AutoOptions) -> Fitted:
    if options.family == "lognormal":
        raise BookError(ONLY_A_GAMMA)
    fitted = fit_glm_kind(replace(task, family="gamma"), GlmOptions())
    message = "Chose a gamma GLM, the only model that can be fitted to these averages."
    return fitted.noting([Finding(code="selection", message=message)])


AUTO = Kind(AutoOptions, fit_auto, ("lognormal", "gamma", "poisson"), _fit_gamma_glm)
