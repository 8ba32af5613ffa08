"""A weighted average of laws, each taken given that a claim exceeds the reporting threshold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from lossdist.families.composite import Blend, Truncated
from training.laws.base import Head, Law, SeverityLaw


@dataclass(frozen=True, eq=False)
class AverageLaw(SeverityLaw):
    laws: Sequence[SeverityLaw]
    weights: Sequence[float]
    floor: float

    def parameters(self) -> Tensor:
        return torch.cat([law.parameters() for law in self.laws], dim=-1)

    def tail_index(self) -> float:
        return max(law.tail_index() for law in self.laws)

    def log_density(self, amount: Tensor) -> Tensor:
        return self._averaged([law.log_density(amount) for law in self.laws], amount)

    def log_survival(self, amount: Tensor) -> Tensor:
        above = amount.clamp(min=self.floor)
        return self._averaged([law.log_survival(above) for law in self.laws], amount)

    def _averaged(self, logs: Sequence[Tensor], amount: Tensor) -> Tensor:
        floor = torch.full_like(amount, self.floor)
        terms = [
            own + math.log(weight) - (law.log_survival(floor) if self.floor else 0)
            for own, law, weight in zip(logs, self.laws, self.weights, strict=True)
        ]
        return torch.stack(terms).logsumexp(0)


class AverageHead(Head):
    """Outputs: each head's in turn."""

    def __init__(self, heads: Sequence[Head], weights: Sequence[float], floor: float) -> None:
        super().__init__()
        self.heads, self.weights, self.floor = tuple(heads), tuple(weights), floor
        self._registered = torch.nn.ModuleList(heads)
        self.outputs = tuple(output for head in heads for output in head.outputs)
        families = [Truncated(head.family, floor) if floor else head.family for head in heads]
        self.family = families[0] if len(heads) == 1 else Blend(tuple(families), self.weights)

    def law(self, raw: Tensor, memo: Tensor | None = None) -> Law:
        pieces = raw.split([len(head.outputs) for head in self.heads], dim=-1)  # type: ignore[no-untyped-call]
        laws = [head.law(own) for head, own in zip(self.heads, pieces, strict=True)]
        return AverageLaw([x for x in laws if isinstance(x, SeverityLaw)], self.weights, self.floor)
