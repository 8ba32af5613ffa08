"""An ensemble of small networks, stepped together by batched matrix products."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lossdist.arrays import FloatArray
from riskdata.schema import Schema
from training.laws.base import Output, Role
from training.predictors.base import TorchPredictor
from training.predictors.columns import Column, Columns, floats, indicators, is_exporting, positions
from training.predictors.derived.features import DerivedFeature

_RAMPS, _DERIVED_RAMPS = 12, 6
_SAMPLE = 50_000
# PyTorch's hard swish bends between -3 and 3, and ours between -2 and 2.
_HARD_SWISH_STRETCH = 1.5


class Network(TorchPredictor):
    """Hard-swish layers over indicators of levels and piecewise-linear ramps of numbers.

    The ramps (Gorishniy, Rubachev and Babenko 2022) lie between quantiles, so a skewed factor
    needs no transform. Each factor has a gain, which training shrinks until the data holds it up,
    so that idle factors add little noise. The last layer starts at zero.
    """

    def __init__(
        self,
        schema: Schema,
        risks: FloatArray,
        outputs: Sequence[Output],
        hidden: Sequence[int],
        members: int,
        generator: torch.Generator,
    ) -> None:
        super().__init__()
        self.members = members
        sample = risks[:: -(-len(risks) // _SAMPLE)]
        self.columns = Columns(schema, _columns(schema, sample, risks))
        seen = self.columns(torch.from_numpy(sample))
        spans = [c.high - c.low if c.level is None else 1.0 for c in self.columns.columns]
        self.centre = floats(seen.mean(0).numpy())
        self.scale = floats(1 / np.array(spans or [1.0]))
        # A level with no rows is given each other level's share, which makes it an average one.
        unseen = [
            flag
            for at, feature in enumerate(schema.features)
            for flag in (indicators(schema, at) if feature.kind == "categorical" else ())
            if flag not in self.columns.columns
        ]
        self.unseen = Columns(schema, unseen) if unseen else None
        shares = [[x.factor == flag.factor for x in self.columns.columns] for flag in unseen]
        self.shares = floats(np.array(shares) * self.centre.numpy() if unseen else 0)

        free = [output.role is not Role.FIXED for output in outputs]
        varies = [output.role not in (Role.FIXED, Role.SHARED) for output in outputs]
        self.free, self.varies = nn.Buffer(torch.tensor(free)), nn.Buffer(torch.tensor(varies))
        self.varying = positions(np.flatnonzero(varies).tolist())
        self.from_varying = floats(np.eye(len(outputs))[varies])

        def uniform(*shape: int, fan_in: int) -> nn.Parameter:
            draws = torch.rand(members, *shape, generator=generator, dtype=torch.float32)
            return nn.Parameter((4 * draws - 2) * fan_in**-0.5)

        layers = list(pairwise([seen.shape[1], *hidden]))
        self.weights = nn.ParameterList(uniform(a, b, fan_in=a) for a, b in layers)
        self.biases = nn.ParameterList(uniform(1, b, fan_in=a) for a, b in layers)
        self.factor_of = positions([column.factor for column in self.columns.columns] or [0])
        self.gains = nn.Parameter(torch.ones(members, risks.shape[1], 1, dtype=torch.float32))
        self.last = nn.Parameter(
            torch.zeros(members, hidden[-1], len(outputs), dtype=torch.float32)
        )
        self.intercepts = nn.Parameter(torch.zeros(members, 1, len(outputs), dtype=torch.float32))

    def inputs(self, risks: Tensor) -> Tensor:
        columns: Tensor = self.columns(risks)
        if self.unseen:
            columns = columns + self.unseen(risks) @ self.shares
        return (columns - self.centre) * self.scale

    def layers(self) -> list[Tensor]:
        """The weights of the hidden layers, with each factor's gain applied to the first."""
        first, *rest = self.weights
        return [first * self.gains.index_select(1, self.factor_of), *rest]

    def forward(self, inputs: Tensor) -> Tensor:
        last = self.last * self.varies / _stretch()
        return _affine(self._units(inputs), last, self.intercepts * self.free)

    def mean(self, inputs: Tensor) -> Tensor:
        # Only the outputs that vary are worked out, and all the members' in one product.
        last = self.last.index_select(2, self.varying).flatten(0, 1) / (self.members * _stretch())
        moves = self._units(inputs).transpose(0, 1).flatten(1) @ last
        return moves @ self.from_varying + (self.intercepts * self.free).sum(0) / self.members

    def _units(self, inputs: Tensor) -> Tensor:
        """The last hidden layer's units, times `_stretch()`."""
        for depth, (weight, bias) in enumerate(zip(self.layers(), self.biases, strict=True)):
            inputs = _layer(inputs, weight / _stretch() if depth else weight, bias)
        return inputs


def _stretch() -> float:
    """What `_layer` leaves its units multiplied by. The next weights are far fewer to divide."""
    return 1.0 if is_exporting() else _HARD_SWISH_STRETCH


def _layer(inputs: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """x clip(x + 2, 0, 4) / 4: hard swish (Howard et al. 2019), with the curvature of a SiLU.

    In float64, a sigmoid would be half of a quote's cost.
    """
    if not is_exporting():
        return functional.hardswish(_affine(inputs, _stretch() * weight, _stretch() * bias))
    # ONNX Runtime has its own only in float32.
    shifted = _affine(inputs, weight / 2, bias / 2 + 1)
    return (shifted - 1) * shifted.clamp(0, 2)


def _affine(inputs: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    if inputs.dim() == 3 and weight.requires_grad and torch.is_grad_enabled():
        return torch.baddbmm(bias, inputs, weight)  # One pass, but its export is three.
    return inputs @ weight + bias


def _columns(schema: Schema, sample: FloatArray, risks: FloatArray) -> list[Column]:
    """The input columns. A level with no rows has none, since its weights would stay as drawn."""
    columns = []
    for factor, feature in enumerate(schema.features):
        if isinstance(feature, DerivedFeature):
            # The rows of a large level differ only by leaving their own claim out. Ramps between
            # quantiles would magnify that, and give each claim away.
            even = np.linspace(feature.minimum, feature.maximum, _DERIVED_RAMPS + 1)
            edges = [] if feature.is_given else np.unique(even).tolist()
            columns += [Column(feature.name, factor, None, *span) for span in pairwise(edges)]
        elif feature.kind == "numeric" and schema.is_rated(feature):
            seen = sample[~np.isnan(sample[:, factor]), factor]
            levels = np.linspace(0, 1, _RAMPS + 1)
            inner = np.quantile(seen, levels[1:-1], method="lower") if len(seen) else []
            edges = np.unique([feature.minimum, *inner, feature.maximum]).tolist()
            columns += [Column(feature.name, factor, None, *span) for span in pairwise(edges)]
        flags, values = indicators(schema, factor), risks[:, factor]
        if feature.kind == "categorical":
            columns += [flags[code] for code in np.unique(values).astype(int)]
        elif np.isnan(values).any():
            columns += flags
    return columns
