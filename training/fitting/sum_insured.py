"""Fit any kind to claims that can't exceed a sum insured.

The kind describes a claim with no cap, of which a total loss shows only that it reached the sum
insured. The lesser of the two is served.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from training.fitting.task import Fitted, Task


def fit_within_sum_insured(fit: Callable[[Task], Fitted], task: Task) -> Fitted:
    column = task.schema.sum_insured_position
    if column is None:
        return fit(task)
    claims = task.claims
    total = claims.amount >= claims.risks[:, column]
    marked = replace(claims, censored=claims.censored | total, is_total=total)
    marked = replace(marked, has_total_losses=bool(total.any()))
    fitted = _capped(fit(replace(task, claims=marked)), column)
    # A GLM inside a model describes the partial losses alone, so it would be an unfair rival.
    return replace(fitted, compare_with_anchor=fitted.compare_with_anchor and not total.any())


def _capped(fitted: Fitted, column: int) -> Fitted:
    return replace(
        fitted,
        sum_insured=column,
        anchor=fitted.anchor and _capped(fitted.anchor, column),
        refit=fitted.refit and partial(fit_within_sum_insured, fitted.refit),
        alternatives=tuple(
            replace(each, fitted=_capped(each.fitted, column)) for each in fitted.alternatives
        ),
    )
