"""A law of the claims above a reporting threshold.

A share of such claims, such as a tail's or a point mass's, then means the same beside any shape,
however much of that shape lies unseen below the threshold.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from lossdist.arrays import FloatArray
from lossdist.families.composite import Truncated
from training.laws.base import ContinuousLaw, Head, Law, SeverityLaw, log_one_minus_exp
from training.laws.formulas import Formula


@dataclass(frozen=True, eq=False)
class TruncatedLaw(ContinuousLaw):
    body: SeverityLaw
    floor: float

    def parameters(self) -> Tensor:
        return self.body.parameters()

    def tail_index(self) -> float:
        return self.body.tail_index()

    def log_density(self, amount: Tensor) -> Tensor:
        return self.body.log_density(amount) - self._log_reported(amount)

    def log_survival(self, amount: Tensor) -> Tensor:
        return self.body.log_survival(amount.clamp(min=self.floor)) - self._log_reported(amount)

    def log_cdf(self, amount: Tensor) -> Tensor:
        return log_one_minus_exp(self.log_survival(amount))

    def _log_reported(self, like: Tensor) -> Tensor:
        return self.body.log_survival(torch.full_like(like, self.floor))


class TruncatedHead(Head):
    def __init__(self, body: Head, floor: float) -> None:
        super().__init__()
        self.body, self.floor, self.outputs = body, floor, body.outputs
        self.family = Truncated(body.family, floor)

    def formulas(self, outputs: FloatArray) -> list[Formula]:
        return self.body.formulas(outputs)

    def law(self, raw: Tensor, memo: Tensor | None = None) -> Law:
        body = self.body.law(raw, memo)
        assert isinstance(body, SeverityLaw)
        return TruncatedLaw(body, self.floor)


def above(floor: float, head: Head) -> Head:
    return TruncatedHead(head, floor) if floor and not head.family.given_above else head
