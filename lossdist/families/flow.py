"""A normalising flow in one dimension."""

from dataclasses import dataclass
from typing import Literal

from lossdist.arrays import FloatArray
from lossdist.description import FlowParameters, Knot, Parameters
from lossdist.families.base import FamilyBase
from lossdist.families.plan import Planner
from lossdist.kernels import assembly, parts


@dataclass(frozen=True)
class SplineFlow(FamilyBase):
    """A spline flow. Parameters: mu, sigma, tail index, then the knots' inputs, outputs, slopes.

    The knots run from (-B, -B) to (B, B). `lossdist.kernels.flow` has the mathematics.
    """

    bins: int
    kind: Literal["flow"] = "flow"

    @property
    def width(self) -> int:
        return 3 + (3 * (self.bins + 1) if self.bins else 0)

    def plan(self, planner: Planner, own: range) -> range:
        planner.require(assembly.POSITIVE, own[1:2], "A flow's sigma must be above 0")
        planner.require(assembly.NOT_NEGATIVE, own[2:3], "A tail index must be 0 or more")
        knots, count = own[3:], len(own[3:]) // 3
        for side in (knots[:count], knots[count : 2 * count]):
            planner.require(assembly.RISING, side, "A spline's knots must rise")
        planner.require(assembly.POSITIVE, knots[2 * count :], "A spline's slopes must be above 0")
        return planner.part(parts.FLOW, own)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        mu, sigma, index = row[:3].tolist()
        knots = [Knot(*knot) for knot in row[3:].reshape(3, -1).T.tolist()]
        return Parameters(flow=FlowParameters(weight, mu, sigma, index, knots))
