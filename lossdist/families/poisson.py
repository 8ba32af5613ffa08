"""The number of claims in one unit of exposure."""

from dataclasses import dataclass
from typing import Literal

from lossdist.arrays import FloatArray
from lossdist.description import Parameters, PoissonParameters
from lossdist.families.base import FamilyBase
from lossdist.families.plan import Planner
from lossdist.kernels import assembly, parts


@dataclass(frozen=True)
class Poisson(FamilyBase):
    """A Poisson number of claims. Its one parameter is the mean."""

    kind: Literal["poisson"] = "poisson"

    @property
    def width(self) -> int:
        return 1

    @property
    def is_count(self) -> bool:
        return True

    def plan(self, planner: Planner, own: range) -> range:
        planner.require(assembly.POSITIVE, own, "A claim frequency must be above 0")
        return planner.part(parts.POISSON, own)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        return Parameters(poisson=PoissonParameters(float(row[0])))
