"""The shapes of stated curves, which no kind of model is fitted to."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from lossdist.arrays import FloatArray, require
from lossdist.description import (
    BinsParameters,
    MbbefdParameters,
    Parameters,
    SumInsured,
    TailParameters,
)
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.families.base import FamilyBase
from lossdist.families.plan import Planner
from lossdist.kernels import assembly, parts

LEAST_B, MOST_G = 1e-30, 1e30


@dataclass(frozen=True)
class GeneralisedPareto(FamilyBase):
    """A generalised Pareto, cut off at any `given_below`. Parameters: threshold, scale, shape."""

    given_below: float | None = None
    kind: Literal["generalised_pareto"] = "generalised_pareto"

    @property
    def width(self) -> int:
        return 3

    def plan(self, planner: Planner, own: range) -> range:
        planner.require(assembly.POSITIVE, own[1:2], "A Pareto's scale must be above 0")
        planner.require(assembly.NOT_NEGATIVE, own, "A threshold and a shape must be 0 or more")
        part = planner.part(parts.PARETO, own)
        if self.given_below is not None:
            planner.condition(part, planner.constants(self.given_below)[0], is_upper=True)
        return part

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        threshold, scale, shape = row.tolist()
        tail = TailParameters(threshold, weight, scale, shape)
        return Parameters(tail=tail, given_below=self.given_below)


@dataclass(frozen=True)
class Mbbefd(FamilyBase):
    """An exposure curve, with its point mass at a total loss. Parameters: b, g, the sum insured."""

    kind: Literal["mbbefd"] = "mbbefd"

    @property
    def width(self) -> int:
        return 3

    def plan(self, planner: Planner, own: range) -> range:
        planner.require(assembly.POSITIVE, own, "b, g and a sum insured must be above 0")
        return planner.cap(planner.part(parts.MBBEFD, own), own[-1:])

    def distribution(self, parameters: FloatArray) -> Distribution:
        claims = super().distribution(parameters)
        b, g = parameters[:, 0], parameters[:, 1]
        require(
            (b >= LEAST_B) & (b <= 1 / LEAST_B), b, f"b must be from {LEAST_B} to {1 / LEAST_B:g}"
        )
        require((g >= 1) & (g <= MOST_G), g, f"g must be from 1 to {MOST_G}")
        return claims

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        b, g, amount = row.tolist()
        return Parameters(
            mbbefd=MbbefdParameters(weight, b, g), sum_insured=SumInsured(amount, weight / g)
        )


@dataclass(frozen=True)
class Bins(FamilyBase):
    """A histogram, uniform between each cut and the next. Parameters: each bin's probability."""

    cuts: tuple[float, ...]
    kind: Literal["bins"] = "bins"

    def __post_init__(self) -> None:
        if len(self.cuts) < 2 or not all(0 <= a < b for a, b in pairwise(self.cuts)):
            raise DistributionError("Bins need two or more cuts, which rise from 0 or more.")

    @property
    def width(self) -> int:
        return len(self.cuts) - 1

    def plan(self, planner: Planner, own: range) -> range:
        planner.require_shares(own)
        return planner.part(parts.HISTOGRAM, planner.constants(*self.cuts), own)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        return Parameters(bins=BinsParameters(list(self.cuts), (weight * row).tolist()))
