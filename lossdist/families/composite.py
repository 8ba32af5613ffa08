"""Families that wrap others, and `Family`, the union of them all."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from lossdist.arrays import FloatArray, require
from lossdist.description import Member, Parameters, PointMass, TailParameters
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.families.base import FamilyBase, require_shares
from lossdist.families.flow import SplineFlow
from lossdist.families.histogram import Histogram
from lossdist.families.mixture import Mixture
from lossdist.families.poisson import Poisson
from lossdist.kernels import parts


@dataclass(frozen=True)
class ParetoTail(FamilyBase):
    """A body up to a threshold, and a generalised Pareto above it.

    Parameters: the body's, then the probabilities of body and tail, threshold, scale and shape.
    """

    body: "Family"
    kind: Literal["pareto_tail"] = "pareto_tail"

    @property
    def width(self) -> int:
        return self.body.width + 5

    def assemble(self, parameters: FloatArray) -> Distribution:
        shares, tail = parameters[:, -5:-3], parameters[:, -3:]
        require_shares(shares)
        require(tail[:, :2] > 0, tail[:, :2], "A tail's threshold and scale must be above 0")
        require(tail[:, 2] >= 0, tail[:, 2], "A tail's shape must be 0 or more")
        body = self.body.assemble(parameters[:, :-5]).given(upper=tail[:, 0])
        return Distribution.weighted_sum([body, Distribution.of(parts.PARETO, tail)], shares)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        below, above, threshold, scale, shape = row[-5:].tolist()
        tail = TailParameters(threshold, weight * above, scale, shape)
        return replace(self.body.describe(row[:-5], weight * below), tail=tail)


@dataclass(frozen=True)
class PointMasses(FamilyBase):
    """Parameters: the body's, then the probabilities of the body and of each amount."""

    body: "Family"
    amounts: tuple[float, ...]
    kind: Literal["point_masses"] = "point_masses"

    def __post_init__(self) -> None:
        rising = all(a < b for a, b in pairwise(self.amounts))
        if not (self.amounts and rising and self.amounts[0] >= 0):
            raise DistributionError("Point masses need amounts that rise from 0 or more.")

    @property
    def width(self) -> int:
        return self.body.width + 1 + len(self.amounts)

    def assemble(self, parameters: FloatArray) -> Distribution:
        split, count = self.body.width, len(self.amounts)
        require_shares(parameters[:, split:])
        shares = np.empty((len(parameters), 2))
        shares[:, 0], shares[:, 1] = parameters[:, split], parameters[:, -count:].sum(axis=1)
        masses = np.empty((len(parameters), 2 * count))
        masses[:, :count] = self.amounts
        masses[:, count:] = parameters[:, -count:] / np.maximum(shares[:, 1:], 1e-300)
        body = self.body.assemble(parameters[:, :split])
        return Distribution.weighted_sum(
            [body, Distribution.of(parts.POINT_MASSES, masses)], shares
        )

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        split = self.body.width
        continuous, *shares = (weight * row[split:]).tolist()
        masses = [PointMass(*pair) for pair in zip(self.amounts, shares, strict=True)]
        return replace(self.body.describe(row[:split], continuous), point_masses=masses)


@dataclass(frozen=True)
class Truncated(FamilyBase):
    """Claims given that they exceed a threshold. The parameters are those of ground-up claims."""

    body: "Family"
    threshold: float
    kind: Literal["truncated"] = "truncated"

    @property
    def width(self) -> int:
        return self.body.width

    @property
    def given_above(self) -> float:
        return self.threshold

    def assemble(self, parameters: FloatArray) -> Distribution:
        return self.body.assemble(parameters).given(lower=self.threshold)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        return replace(self.body.describe(row, weight), given_above=self.threshold)


@dataclass(frozen=True)
class Blend(FamilyBase):
    """A mixture of whole models, with fixed weights. Parameters: each member's in turn."""

    members: tuple["Family", ...]
    weights: tuple[float, ...]
    kind: Literal["blend"] = "blend"

    def __post_init__(self) -> None:
        if len(self.members) != len(self.weights):
            raise DistributionError("A blend needs one weight for each member.")
        if len({(member.is_count, member.given_above) for member in self.members}) != 1:
            raise DistributionError("The members of a blend must describe the same claims.")
        require_shares(np.array([self.weights]))

    @property
    def width(self) -> int:
        return sum(member.width for member in self.members)

    @property
    def is_count(self) -> bool:
        return self.members[0].is_count

    @property
    def given_above(self) -> float | None:
        return self.members[0].given_above

    def assemble(self, parameters: FloatArray) -> Distribution:
        terms = [member.assemble(own) for member, own in self._split(parameters)]
        return Distribution.weighted_sum(terms, np.array([self.weights]))

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        members = [
            Member(weight * share, member.describe(own))
            for share, (member, own) in zip(self.weights, self._split(row), strict=True)
        ]
        return Parameters(members=members)

    def _split(self, parameters: FloatArray) -> list[tuple["Family", FloatArray]]:
        ends = np.cumsum([member.width for member in self.members])
        return list(zip(self.members, np.split(parameters, ends[:-1], axis=-1), strict=True))


Family: TypeAlias = (
    Mixture | Histogram | SplineFlow | Poisson | ParetoTail | PointMasses | Truncated | Blend
)
