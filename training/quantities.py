"""What a model predicts: the size of a claim (severity), or the number of claims (frequency).

All that training does differently for the two is here. Other modules ask a `Quantity`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Literal

import numpy as np

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.laws.base import Head, Role
from training.laws.mixture import ComponentHead
from training.laws.poisson import PoissonHead

FamilyName = Literal["lognormal", "gamma", "poisson"]


class Quantity(ABC):
    glm_family: FamilyName
    """The family of the usual GLM, which every model is scored beside."""
    is_money: bool
    """Whether the target is an amount of money, and so has point masses, a tail and layers."""

    @abstractmethod
    def glm_head(self, claims: Claims, family: FamilyName, spread: Role) -> Head:
        """The head of a GLM, started at the moments of the claims."""

    @abstractmethod
    def zero_head(self) -> Head:
        """The head of `glm_family` with every output started at zero, for an anchor to shift."""

    @abstractmethod
    def linearised(self, claims: Claims) -> tuple[Claims, FloatArray]:
        """Weighted rows and a response, whose least-squares fit approximates the GLM."""


class Severity(Quantity):
    glm_family = "gamma"
    is_money = True

    def glm_head(self, claims: Claims, family: FamilyName, spread: Role) -> Head:
        assert family != "poisson"
        centre, sigma = claims.log_moments()
        if family == "gamma":
            centre = math.log(claims.average(claims.amount))
        return ComponentHead(family, (centre, math.log(sigma)), (Role.LOCATION, spread))

    def zero_head(self) -> Head:
        return ComponentHead("gamma", (0.0, 0.0))

    def linearised(self, claims: Claims) -> tuple[Claims, FloatArray]:
        return claims, np.log(claims.amount)


class Frequency(Quantity):
    glm_family = "poisson"
    is_money = False

    def glm_head(self, claims: Claims, family: FamilyName, spread: Role) -> Head:
        return PoissonHead(math.log(self._overall_rate(claims)))

    def zero_head(self) -> Head:
        return PoissonHead(0.0)

    def linearised(self, claims: Claims) -> tuple[Claims, FloatArray]:
        weight = claims.weight * claims.exposure
        relative = claims.amount / claims.exposure / self._overall_rate(claims)
        return replace(claims, weight=weight / weight.mean()), relative

    @staticmethod
    def _overall_rate(claims: Claims) -> float:
        return claims.average(claims.amount) / claims.average(claims.exposure)


SEVERITY, FREQUENCY = Severity(), Frequency()
QUANTITIES: dict[FamilyName, Quantity] = {
    "lognormal": SEVERITY,
    "gamma": SEVERITY,
    "poisson": FREQUENCY,
}
