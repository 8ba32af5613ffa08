"""Mixtures of lognormal or gamma components. A GLM is a mixture of one."""

import math
from dataclasses import dataclass
from typing import Literal

from lossdist.arrays import FloatArray
from lossdist.description import Component, ComponentFamily, Parameters
from lossdist.families.base import FamilyBase
from lossdist.families.plan import Planner
from lossdist.kernels import assembly, parts

_LANES = 4


@dataclass(frozen=True)
class Mixture(FamilyBase):
    """A mixture. Parameters: `size` weights, then all mus and sigmas, or all shapes and scales."""

    component: ComponentFamily
    size: int
    kind: Literal["mixture"] = "mixture"

    @property
    def width(self) -> int:
        return 3 * self.size

    def plan(self, planner: Planner, own: range) -> range:
        gamma, rule = (
            self.component == "gamma",
            "A component's sigma, shape or scale must be above 0",
        )
        planner.require(assembly.POSITIVE, own[self.size if gamma else 2 * self.size :], rule)
        planner.require_shares(own[: self.size])
        if gamma or self.size == 1 or self.size % _LANES == 0:
            return planner.part(parts.GAMMA if gamma else parts.LOGNORMAL, own)
        # Lognormals are priced a vector at a time, and each one left over costs as much again.
        # So the last vector is filled with components of no weight.
        spare, size = -self.size % _LANES, self.size
        zeros, ones = (planner.constants(*[value] * spare) for value in (0.0, 1.0))
        weights, mus, sigmas = own[:size], own[size : 2 * size], own[2 * size :]
        return planner.part(parts.LOGNORMAL, weights, zeros, mus, zeros, sigmas, ones)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        """Name one risk's components, smallest first: by mu, or by a gamma's mean."""
        gamma = self.component == "gamma"
        ordered = sorted(
            row.reshape(3, self.size).T.tolist(),
            key=lambda triple: math.prod(triple[1:]) if gamma else triple[1],
        )
        return Parameters(
            components=[describe_component(self.component, weight * w, a, b) for w, a, b in ordered]
        )


def describe_component(family: ComponentFamily, weight: float, a: float, b: float) -> Component:
    if family == "gamma":
        return Component(weight, family, shape=a, scale=b)
    return Component(weight, family, mu=a, sigma=b)
