"""From a risk's own factors to those that a kind of model is fitted on."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from riskdata.schema import Schema
from training.predictors.columns import floats, positions
from training.predictors.derived.levels import LevelEffects
from training.predictors.derived.trees import Trees

Source = LevelEffects | Trees

CELLS = 127
"""How many different series of draws there are. Levels that far apart share one."""

_CHUNK = 16_384


@dataclass(frozen=True, eq=False)
class Layout:
    schema: Schema
    """The risk's factors in their places, and then the derived ones."""
    spent: Collection[int]
    count: int
    """The number of derived factors."""
    freedom: float
    """Their effective number of parameters."""


class DerivedFactors(nn.Module):
    """Gives the rows that `layout` describes.

    With `normals`, one for each of the CELLS, it gives a draw from their posterior.
    """

    def __init__(
        self, sources: Sequence[Source], layout: Layout, normals: FloatArray | None = None
    ) -> None:
        super().__init__()
        self.sources, self.layout = list(sources), layout
        self._registered = nn.ModuleList(sources)
        own = len(layout.schema.features) - layout.count
        self.is_spent = nn.Buffer(torch.tensor([at in layout.spent for at in range(own)]))
        self.zero, self.shifts = floats(0.0), positions([11 * k for k in range(layout.count)])
        self.normals = None if normals is None else floats(normals[:, None])

    def forward(self, risks: Tensor) -> Tensor:
        kept = torch.where(self.is_spent, self.zero, risks) if self.layout.spent else risks
        derived = [source(risks) for source in self.sources]
        if self.normals is not None:
            derived = [torch.cat(derived, dim=1) + self.errors(risks, self.normals)[..., 0]]
        return torch.cat([kept, *derived], dim=1)

    def errors(self, risks: Tensor, normals: Tensor) -> Tensor:
        """The errors as (risk, derived factor, draw), from standard `normals` of (cell, draw)."""
        variances = [source.variances(risks) for source in self.sources]
        cells = [
            source.cells(risks).repeat(1, int(own.shape[1]))
            for source, own in zip(self.sources, variances, strict=True)
        ]
        rows = (torch.cat(cells, dim=1) + self.shifts) % CELLS
        return torch.cat(variances, dim=1).sqrt()[..., None] * normals[rows]

    @torch.no_grad()
    def values(self, risks: FloatArray) -> FloatArray:
        chunks = np.array_split(risks, 1 + len(risks) // _CHUNK)
        return np.concatenate([self(torch.from_numpy(each)).numpy() for each in chunks])


class Total(nn.Module):
    """The sum of some factors, as a column."""

    def __init__(self, factors: Sequence[int]) -> None:
        super().__init__()
        self.factors = positions(factors)

    def forward(self, risks: Tensor) -> Tensor:
        return risks.index_select(1, self.factors).sum(1, keepdim=True)
