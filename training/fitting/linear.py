"""Linear models: the GLM, whether it is the answer or the anchor of something larger."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from training.errors import ConfigError
from training.fitting.loop import fit
from training.fitting.model import Anchor, TorchModel
from training.fitting.objective import Objective
from training.fitting.options import LinearOptions
from training.fitting.task import FitResult, Fitted, Task
from training.laws.base import Head, Role
from training.predictors.derived.factors import Total
from training.predictors.derived.features import DerivedFeature, SpentFeature, offsets_of_scale
from training.predictors.design import Design, main_effects
from training.predictors.formula import Basis, Term, parse_formula
from training.predictors.linear import Effect, Linear
from training.predictors.ridge import choose_ridge

# A prior of scale 0.32 on each effect on a tail or a point mass. Without one,
# a level that happens to have no large claim would be given no chance of one.
AUXILIARY_RIDGE = 10.0
# The ridges tried, in turn, on a predictor whose likelihood has no maximum.
_RESTRAINTS = (1.0, 10.0)

Terms = tuple[Design, float]
"""A design and its ridge."""


def formula_terms(task: Task, options: LinearOptions) -> Sequence[Term]:
    """The terms of the formula or, by default, every factor's main effect."""
    terms = main_effects(task.schema, task.claims.risks, options.splines)
    if options.formula is None:
        return terms
    spent = [each.name for each in task.schema.features if isinstance(each, SpentFeature)]
    asked = parse_formula(options.formula, [*(basis.factor for (basis,) in terms), *spent])
    asked = tuple(term for term in asked if term not in [(Basis(name),) for name in spent])
    if used := [basis.factor for term in asked for basis in term if basis.factor in spent]:
        raise ConfigError(
            f"{used[0]!r} acts through its levels' credibility, or through a rule, so the formula "
            "can name it only as a plain term."
        )
    return asked


def terms_of(task: Task, options: LinearOptions, terms: Sequence[Term] | None = None) -> Terms:
    """The design of `terms`, by default those of the formula, with its ridge settled."""
    claims = task.claims
    terms = formula_terms(task, options) if terms is None else terms
    design = Design(task.schema, terms, claims.risks)
    if options.ridge != "auto":
        return design, options.ridge
    return design, choose_ridge(design, *task.quantity.linearised(claims))


def glm_head(task: Task, spread: Role = Role.SHARED) -> Head:
    """The head of the task's family, started at the moments of its claims."""
    return task.quantity.glm_head(task.claims, task.family, spread)


def fit_linear(
    task: Task,
    head: Head,
    terms: Mapping[Role, Terms],
    anchors: Sequence[Anchor] = (),
    objective: Objective | None = None,
) -> tuple[TorchModel, FitResult]:
    """Fit `head` with each role's outputs linear in its terms, and the rest shared by all risks.

    Derived factors of the scale are offsets of the location. Elsewhere each one is a term.
    """
    terms = {
        role: x if role is Role.LOCATION else _with_derived(task, x) for role, x in terms.items()
    }
    restrained: list[str] = []
    if Role.LOCATION in terms and (offsets := offsets_of_scale(task.schema)):
        anchors = [*anchors, Anchor(Total(offsets), [_places(head, Role.LOCATION)])]
    for prior in (*_RESTRAINTS, None):
        effects = [
            Effect(design, _places(head, role), ridge, heavy_tailed=role is Role.AUXILIARY)
            for role, (design, ridge) in terms.items()
        ]
        linear = Linear(head.outputs, effects, task.claims)
        model = TorchModel(head, linear, anchors)
        result = fit(model, task, objective)
        runaways = {
            role: names
            for role, names in linear.runaways().items()
            if prior and terms[role][1] < prior
        }
        if not (prior and runaways):
            break
        terms = {**terms, **{role: (terms[role][0], prior) for role in runaways}}
        restrained += [name for names in runaways.values() for name in names]
    return model, replace(result, restrained=tuple(dict.fromkeys(restrained)))


def _with_derived(task: Task, terms: Terms) -> Terms:
    features, (design, ridge) = task.schema.features, terms
    lines = [(Basis(x.name),) for x in features if isinstance(x, DerivedFeature) and not x.is_given]
    return (
        (Design(task.schema, [*design.terms, *lines], task.claims.risks), ridge) if lines else terms
    )


def _places(head: Head, role: Role) -> tuple[int, ...]:
    return tuple(at for at, output in enumerate(head.outputs) if output.role is role)


def fit_glm(task: Task, options: LinearOptions, terms: Sequence[Term] | None = None) -> Fitted:
    """A GLM with no point masses and no tail."""
    location = {Role.LOCATION: terms_of(task, options, terms)}
    return Fitted.from_model(task, *fit_linear(task, glm_head(task), location))
