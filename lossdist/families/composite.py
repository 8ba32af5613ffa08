"""Families that wrap others, and `Family`, the union of them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.description import Member, Parameters, PointMass, Stretch, SumInsured, TailParameters
from lossdist.errors import DistributionError
from lossdist.families.base import FamilyBase
from lossdist.families.curves import Bins, GeneralisedPareto, Mbbefd
from lossdist.families.flow import SplineFlow
from lossdist.families.histogram import Histogram
from lossdist.families.mixture import Mixture
from lossdist.families.plan import Planner
from lossdist.families.poisson import Poisson
from lossdist.families.scaled_parameters import can_be_scaled, scaled
from lossdist.kernels import assembly, parts

TOTAL_LOSS = 1e100
"""An amount above every sum insured. Inside `Capped`, a point mass here is one of total losses."""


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

    @property
    def given_above(self) -> float | None:
        return self.body.given_above

    def plan(self, planner: Planner, own: range) -> range:
        planner.require_shares(own[-5:-3])
        planner.require(
            assembly.POSITIVE, own[-3:-1], "A tail's threshold and scale must be above 0"
        )
        planner.require(assembly.NOT_NEGATIVE, own[-1:], "A tail's shape must be 0 or more")
        body = self.body.plan(planner, own[:-5])
        planner.condition(body, own[-3], is_upper=True)
        planner.weigh(body, own[-5])
        tail = planner.part(parts.PARETO, own[-3:])
        planner.weigh(tail, own[-4])
        return range(body.start, tail.stop)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        above, threshold, scale, shape = row[-4:].tolist()
        tail = TailParameters(threshold, above, scale, shape)
        return _describe_below(self.body, row[:-5], tail, weight)


@dataclass(frozen=True)
class PointMasses(FamilyBase):
    """A body and fixed amounts. Parameters: the body's, its probability, then each amount's."""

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

    @property
    def given_above(self) -> float | None:
        return self.body.given_above

    def plan(self, planner: Planner, own: range) -> range:
        shares = own[self.body.width :]
        planner.require_shares(shares)
        body = self.body.plan(planner, own[: self.body.width])
        planner.weigh(body, shares[0])
        masses = planner.part(parts.POINT_MASSES, planner.constants(*self.amounts), shares[1:])
        planner.apply(assembly.TOTAL_MASSES, masses)
        return range(body.start, masses.stop)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        split = self.body.width
        continuous, *shares = (weight * row[split:]).tolist()
        masses = [PointMass(*pair) for pair in zip(self.amounts, shares, strict=True)]
        if self.body.given_above is None:
            body = self.body.describe(row[:split], continuous)
            return replace(body, point_masses=masses + (body.point_masses or []))
        # A threshold beside the point masses would apply to them too.
        return Parameters(
            members=[Member(continuous, self.body.describe(row[:split]))], point_masses=masses
        )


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

    def plan(self, planner: Planner, own: range) -> range:
        body = self.body.plan(planner, own)
        planner.condition(body, planner.constants(self.threshold)[0], is_upper=False)
        return body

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
        if not (min(self.weights) >= 0 and abs(sum(self.weights) - 1) < 1e-9):
            raise DistributionError("A blend's weights must be 0 or more, and add up to 1.")

    @property
    def width(self) -> int:
        return sum(member.width for member in self.members)

    @property
    def is_count(self) -> bool:
        return self.members[0].is_count

    @property
    def given_above(self) -> float | None:
        return self.members[0].given_above

    def plan(self, planner: Planner, own: range) -> range:
        return _plan_members(self.members, planner, own, planner.constants(*self.weights))

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        return _describe_members(self.members, row, weight * np.array(self.weights))


@dataclass(frozen=True)
class GatedBlend(FamilyBase):
    """A mixture whose weights depend on the risk. Parameters: each member's, then the weights."""

    members: tuple["Family", ...]
    kind: Literal["gated_blend"] = "gated_blend"

    @property
    def width(self) -> int:
        return sum(member.width + 1 for member in self.members)

    def plan(self, planner: Planner, own: range) -> range:
        weights = own[-len(self.members) :]
        planner.require_shares(weights)
        return _plan_members(self.members, planner, own, weights)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        return _describe_members(self.members, row, weight * row[-len(self.members) :])


@dataclass(frozen=True)
class Spliced(FamilyBase):
    """One whole model above a threshold, and another's shape below it.

    Parameters: the body's, the tail's, and the threshold. The chance of passing it is the tail's.
    """

    body: "Family"
    tail: "Family"
    kind: Literal["spliced"] = "spliced"

    @property
    def width(self) -> int:
        return self.body.width + self.tail.width + 1

    @property
    def given_above(self) -> float | None:
        return self.tail.given_above

    def plan(self, planner: Planner, own: range) -> range:
        body = self.body.plan(planner, own[: self.body.width])
        tail = self.tail.plan(planner, own[self.body.width : -1])
        planner.splice(body, tail, own[-1])
        return range(body.start, tail.stop)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        body, tail, threshold = row[: self.body.width], row[self.body.width : -1], float(row[-1])
        above = self.tail.distribution(tail[None]).survival(threshold).item()
        empty = TailParameters(threshold, probability=0.0, scale=threshold, shape=0.0)
        members = [
            Member(weight * (1 - above), _describe_below(self.body, body, empty)),
            Member(weight * above, replace(self.tail.describe(tail), given_above=threshold)),
        ]
        return Parameters(members=[member for member in members if member.weight > 0])


