"""Mixtures of lognormal or gamma components. A GLM is a mixture of one."""

import math
from dataclasses import dataclass
from typing import Literal

from lossdist.arrays import FloatArray, require
from lossdist.description import Component, ComponentFamily, Parameters
from lossdist.distribution import Distribution
from lossdist.families.base import FamilyBase, require_shares
from lossdist.kernels import parts


@dataclass(frozen=True)
class Mixture(FamilyBase):
    """Parameters: `size` weights, then each mu and each sigma, or each shape and each scale."""

    component: ComponentFamily
    size: int
    kind: Literal["mixture"] = "mixture"

    @property
    def width(self) -> int:
        return 3 * self.size

    def assemble(self, parameters: FloatArray) -> Distribution:
        gamma = self.component == "gamma"
        positive = parameters[:, self.size if gamma else 2 * self.size :]
        require(positive > 0, positive, "A component's sigma, shape or scale must be above 0")
        require_shares(parameters[:, : self.size])
        return Distribution.of(parts.GAMMA if gamma else parts.LOGNORMAL, parameters)

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        """Components come smallest first: by mu, or by a gamma's mean."""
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
