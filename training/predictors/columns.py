"""Rating factors as columns of numbers: indicators, ramps and straight lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from riskdata.schema import MISSING_LABEL, Schema

_ABSENT = -1e300
_MOST_PICKED_BY_PRODUCT = 48


@dataclass(frozen=True)
class Column:
    """A function of one factor: `level` picks out a code, and otherwise it is a clipped line."""

    name: str
    factor: int
    level: float | None = None
    low: float = -math.inf
    high: float = math.inf


def indicators(schema: Schema, factor: int) -> list[Column]:
    """A column for each level of a factor, most frequent first, or for a number being missing."""
    feature = schema.features[factor]
    if feature.kind == "categorical":
        return [
            Column(f"{feature.name}[{label}]", factor, level=code)
            for code, label in enumerate(feature.labels)
        ]
    missing = Column(f"{feature.name}[{MISSING_LABEL}]", factor, level=_ABSENT)
    return [missing] if feature.nullable else []


class Columns(nn.Module):
    """Works out many columns in a few tensor operations, which keeps the exported graph small.

    A missing number counts as the factor's median. `columns` has the order of the result.
    """

    def __init__(self, schema: Schema, columns: Sequence[Column]) -> None:
        super().__init__()
        lines = [column for column in columns if column.level is None]
        flags = [column for column in columns if column.level is not None]
        self.columns = (*lines, *flags)
        self.nullable = any(f.kind == "numeric" and f.nullable for f in schema.features)
        self.medians = floats([f.median if f.kind == "numeric" else 0 for f in schema.features])
        self.line_factors = positions([column.factor for column in lines])
        self.lows = floats([column.low for column in lines])
        self.highs = floats([column.high for column in lines])
        self.flag_factors = positions([column.factor for column in flags])
        self.levels = floats([column.level or 0.0 for column in flags])
        self.absent = floats([_ABSENT])
        self.has_lines, self.has_flags = bool(lines), bool(flags)
        self.clips = any(math.isfinite(column.low) for column in lines)

    def forward(self, risks: Tensor) -> Tensor:
        numbers = codes = risks
        if self.nullable:
            numbers = torch.where(risks.isnan(), self.medians, risks)
            codes = torch.where(risks.isnan(), self.absent, risks)
        pieces = []
        if self.has_lines:
            lines = picked(numbers, self.line_factors)
            pieces.append(lines.maximum(self.lows).minimum(self.highs) if self.clips else lines)
        if self.has_flags:
            pieces.append((picked(codes, self.flag_factors) == self.levels).double())
        return torch.cat(pieces, dim=1) if pieces else torch.zeros_like(risks[:, :1])


def picked(matrix: Tensor, places: Tensor) -> Tensor:
    """Some columns of a matrix. ONNX Runtime gathers more slowly than it multiplies.

    The matrix must be finite: in a product, one NaN or infinity would spoil its whole row.
    """
    width = int(matrix.shape[1])
    if is_exporting() and width <= _MOST_PICKED_BY_PRODUCT:
        return matrix @ torch.from_numpy(np.eye(width)[:, places.tolist()].copy())
    return matrix.index_select(1, places)


def is_exporting() -> bool:
    return bool(torch.jit.is_tracing())  # type: ignore[attr-defined, no-untyped-call]


def floats(values: object) -> Tensor:
    """A float64 constant that moves with its module."""
    return nn.Buffer(torch.from_numpy(np.array(values, dtype=np.float64)))


def positions(values: Sequence[int] | Sequence[Sequence[int]]) -> Tensor:
    """Indices that move with their module."""
    return nn.Buffer(torch.tensor(values, dtype=torch.int64))
