"""A regression body up to a threshold, and a generalised Pareto tail above it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from model_registry.manifest import Coefficient
from training.fitting.bayes.scale import Scale, fit_scale
from training.fitting.linear import AUXILIARY_RIDGE, fit_linear, formula_terms, glm_head, terms_of
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.model import Anchor
from training.fitting.options import Ridge, TailLevel
from training.fitting.tail_plan import TailPlan
from training.fitting.task import Fitted, Task
from training.kinds.base import Kind
from training.kinds.glm import GlmOptions, fit_glm_kind
from training.laws.base import Role
from training.predictors.formula import Basis
from training.predictors.groups import Form
from training.predictors.linear import INTERCEPT


class SplicedOptions(GlmOptions):
    tail: Literal[True] = True
    tail_level: TailLevel = 0.9
    # The body's likelihood has no maximum for a level whose claims all crowd the threshold.
    ridge: Ridge = "auto"


def fit_spliced(task: Task, options: SplicedOptions) -> Fitted:
    """Fit a spliced model, in which a date acts only on the scale of the whole distribution.

    With effects of its own on the tail, a few large claims could turn inflation into a fall.
    """
    dates = {f.name for f in task.schema.features if f.kind == "numeric" and f.unit == "date"}
    if not dates:
        return fit_glm_kind(task, options)
    extras = MassesAndTail.plan(task, options)
    body, trend = extras.body, _only_trend(fit_scale(extras.body))
    tail = TailPlan.of(body, options, trend)
    extras = replace(extras, tail=tail)

    lines = [(Basis(name),) for name in dates]
    location = [term for term in formula_terms(body, options) if term not in lines]
    undated = [term for term in location if not any(basis.factor in dates for basis in term)]
    design, ridge = terms_of(body, options, undated)
    terms = {
        Role.LOCATION: terms_of(body, options, location),
        Role.AUXILIARY: (design, max(ridge, AUXILIARY_RIDGE)),
    }
    head, anchors = extras.around(glm_head(body, spread=Role.SPREAD))
    anchors.append(Anchor(trend.log_scale(), [[0]]))
    fitted = Fitted.from_model(task, *fit_linear(task, head, terms, anchors), extras.notes)
    loadings = {head.outputs[0].name: 1.0, **tail.loadings}
    coefficients = _with_trend(fitted.coefficients, trend, loadings, body)
    return replace(fitted, coefficients=tuple(coefficients))


def _only_trend(scale: Scale) -> Scale:
    lines = tuple(each for each in scale.posterior.effects if each.group.form is Form.TREND)
    none = 0 * scale.posterior.fixed_slopes
    return replace(scale, posterior=replace(scale.posterior, effects=lines, fixed_slopes=none))


def _with_trend(
    coefficients: Sequence[Coefficient], trend: Scale, loadings: dict[str, float], task: Task
) -> Iterator[Coefficient]:
    """Show the trend as a term of each predictor that it moves."""
    rates = {
        each.group.factors[0]: float(each.coefficients[0])
        for each in trend.posterior.effects
        if each.coefficients is not None
    }
    risk = task.claims.risks[:1].copy()
    risk[:, list(rates)] = 0
    in_year_zero = float(np.squeeze(trend.design.values(risk) @ trend.slopes))
    for each in coefficients:
        if each.term != INTERCEPT or not (loading := loadings.get(each.parameter)):
            yield each
            continue
        yield each.model_copy(update={"estimate": each.estimate + loading * in_year_zero})
        for factor, rate in rates.items():
            name = task.schema.features[factor].name
            yield Coefficient(parameter=each.parameter, term=name, estimate=loading * rate)


SPLICED = Kind(SplicedOptions, fit_spliced, ("lognormal", "gamma"))
