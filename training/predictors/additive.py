"""An additive predictor whose coefficients have been fitted."""

from collections.abc import Sequence

import numpy as np
from torch import Tensor

from lossdist.arrays import FloatArray
from training.predictors.base import TorchPredictor
from training.predictors.columns import floats, is_exporting
from training.predictors.groups import GroupedDesign


class Additive(TorchPredictor):
    """A linear predictor. A fit has one member, and draws from its posterior have one each.

    `intercepts` is (member, output), and `slopes` is (member, design column, output).
    """

    def __init__(
        self, design: GroupedDesign, intercepts: FloatArray, slopes: FloatArray, size: int
    ) -> None:
        super().__init__()
        self.design, self.members, self._size = design, len(intercepts), size
        self.intercepts, self.slopes = floats(intercepts[:, None]), floats(slopes)

    @classmethod
    def joined(cls, parts: Sequence["Additive"]) -> "Additive":
        """The outputs of each in turn. They share their design and their number of members."""
        intercepts = np.concatenate([part.intercepts[:, 0].numpy() for part in parts], axis=-1)
        slopes = np.concatenate([part.slopes.numpy() for part in parts], axis=-1)
        return cls(parts[0].design, intercepts, slopes, sum(part.size for part in parts))

    def from_output(self, first: int) -> "Additive":
        """The predictor, less the outputs before `first`."""
        intercepts, slopes = self.intercepts[:, 0, first:].numpy(), self.slopes[..., first:].numpy()
        return Additive(self.design, intercepts, slopes, self.size)

    def inputs(self, risks: Tensor) -> Tensor:
        columns: Tensor = self.design(risks)
        return columns

    def forward(self, inputs: Tensor) -> Tensor:
        if not (is_exporting() and self.members > 1):
            return inputs @ self.slopes + self.intercepts
        # One product for all the members, where ONNX Runtime would take one for each.
        outputs = inputs @ self.slopes.transpose(0, 1).flatten(1) + self.intercepts.flatten()
        return outputs.reshape(-1, self.members, int(self.slopes.shape[2])).transpose(0, 1)

    @property
    def size(self) -> int:
        return self._size
