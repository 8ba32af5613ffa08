"""Warnings that any fitted model may earn, whatever its kind."""

from model_registry.manifest import Finding
from training.task import Fitted, Task

_NEAR_ONE = 0.8
_FEW_ROWS = 500


def check_fit(fitted: Fitted, task: Task) -> list[Finding]:
    return [*_check_tail(fitted.tail_index(task.claims)), *_check_size(task)]


def _check_tail(index: float) -> list[Finding]:
    if index >= 1:
        message = (
            f"The tail index is {index:.2f}. At 1 or more the mean and TVaR are infinite, and are "
            "quoted as null. Quantiles and limited layers still hold."
        )
        return [Finding(code="infinite_mean", message=message)]
    if index >= _NEAR_ONE:
        message = (
            f"The tail index is {index:.2f}, near 1. Much of the mean, the TVaR and any unlimited "
            "layer then comes from claims larger than all those seen. Prefer limited layers."
        )
        return [Finding(code="heavy_tail", message=message)]
    return []


def _check_size(task: Task) -> list[Finding]:
    claims = task.claims
    seen = claims.amount.sum() if task.family == "poisson" else claims.effective_rows
    if seen >= _FEW_ROWS:
        return []
    message = (
        f"The fit rests on the equivalent of {seen:,.0f} claims. Differences between risks, and "
        "any high quantile or layer, are mostly the model's assumption."
    )
    return [Finding(code="few_claims", message=message)]
