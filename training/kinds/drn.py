"""The distributional refinement network (Avanzi, Dong, Laub and Wong 2024)."""

from collections.abc import Sequence
from dataclasses import replace

from training.fitting.bayes.scale import Scale
from training.fitting.linear import fit_glm, formula_terms
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.options import LinearOptions, Ridge
from training.fitting.task import Fitted, Task
from training.kinds.base import Kind
from training.kinds.histogram import HistogramOptions, fit_histogram
from training.predictors.formula import Basis, Term


class DrnOptions(HistogramOptions, LinearOptions):
    ridge: Ridge = "auto"


def fit_drn(task: Task, options: DrnOptions) -> Fitted:
    extras = MassesAndTail.plan(task, options, flexible=True, scaled=options.scale)
    terms = formula_terms(extras.body, options)
    if extras.scale and options.formula is None:
        terms = _logged_as_in(extras.scale, terms, task)
    baseline = fit_glm(extras.body, options, terms)
    fitted = fit_histogram(extras, baseline, options, fixed_tails=True)
    return replace(fitted, coefficients=baseline.coefficients, anchor=baseline)


def _logged_as_in(scale: Scale, terms: Sequence[Term], task: Task) -> list[Term]:
    """The terms, logged as in `scale`. A skewed line would put big risks far past the last cut."""
    names = {group.name for group in scale.design.groups}
    logged: dict[Term, Term] = {
        (Basis(each.name),): (Basis(each.name, "log"),)
        for each in task.schema.features
        if each.kind == "numeric" and each.minimum > 0 and f"log({each.name})" in names
    }
    return [logged.get(term, term) for term in terms]


DRN = Kind(DrnOptions, fit_drn, ("lognormal", "gamma"))
