"""Fit any kind to rows that are averages of several claims.

Only a gamma has a likelihood for them. Any other shape is fitted to the rows with one claim, which
are a fair sample if, for a given risk, the size of a claim does not depend on their number.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from model_registry.manifest import Finding
from tailquote.messages import mention
from training.data.segments import splits
from training.errors import BookError
from training.fitting.options import LinearOptions, NetworkOptions, Options, SeverityOptions
from training.fitting.task import Fitted, Task

Fit = Callable[[Task], Fitted]

ONLY_A_GAMMA = (
    "Too few rows have just one claim, in the book or in a segment of it, to show this model's "
    "shape. Averages of several claims can be fitted only as a gamma: use a glm or a gamlss "
    f"with {mention('family', 'gamma')}, and no tail or point masses."
)

# Single claims can stand for a book if they are most of it, or are many.
_LEAST_SINGLE, _MOST_OF_BOOK, _MANY = 50, 0.5, 2000
# They must also reach into every segment that has this many claims.
_SEGMENT_CLAIMS, _LEAST_OF_SEGMENT = 30, 0.1
_LEAST_SPARE_ROWS, _MANY_TERMS = 10, 0.1


def is_plain_gamma(task: Task, options: Options) -> bool:
    return (
        task.family == "gamma"
        and isinstance(options, LinearOptions)
        and not isinstance(options, NetworkOptions)
        and not (isinstance(options, SeverityOptions) and (options.tail or options.point_masses))
    )


def fit_gamma_to_averages(fit: Fit, task: Task) -> Fitted:
    fitted, claims = fit(task), task.claims
    rows = np.count_nonzero(claims.amount)
    terms = sum(each.parameter == "log_mean" for each in fitted.coefficients)
    terms += round(fitted.derived.layout.freedom) if fitted.derived else 0
    if rows - terms < _LEAST_SPARE_ROWS:
        raise BookError(
            f"{rows:,} averages can't show the spread of claims beside {terms:,} coefficients. "
            "Use fewer factors, or finer rows."
        )
    message = (
        f"{1 - _single_share(task):.0%} of the claims are known only by their row's total. The "
        "spread of single claims is inferred from that of the rows, taking claims to be "
        "independent and gamma. The mean does not rest on that, but quantiles and layers do."
    )
    if claims.has_nil:
        message += " A row with any payment is taken to have no nil claim."
    if is_tight := terms > _MANY_TERMS * rows:
        message += (
            f" With {terms:,} coefficients for {rows:,} rows, the variance is likely to be "
            f"{terms / rows:.0%} too low."
        )
    found, refit = [Finding(code="rows_gamma_assumed", message=message)], fitted.refit
    fitted = replace(fitted, refit=refit and (lambda other: fit_gamma_to_averages(refit, other)))
    if is_tight or _single_share(task) < _MOST_OF_BOOK:
        return fitted.noting(warnings=found)
    return fitted.noting(notes=found)


def has_enough_single_claims(task: Task) -> bool:
    counts = task.claims.counts
    single = (counts == 1).astype(float)
    if single.sum() < max(_LEAST_SINGLE, min(_MOST_OF_BOOK * counts.sum(), _MANY)):
        return False
    least = _LEAST_OF_SEGMENT * _single_share(task)
    for split in splits(task.schema, task.claims.risks):
        every = split.totals(counts)
        if ((every >= _SEGMENT_CLAIMS) & (split.totals(single) < least * every)).any():
            return False
    return True


def fit_to_single_claims(fit: Fit, task: Task) -> Fitted:
    claims = task.claims
    single = replace(claims.take(claims.counts == 1), count=None)
    fitted = fit(task.on(single))
    message = (
        f"The model was fitted to the {len(single):,} rows with one claim. The other rows hold "
        f"{1 - _single_share(task):.0%} of the claims, and were used only to score it and to "
        "check its balance. A gamma glm would be fitted to all."
    )
    refit = fitted.refit
    return replace(
        fitted.noting(notes=[Finding(code="rows_of_one_claim", message=message)]),
        refit=refit and (lambda other: fit_to_single_claims(refit, other)),
    )


def _single_share(task: Task) -> float:
    counts = task.claims.counts
    return float(np.count_nonzero(counts == 1) / counts.sum())
