"""A head's served parameters as formulas of one form, which a graph works out all at once.

An average of six shapes would otherwise be 200 small operations, and each costs a single quote
more than its arithmetic does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray

_MOST_EXPONENT = 300.0


@dataclass(frozen=True, eq=False)
class Formula:
    """A function of x, which is `weights` times the outputs, held within `bounds`.

    It is x itself if `is_linear`. Otherwise it is `offset + factor * exp(x) / divisor`, where the
    divisor is `base` plus the exp(x) of the formulas `among`.
    """

    weights: FloatArray
    bounds: tuple[float, float] = (-_MOST_EXPONENT, _MOST_EXPONENT)
    is_linear: bool = False
    factor: float = 1.0
    offset: float = 0.0
    base: float = 1.0
    among: Sequence["Formula"] = ()

    def complement(self) -> "Formula":
        """One less this formula."""
        return replace(self, factor=-self.factor, offset=1 - self.offset)


def shares(log_odds: Sequence[FloatArray]) -> list[Formula]:
    """A softmax."""
    formulas: list[Formula] = []
    formulas += [Formula(each, base=0.0, among=formulas) for each in log_odds]
    return formulas


def sigmoid(logit: FloatArray, ceiling: float, least_logit: float) -> Formula:
    own: list[Formula] = []
    own.append(Formula(logit, (least_logit, _MOST_EXPONENT), factor=ceiling, among=own))
    return own[0]


class Formulas(nn.Module):
    """A module from outputs, along the last axis, to the value of each formula."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        super().__init__()

        def column(values: object) -> Tensor:
            return nn.Buffer(torch.from_numpy(np.array(values, dtype=np.float64)))

        self.weights = column(np.column_stack([each.weights for each in formulas]))
        self.lows, self.highs = map(column, zip(*(each.bounds for each in formulas), strict=True))
        self.among = column([[other in each.among for each in formulas] for other in formulas])
        self.bases = column([each.base for each in formulas])
        self.factors = column([each.factor * (not each.is_linear) for each in formulas])
        self.linear = column([each.is_linear for each in formulas])
        self.offsets = column([each.offset for each in formulas])

    def forward(self, outputs: Tensor) -> Tensor:
        x = (outputs @ self.weights).maximum(self.lows).minimum(self.highs)
        powers = x.exp()
        ratios = powers / (powers @ self.among + self.bases)
        return ratios * self.factors + x * self.linear + self.offsets
