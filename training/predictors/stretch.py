"""A relativity that multiplies a whole model's claims, or its frequency."""

from collections.abc import Collection, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from riskdata.schema import Schema
from training.predictors.columns import Column, Columns, floats
from training.predictors.derived.trees import Trees

_CHUNK = 16_384


class Stretch(nn.Module):
    """The log of each risk's relativity: a sum of ramps, indicators and any trees.

    The model inside is not shown the `hidden` factors, so they move a price through this alone.
    """

    def __init__(
        self, schema: Schema, columns: Sequence[Column], slopes: FloatArray, hidden: Collection[int]
    ) -> None:
        """`slopes` has a row for each of `columns`. Its first column is the fit's, and any others
        are independent errors in it. An offset's ramps are in its logarithm."""
        super().__init__()
        self.columns, self.hidden = Columns(schema, columns), hidden
        places = {column: at for at, column in enumerate(columns)}
        slopes = slopes[[places[column] for column in self.columns.columns]]
        self.slopes, self.errors = (
            floats(slopes[:, :1]),
            floats(np.pad(slopes[:, 1:], [(0, 0), (0, 1)])),
        )
        offsets = {at for at, x in enumerate(schema.features) if vars(x).get("role") == "offset"}
        self.is_logged = nn.Buffer(
            torch.tensor([x.factor in offsets for x in self.columns.columns])
        )
        self.centre, self.one = floats(np.zeros(len(columns))), floats(1.0)
        self.is_hidden = nn.Buffer(torch.tensor([x in hidden for x in range(len(schema.features))]))
        self.zero = floats(0.0)
        self.trees: Trees | None = None
        self.about = 0.0
        """The amount whose excess is multiplied."""
        self.floor = 0.0
        """The amount that the claims are then taken to exceed, if they must be cut again."""

    def centre_on(self, risks: FloatArray) -> float:
        """Make the relativity 1 for an average risk, and give the log of what it was."""
        totals = [self._terms(each).sum(0).numpy() for each in _chunks(risks)]
        self.centre = floats(np.sum(totals, axis=0) / len(risks))
        return float(self.centre @ self.slopes)

    def forward(self, risks: Tensor) -> Tensor:
        logs = self._terms(risks) @ self.slopes
        return logs + self.trees(risks) if self.trees else logs

    def hiding(self, risks: Tensor) -> Tensor:
        return torch.where(self.is_hidden, self.zero, risks)

    def drawn_errors(self, risks: Tensor, normals: Tensor) -> Tensor:
        """The errors in the log as (risk, draw), from standard `normals` of (error, draw)."""
        return self._terms(risks) @ (self.errors @ normals[: int(self.errors.shape[1])])

    @torch.no_grad()
    def values(self, risks: FloatArray) -> FloatArray:
        return torch.cat([self(each) for each in _chunks(risks)]).numpy()[:, 0]

    def _terms(self, risks: Tensor) -> Tensor:
        plain: Tensor = self.columns(risks)
        logs = torch.where(self.is_logged, plain, self.one).log()
        return torch.where(self.is_logged, logs, plain) - self.centre


def _chunks(risks: FloatArray) -> list[Tensor]:
    return [*map(torch.from_numpy, np.array_split(risks, 1 + len(risks) // _CHUNK))]
