"""What every family provides."""

from abc import ABC, abstractmethod

import numpy as np

from lossdist.arrays import FloatArray, require
from lossdist.description import Parameters
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError


class FamilyBase(ABC):
    """The fixed form of a model's distributions. Its numbers come risk by risk, as rows."""

    @property
    @abstractmethod
    def width(self) -> int:
        """How many parameters a risk has."""

    @abstractmethod
    def assemble(self, parameters: FloatArray) -> Distribution:
        """Build the distribution from finite parameters of the right shape."""

    @abstractmethod
    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        """Name one risk's parameters, as a share `weight` of a larger distribution."""

    @property
    def is_count(self) -> bool:
        """Whether this describes the number of claims rather than their size."""
        return False

    @property
    def given_above(self) -> float | None:
        """The threshold that claims are taken to exceed, if there is one."""
        return None

    def distribution(self, parameters: FloatArray) -> Distribution:
        """The distribution of each row of `parameters`."""
        if parameters.ndim != 2 or parameters.shape[1] != self.width:
            raise DistributionError(
                f"Expected {self.width} parameters for each risk; got shape {parameters.shape}."
            )
        require(np.isfinite(parameters), parameters, "Every parameter must be finite")
        return self.assemble(parameters)


def require_shares(shares: FloatArray) -> None:
    """Refuse rows that are not the probabilities of a complete set of outcomes."""
    totals = shares.sum(axis=1)
    require(shares >= 0, shares, "A weight must be 0 or more")
    require(np.abs(totals - 1) < 1e-9, totals, "Weights must add up to 1")
