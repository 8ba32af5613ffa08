"""Point masses at fixed amounts, with probabilities that depend on the risk."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from lossdist.families.composite import TOTAL_LOSS, PointMasses
from training.laws.base import Head, Law, Output, Role, SeverityLaw, positive
from training.laws.formulas import Formula, shares


@dataclass(frozen=True, eq=False)
class PointMassLaw(SeverityLaw):
    body: SeverityLaw
    amounts: Tensor
    log_shares: Tensor
    """The log probabilities of the body, then of each amount."""

    def parameters(self) -> Tensor:
        return torch.cat([self.body.parameters(), self.log_shares.exp()], dim=-1)

    @property
    def core(self) -> Law:
        return self.body.core

    def tail_index(self) -> float:
        return self.body.tail_index()

    def in_core(self, amount: Tensor) -> Tensor:
        return self._outcome(amount) == 0

    def log_density(self, amount: Tensor) -> Tensor:
        outcome = self._outcome(amount)
        share = self.log_shares.gather(-1, outcome[..., None])[..., 0]
        return share + torch.where(outcome == 0, self.body.log_density(positive(amount)), 0.0)

    def log_survival(self, amount: Tensor) -> Tensor:
        body = self.log_shares[..., :1] + self.body.log_survival(amount)[..., None]
        masses = self.log_shares[..., 1:].masked_fill(self.amounts <= amount[..., None], -math.inf)
        return torch.cat([body, masses], dim=-1).logsumexp(-1)

    def _outcome(self, amount: Tensor) -> Tensor:
        """Each amount's outcome: 0 for the body, and from 1 up for the point masses."""
        nearest = torch.bucketize(amount.contiguous(), self.amounts[:-1])
        return torch.where(self.amounts[nearest] == amount, nearest + 1, 0)


class PointMassHead(Head):
    """A head with point masses. Outputs: the body's, then each amount's log odds against it."""

    def __init__(self, body: Head, masses: Mapping[float, float]) -> None:
        super().__init__()
        self.body, amounts, rest = body, tuple(masses), 1 - sum(masses.values())
        self.amounts = nn.Buffer(torch.tensor(amounts, dtype=torch.float64))
        self.family, self.keeps_members = PointMasses(body.family, amounts), body.keeps_members
        self.outputs = body.outputs + tuple(
            Output(
                "log_odds_of_" + ("total_loss" if amount == TOTAL_LOSS else f"{amount:.12g}"),
                math.log(share / rest),
                Role.AUXILIARY,
                share * (1 - share),
            )
            for amount, share in masses.items()
        )

    def formulas(self, outputs: FloatArray) -> list[Formula]:
        inner = len(self.body.outputs)
        return [*self.body.formulas(outputs[:inner]), *shares([0 * outputs[0], *outputs[inner:]])]

    def law(self, raw: Tensor, memo: Tensor | None = None) -> PointMassLaw:
        inner = len(self.body.outputs)
        return self._around(self.body.law(raw[..., :inner], memo), raw[..., inner:])

    def pooled(self, raw: Tensor) -> PointMassLaw:
        inner = len(self.body.outputs)
        return self._around(self.body.pooled(raw[..., :inner]), raw[..., inner:].mean(0))

    def memo(self, raw: Tensor) -> Tensor | None:
        return self.body.memo(raw[..., : len(self.body.outputs)])

    def _around(self, body: Law, log_odds: Tensor) -> PointMassLaw:
        assert isinstance(body, SeverityLaw)
        logits = torch.cat([torch.zeros_like(log_odds[..., :1]), log_odds], dim=-1)
        return PointMassLaw(body, self.amounts, logits.log_softmax(-1))
