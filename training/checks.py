"""Warnings that any fitted model may earn, whatever its kind."""

from lossdist.description import Parameters
from model_registry.manifest import Finding
from training.export import Exported
from training.task import Task

_NEAR_ONE = 0.8
_FEW_ROWS = 500


def check_fit(exported: Exported, task: Task) -> list[Finding]:
    first_risk = exported.family.describe(exported.graph.run(task.claims.risks[:1])[0])
    return [*_check_tail(tail_index(first_risk)), *_check_size(task)]


def tail_index(parameters: Parameters) -> float:
    """The lambda in S(y) ~ y^(-1 / lambda), which all risks share; 0 for a lighter tail."""
    if parameters.members:
        return max(tail_index(member.parameters) for member in parameters.members)
    if parameters.tail:
        return parameters.tail.shape
    return parameters.flow.tail_index if parameters.flow else 0.0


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
