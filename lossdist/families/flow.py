"""A normalising flow in one dimension."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lossdist.arrays import FloatArray, require
from lossdist.description import FlowParameters, Knot, Parameters
from lossdist.distribution import Distribution
from lossdist.families.base import FamilyBase
from lossdist.kernels import parts


@dataclass(frozen=True)
class SplineFlow(FamilyBase):
    """Parameters: mu, sigma and tail index, then the knots' inputs, outputs and slopes.

    The knots run from (-B, -B) to (B, B). `lossdist.kernels.flow` has the mathematics.
    """

    bins: int
    kind: Literal["flow"] = "flow"

    @property
    def width(self) -> int:
        return 3 + (3 * (self.bins + 1) if self.bins else 0)

    def assemble(self, parameters: FloatArray) -> Distribution:
        require(parameters[:, 1] > 0, parameters[:, 1], "A flow's sigma must be above 0")
        require(parameters[:, 2] >= 0, parameters[:, 2], "A tail index must be 0 or more")
        if self.bins:
            knots = parameters[:, 3:].reshape(len(parameters), 3, self.bins + 1)
            steps = np.diff(knots[:, :2])
            require(steps > 0, steps, "The steps between a spline's knots must be above 0")
            require(knots[:, 2] > 0, knots[:, 2], "A spline's slopes must be above 0")
        return Distribution.of(parts.FLOW, parameters)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        mu, sigma, index = row[:3].tolist()
        knots = [Knot(*knot) for knot in row[3:].reshape(3, -1).T.tolist()]
        return Parameters(flow=FlowParameters(weight, mu, sigma, index, knots))