@dataclass(frozen=True)
class Stretched(FamilyBase):
    """Claims whose excess over `about` is multiplied, unless they are at a point mass.

    Parameters: the body's, then the factor.
    """

    body: "Family"
    about: float = 0.0
    kind: Literal["stretched"] = "stretched"

    @property
    def width(self) -> int:
        return self.body.width + 1

    @property
    def given_above(self) -> float | None:
        return self.about or None

    def plan(self, planner: Planner, own: range) -> range:
        planner.require(assembly.POSITIVE, own[-1:], "A relativity must be above 0")
        body = self.body.plan(planner, own[:-1])
        planner.stretch(body, planner.constants(self.about)[0], own[-1])
        return body

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        body, factor = self.body.describe(row[:-1], weight), float(row[-1])
        if self.body.given_above is None and can_be_scaled(body):
            return scaled(body, factor)
        claims = self.body.distribution(row[None, :-1])
        amounts = np.unique(claims.fixed_amounts())
        chances = claims.survival(np.nextafter(amounts, -1)) - claims.survival(amounts)
        masses = [PointMass(*x) for x in zip(amounts.tolist(), chances[0].tolist(), strict=True)]
        stretch = Stretch(weight, self.about, factor, self.body.describe(row[:-1]), masses)
        return Parameters(stretch=stretch, given_above=self.given_above)


@dataclass(frozen=True)
class Capped(FamilyBase):
    """The lesser of a claim and its risk's sum insured. Parameters: the body's, then that sum."""

    body: "Family"
    kind: Literal["capped"] = "capped"

    @property
    def width(self) -> int:
        return self.body.width + 1

    @property
    def given_above(self) -> float | None:
        return self.body.given_above

    def plan(self, planner: Planner, own: range) -> range:
        planner.require(assembly.POSITIVE, own[-1:], "A sum insured must be above 0")
        return planner.cap(self.body.plan(planner, own[:-1]), own[-1:])

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        amount = float(row[-1])
        total = self.distribution(row[None]).survival(np.nextafter(amount, 0)).item()
        body = _with_total_losses_at(amount, self.body.describe(row[:-1], weight))
        return replace(body, sum_insured=SumInsured(amount, weight * total))


def _with_total_losses_at(amount: float, described: Parameters) -> Parameters:
    def moved(masses: Sequence[PointMass]) -> list[PointMass]:
        return [replace(x, amount=amount) if x.amount == TOTAL_LOSS else x for x in masses]

    masses = moved(described.point_masses or ())
    members = [
        Member(each.weight, _with_total_losses_at(amount, each.parameters))
        for each in described.members or ()
    ]
    if stretch := described.stretch:
        inner = _with_total_losses_at(amount, stretch.parameters)
        stretch = replace(stretch, parameters=inner, point_masses=moved(stretch.point_masses))
    return replace(described, point_masses=masses or None, members=members or None, stretch=stretch)


def _describe_below(
    family: "Family", row: FloatArray, tail: TailParameters, weight: float = 1.0
) -> Parameters:
    """Claims up to the threshold of a `tail`, which has its probability of them all.

    A client applies a tail only to what is beside it, so each member of a blend gets its own.
    """
    if isinstance(family, Truncated):
        # Beside `given_above`, a tail's probability is among ground-up claims.
        reported = family.body.distribution(row[None]).given(upper=tail.threshold)
        odds = tail.probability * reported.survival(family.threshold).item()
        ground_up = replace(tail, probability=odds / (odds + 1 - tail.probability))
        whole = replace(_describe_below(family.body, row, ground_up), given_above=family.threshold)
        return whole if weight == 1 else Parameters(members=[Member(weight, whole)])
    own_tail = replace(tail, probability=weight * tail.probability)
    if not isinstance(family, Blend | GatedBlend | PointMasses):
        return replace(family.describe(row, weight - own_tail.probability), tail=own_tail)
    described = family.describe(row, weight / _chance_below(family, row, tail))
    if isinstance(family, PointMasses):
        kept = [mass for mass in described.point_masses or () if mass.amount <= tail.threshold]
        rest = max(weight - sum(mass.probability for mass in kept), 0.0)
        body = _describe_below(family.body, row[: family.body.width], tail, rest)
        return replace(body, point_masses=kept or None)
    rows = np.split(row, np.cumsum([each.width for each in family.members]))
    members = [
        Member(member.weight * share, _describe_below(each, own, tail))
        for member, each, own in zip(described.members or (), family.members, rows, strict=False)
        if (share := _chance_below(each, own, tail))
    ]
    return Parameters(members=members)


def _chance_below(family: "Family", row: FloatArray, tail: TailParameters) -> float:
    return float(family.distribution(row[None]).cdf(tail.threshold).item())


def _plan_members(
    members: Sequence["Family"], planner: Planner, own: range, weights: range
) -> range:
    terms = []
    for member, weight in zip(members, weights, strict=True):
        terms.append(member.plan(planner, own[: member.width]))
        planner.weigh(terms[-1], weight)
        own = own[member.width :]
    return range(terms[0].start, terms[-1].stop)


def _describe_members(
    members: Sequence["Family"], row: FloatArray, weights: FloatArray
) -> Parameters:
    rows = np.split(row, np.cumsum([member.width for member in members]))
    own = zip(weights.tolist(), members, rows, strict=False)
    return Parameters(members=[Member(weight, each.describe(part)) for weight, each, part in own])


Family: TypeAlias = (
    Mixture
    | Histogram
    | SplineFlow
    | Poisson
    | ParetoTail
    | PointMasses
    | Truncated
    | Blend
    | GatedBlend
    | Spliced
    | Capped
    | GeneralisedPareto
    | Mbbefd
    | Bins
    | Stretched
)
