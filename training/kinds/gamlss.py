"""GAMLSS (Rigby and Stasinopoulos 2005): location and spread each have an additive predictor."""

from collections.abc import Sequence

from training.fitting.linear import terms_of
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.options import Formula
from training.fitting.task import Fitted, Task
from training.kinds.base import Kind
from training.kinds.glm import GlmOptions, fit_additive
from training.predictors.formula import factors_in


class GamlssOptions(GlmOptions):
    spread_formula: Formula | None = None
    """The formula of the spread. By default it is that of the location."""

    def factors(self, columns: Sequence[str]) -> Sequence[str] | None:
        return factors_in([self.formula, self.spread_formula or self.formula], columns)


def fit_gamlss(task: Task, options: GamlssOptions) -> Fitted:
    extras = MassesAndTail.plan(task, options)
    own = {"formula": options.spread_formula or options.formula}
    spread = terms_of(extras.body, options.model_copy(update=own))
    return fit_additive(task, extras, options, spread)


GAMLSS = Kind(GamlssOptions, fit_gamlss, ("lognormal", "gamma"))
