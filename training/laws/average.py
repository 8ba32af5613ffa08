"""A weighted average of laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lossdist.arrays import FloatArray
from lossdist.families.composite import Blend
from training.laws.base import Head, Law, SeverityLaw
from training.laws.formulas import Formula


@dataclass(frozen=True, eq=False)
class AverageLaw(SeverityLaw):
    laws: Sequence[SeverityLaw]
    weights: Sequence[float]

    def parameters(self) -> Tensor:
        return torch.cat([law.parameters() for law in self.laws], dim=-1)

    def tail_index(self) -> float:
        return max(law.tail_index() for law in self.laws)

    def log_density(self, amount: Tensor) -> Tensor:
        return self._averaged([law.log_density(amount) for law in self.laws])

    def log_survival(self, amount: Tensor) -> Tensor:
        return self._averaged([law.log_survival(amount) for law in self.laws])

    def _averaged(self, logs: Sequence[Tensor]) -> Tensor:
        terms = [own + math.log(weight) for own, weight in zip(logs, self.weights, strict=True)]
        return torch.stack(terms).logsumexp(0)


class AverageHead(Head):
    """A weighted average of heads. Outputs: each head's in turn."""

    def __init__(self, heads: Sequence[Head], weights: Sequence[float]) -> None:
        super().__init__()
        self.heads, self.weights = tuple(heads), tuple(weights)
        self._registered = torch.nn.ModuleList(heads)
        self.outputs = tuple(output for head in heads for output in head.outputs)
        self.family = Blend(tuple(head.family for head in heads), self.weights)

    def formulas(self, outputs: FloatArray) -> list[Formula]:
        pieces = np.split(outputs, np.cumsum([len(head.outputs) for head in self.heads]))
        return [
            x for head, own in zip(self.heads, pieces, strict=False) for x in head.formulas(own)
        ]

    def law(self, raw: Tensor, memo: Tensor | None = None) -> Law:
        pieces = raw.split([len(head.outputs) for head in self.heads], dim=-1)  # type: ignore[no-untyped-call]
        laws = [head.law(own) for head, own in zip(self.heads, pieces, strict=True)]
        return AverageLaw([law for law in laws if isinstance(law, SeverityLaw)], self.weights)
