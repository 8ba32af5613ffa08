"""The effects of a factor with many levels, and of the factors that it nests in, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from training.predictors.columns import floats, positions
from training.predictors.derived.surface import Bumps


class Place(nn.Module):
    """A module from encoded risks to the bumps at their coordinates; none without both."""

    def __init__(self, bumps: Bumps, factors: Sequence[int], *, nullable: bool) -> None:
        super().__init__()
        self.bumps, self.factors, self.nullable = bumps, positions(factors), nullable
        self.far_away = floats(1e30)

    def forward(self, risks: Tensor) -> Tensor:
        coordinates = risks.index_select(1, self.factors)
        if self.nullable:
            coordinates = torch.where(coordinates.isnan(), self.far_away, coordinates)
        heights: Tensor = self.bumps(coordinates)
        return heights


@dataclass(frozen=True, eq=False)
class LevelTables:
    """One derived factor. Each table is by a factor's position, and has an entry for each code."""

    effects: Mapping[int, FloatArray]
    variances: Mapping[int, FloatArray]
    """Tables whose entries for a risk add up to the posterior variance of its effect."""
    heights: FloatArray


class LevelEffects(nn.Module):
    """A module from encoded risks to a column for each of `tables`."""

    def __init__(self, tables: Sequence[LevelTables], place: Place | None) -> None:
        super().__init__()
        self.factors, self.place = list(tables[0].effects), place
        starts = np.cumsum([0, *(len(tables[0].effects[at]) for at in self.factors)])[:-1]
        self.picks, self.starts = positions(self.factors), positions(starts.tolist())
        self.effects = floats(np.column_stack([np.hstack([*x.effects.values()]) for x in tables]))
        self.parts = floats(np.column_stack([np.hstack([*x.variances.values()]) for x in tables]))
        self.heights = floats(np.column_stack([each.heights for each in tables]))

    def forward(self, risks: Tensor) -> Tensor:
        effects = self.effects[self._rows(risks)].sum(1)
        return effects + self.place(risks) @ self.heights if self.place else effects

    def variances(self, risks: Tensor) -> Tensor:
        return self.parts[self._rows(risks)].sum(1).clamp(min=0)

    def cells(self, risks: Tensor) -> Tensor:
        """A column of whole numbers. Risks that share one share their error."""
        return self._rows(risks)[:, :1]

    def _rows(self, risks: Tensor) -> Tensor:
        return risks.index_select(1, self.picks).long() + self.starts
