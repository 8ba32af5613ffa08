"""Fit any kind around its schema's rules.

The ruled factors give each risk a relativity. The kind is fitted without them, to the claims
divided by it, and what is served is its distribution stretched by it. Fixed amounts stay where
they are. So where the relativity rises, every quantile and every layer's cost does, in any kind.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lossdist.arrays import BoolArray, FloatArray
from model_registry.manifest import Coefficient
from riskdata.schema import Rule
from training.data.claims import Claims
from training.fitting.averages import Fit
from training.fitting.masses_and_tail import fixed_amounts
from training.fitting.options import Options
from training.fitting.rules.directions import Relativity, fit_directions
from training.fitting.rules.known import known_relativity
from training.fitting.task import Fitted, Task
from training.predictors.derived.features import SpentFeature, spending
from training.predictors.linear import INTERCEPT

Find = Callable[[Task, Sequence[Rule], BoolArray, Options], Relativity]

_STEADY_TOTAL_LOSSES = 0.7


def fit_by_rules(fit: Fit, options: Options, task: Task) -> Fitted:
    features = {each.name: each for each in task.schema.features}
    rules = [x for x in task.schema.rules if not isinstance(features[x.factor], SpentFeature)]
    known = [each for each in rules if not each.sign]
    directed = [each for each in rules if each.sign]
    # A cut at a threshold can undo an order, so in a listing the directions come after it.
    if directed and (task.claims.given_above or not known):
        return _fit_stretched(fit_directions, directed, fit, options, task)
    return _fit_stretched(known_relativity, known, fit, options, task) if known else fit(task)


def _fit_stretched(
    find: Find, rules: Sequence[Rule], fit: Fit, options: Options, task: Task
) -> Fitted:
    claims, is_money = task.claims, task.quantity.is_money
    moved = claims.continuous(fixed_amounts(claims, options) if is_money else ())
    found = find(task, rules, moved, options)
    stretch, factors = found.stretch, np.exp(found.for_fitting)
    if is_money:
        claims = claims.rescaled(np.where(moved, factors, 1.0), stretch.about)
    else:
        claims = replace(claims, exposure=claims.exposure * factors)
    if task.schema.sum_insured_position in stretch.hidden:
        claims = _for_hidden_sum_insured(claims, claims.risks[:, task.schema.sum_insured_position])
    risks = claims.risks.copy()
    risks[:, list(stretch.hidden)] = 0
    inner = replace(task, claims=replace(claims, risks=risks))
    inner = replace(inner, schema=spending(task.schema, stretch.hidden))
    fitted = fit_by_rules(fit, options, inner)

    def stretched(own: Fitted) -> Fitted:
        return replace(
            own,
            stretches=(*own.stretches, stretch),
            coefficients=_with_terms(own.coefficients, found),
            anchor=own.anchor and stretched(own.anchor),
            alternatives=tuple(replace(x, fitted=stretched(x.fitted)) for x in own.alternatives),
        )

    # One that is stretched already has the refit for all its rules.
    refit = (
        fitted.refit if fitted.stretches else partial(fit_by_rules, fitted.refit or fit, options)
    )
    return replace(stretched(fitted), refit=refit, unstretched=fitted.unstretched or inner)


def _for_hidden_sum_insured(claims: Claims, insured: FloatArray) -> Claims:
    """The claims, with no total losses of their own if those grow rarer with the sum insured.

    One chance for every sum insured would overprice the largest. The tail then accounts for them.
    """
    if claims.is_total is None:
        return claims
    is_large = insured > np.median(insured)
    small, large = (claims.is_total[x].sum() / max(x.sum(), 1) for x in (~is_large, is_large))
    if large >= _STEADY_TOTAL_LOSSES * small:
        return claims
    return replace(claims, is_total=None, has_total_losses=False)


def _with_terms(own: Sequence[Coefficient], found: Relativity) -> tuple[Coefficient, ...]:
    """A linear model's coefficients, with the relativity's beside those of its location."""
    if not own:
        return ()
    first, *rest = own
    assert first.term == INTERCEPT
    first = first.model_copy(update={"estimate": first.estimate - found.shift})
    added = (x.model_copy(update={"parameter": first.parameter}) for x in found.terms)
    return (first, *added, *rest)
