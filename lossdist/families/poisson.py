"""The number of claims in one unit of exposure."""

from dataclasses import dataclass
from typing import Literal

from lossdist.arrays import FloatArray, require
from lossdist.description import Parameters, PoissonParameters
from lossdist.distribution import Distribution
from lossdist.families.base import FamilyBase
from lossdist.kernels import parts


@dataclass(frozen=True)
class Poisson(FamilyBase):
    """Its one parameter is the mean."""

    kind: Literal["poisson"] = "poisson"

    @property
    def width(self) -> int:
        return 1

    @property
    def is_count(self) -> bool:
        return True

    def assemble(self, parameters: FloatArray) -> Distribution:
        require(parameters > 0, parameters, "A claim frequency must be above 0")
        return Distribution.of(parts.POISSON, parameters)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        return Parameters(poisson=PoissonParameters(float(row[0])))
