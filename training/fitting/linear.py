"""Linear models: the GLM, whether it is the answer or the anchor of something larger."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_registry.manifest import Finding
from training.data.claims import Claims
from training.fitting.loop import FitResult, fit
from training.fitting.model import Anchor, TorchModel
from training.fitting.objective import Objective
from training.fitting.options import LinearOptions
from training.fitting.task import Fitted, Task
from training.laws.base import Head, Role
from training.laws.mixture import ComponentHead
from training.laws.poisson import PoissonHead
from training.predictors.design import Design, main_effects
from training.predictors.formula import parse_formula
from training.predictors.linear import Effect, Linear
from training.predictors.ridge import choose_ridge

# A prior of scale 0.32 on each effect on a tail or a point mass. Without one,
# a level that happens to have no large claim would be given no chance of one.
AUXILIARY_RIDGE = 10.0
# The ridges tried, in turn, on a predictor whose likelihood has no maximum.
_RESTRAINTS = (1.0, 10.0)

Terms = tuple[Design, float]
"""A design and its ridge."""


def terms_of(task: Task, options: LinearOptions) -> Terms:
    """The design of a formula, by default every factor's main effect, with its ridge settled."""
    claims, terms = task.claims, main_effects(task.schema, task.claims.risks, options.splines)
    if options.formula is not None:
        terms = parse_formula(options.formula, [basis.factor for (basis,) in terms])
    design = Design(task.schema, terms, claims.risks)
    if options.ridge != "auto":
        return design, options.ridge
    if task.family != "poisson":
        return design, choose_ridge(design, claims, np.log(claims.amount))
    weight = claims.weight * claims.exposure
    relative = claims.amount / claims.exposure / frequency(claims)
    return design, choose_ridge(design, replace(claims, weight=weight / weight.mean()), relative)


def frequency(claims: Claims) -> float:
    return claims.average(claims.amount) / claims.average(claims.exposure)


def glm_head(task: Task, spread: Role = Role.SHARED, location: Role = Role.LOCATION) -> Head:
    """The head of the task's family, started at the moments of its claims."""
    claims = task.claims
    if task.family == "poisson":
        return PoissonHead(math.log(frequency(claims)))
    centre, sigma = claims.log_moments()
    if task.family == "gamma":
        centre = math.log(claims.average(claims.amount))
    return ComponentHead(task.component, (centre, math.log(sigma)), (location, spread))


def fit_linear(
    task: Task,
    head: Head,
    terms: Mapping[Role, Terms],
    anchors: Sequence[Anchor] = (),
    objective: Objective | None = None,
) -> tuple[TorchModel, FitResult]:
    """Fit `head` with each role's outputs linear in its terms, and the rest shared by all risks."""
    restrained: list[str] = []
    for prior in (*_RESTRAINTS, None):
        effects = [
            Effect(design, _places(head, role), ridge, heavy_tailed=role is Role.AUXILIARY)
            for role, (design, ridge) in terms.items()
        ]
        linear = Linear(head.outputs, effects, task.claims)
        model = TorchModel(head, linear, anchors)
        outcome = fit(model, task, objective)
        runaways = {
            role: names
            for role, names in linear.runaways().items()
            if prior and terms[role][1] < prior
        }
        if not (prior and runaways):
            break
        terms = {**terms, **{role: (terms[role][0], prior) for role in runaways}}
        restrained += [name for names in runaways.values() for name in names]
    return model, replace(outcome, restrained=tuple(dict.fromkeys(restrained)))


def _places(head: Head, role: Role) -> tuple[int, ...]:
    return tuple(at for at, output in enumerate(head.outputs) if output.role is role)


def fit_glm(task: Task, options: LinearOptions) -> Fitted:
    """A GLM with no point masses and no tail."""
    terms = {Role.LOCATION: terms_of(task, options)}
    return conclude(task, *fit_linear(task, glm_head(task), terms))


def conclude(
    task: Task, model: TorchModel, outcome: FitResult, notes: Sequence[Finding] = ()
) -> Fitted:
    """A fitted model, with its coefficients if it is linear, and a warning if it stopped short."""
    warnings = []
    linear = model.predictor if isinstance(model.predictor, Linear) else None
    if not outcome.converged:
        remedy = "Try a ridge, or fewer factors." if linear else "Raise max_epochs."
        message = f"The fit was still improving when it stopped. {remedy}"
        warnings.append(Finding(code="not_converged", message=message))
    if outcome.restrained:
        message = (
            f"The claims set no bound on {_listed(outcome.restrained)}, as when a level has no "
            "claims, or only censored or equal ones. The model was fitted with a weak ridge, so "
            "that level's price is mostly borrowed from the rest."
        )
        warnings.append(Finding(code="unbounded_effect", message=message))
    if linear is None:
        message = f"The networks kept their weights from epoch {outcome.epochs}."
        notes = [*notes, Finding(code="epochs", message=message)]
    elif linear.aliased:
        message = f"No coefficient, as other terms determine them: {_listed(linear.aliased)}."
        notes = [*notes, Finding(code="aliased_terms", message=message)]
    return Fitted(
        (model,),
        task.claims.given_above,
        coefficients=tuple(linear.coefficients()) if linear else (),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (" and more" if len(names) > 10 else "")
