"""GLM and GAM: gamma with a log link, lognormal, or Poisson with log exposure as offset."""

from collections.abc import Sequence

from training.fitting.linear import AUXILIARY_RIDGE, Terms, fit_linear, glm_head, terms_of
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.options import LinearOptions, SeverityOptions
from training.fitting.task import Fitted, Task
from training.kinds.base import Kind
from training.laws.base import Role
from training.predictors.formula import factors_in


class GlmOptions(LinearOptions, SeverityOptions):
    def factors(self, columns: Sequence[str]) -> Sequence[str] | None:
        return factors_in([self.formula], columns)


def fit_glm_kind(task: Task, options: GlmOptions) -> Fitted:
    return fit_additive(task, MassesAndTail.plan(task, options), options, spread=None)


def fit_additive(
    task: Task, extras: MassesAndTail, options: GlmOptions, spread: Terms | None
) -> Fitted:
    """A linear predictor for the location and, if there are terms for it, one for the spread."""
    design, ridge = terms_of(extras.body, options)
    terms = {Role.LOCATION: (design, ridge), Role.AUXILIARY: (design, max(ridge, AUXILIARY_RIDGE))}
    if spread:
        terms[Role.SPREAD] = spread
    head, anchors = extras.around(glm_head(extras.body, spread=Role.SPREAD))
    return Fitted.from_model(task, *fit_linear(task, head, terms, anchors), extras.notes)


GLM = Kind(GlmOptions, fit_glm_kind, ("gamma", "lognormal", "poisson"))
