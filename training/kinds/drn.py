"""The distributional refinement network (Avanzi, Dong, Laub and Wong 2024)."""

from dataclasses import replace

from training.fitting.linear import fit_glm
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.options import LinearOptions, Ridge
from training.fitting.task import Fitted, Task
from training.kinds.base import Kind
from training.kinds.histogram import HistogramOptions, fit_histogram


class DrnOptions(HistogramOptions, LinearOptions):
    ridge: Ridge = "auto"


def fit_drn(task: Task, options: DrnOptions) -> Fitted:
    extras = MassesAndTail.plan(task, options, flexible=True)
    baseline = fit_glm(extras.body, options)
    fitted = fit_histogram(extras, baseline, options, fixed_tails=True)
    return replace(fitted, coefficients=baseline.coefficients, anchor=baseline)


DRN = Kind(DrnOptions, fit_drn, ("lognormal", "gamma"))
