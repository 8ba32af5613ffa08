"""From the rows and the money in a file to the claims that were used, a step at a time."""

import math
from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict


class Step(BaseModel):
    """What was left after one step."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    what: str
    rows: int
    amount: float | None
    """The rows' total of money or, for policies, of claims. Null where there is none to add up."""


def reconciled(
    steps: Sequence[Step], claims: float | None = None
) -> list[list[str | float | None]]:
    """For each step: what it is, its rows and their change, and its total and that one's change."""
    lines: list[list[str | float | None]] = []
    for before, step in zip([None, *steps], steps, strict=False):
        # Policies follow their claims, and start afresh.
        last = step if before is None or step.what.endswith("n the file") else before
        change = None
        if step.amount is not None and last.amount is not None:
            change = None if math.isclose(step.amount, last.amount) else step.amount - last.amount
        lines.append([step.what, step.rows, step.rows - last.rows or None, step.amount, change])
    if claims is not None:
        lines.append(["Claims modelled", round(claims), None, None, None])
    return lines
