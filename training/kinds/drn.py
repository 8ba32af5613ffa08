"""The distributional refinement network (Avanzi, Dong, Laub and Wong 2024)."""

from dataclasses import replace

from training.histograms import HistogramOptions, fit_histogram
from training.kinds.base import Kind
from training.options import LinearOptions, Ridge
from training.regression import fit_glm
from training.severity import Wrapping
from training.task import Fitted, Task


class DrnOptions(HistogramOptions, LinearOptions):
    ridge: Ridge = "auto"


def fit_drn(task: Task, options: DrnOptions) -> Fitted:
    wrapping = Wrapping.plan(task, options, flexible=True)
    baseline = fit_glm(wrapping.body, options)
    fitted = fit_histogram(wrapping, baseline, options, fixed_tails=True)
    return replace(fitted, coefficients=baseline.coefficients, anchor=baseline)


DRN = Kind(DrnOptions, fit_drn, ("lognormal", "gamma"))
