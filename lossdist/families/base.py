"""What every family provides."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.description import Parameters
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.families.plan import Plan, Planner


class FamilyBase(ABC):
    """The fixed form of a model's distributions. Its numbers come risk by risk, as rows."""

    @property
    @abstractmethod
    def width(self) -> int:
        """How many parameters a risk has."""

    @abstractmethod
    def plan(self, planner: Planner, own: range) -> range:
        """Say how to check the parameters at `own` and build parts from them. Gives the parts."""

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
        return self._plan.follow(np.ascontiguousarray(parameters, dtype=np.float64))

    @cached_property
    def _plan(self) -> Plan:
        planner = Planner(self.width)
        self.plan(planner, range(self.width))
        return planner.finished()
