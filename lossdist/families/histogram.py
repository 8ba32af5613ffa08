"""A baseline distribution, reshaped bin by bin."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.description import ComponentFamily, HistogramParameters, Parameters
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.families.base import FamilyBase
from lossdist.families.mixture import Mixture, describe_component
from lossdist.kernels import parts


@dataclass(frozen=True)
class Histogram(FamilyBase):
    """Parameters: the baseline's two, then the log of a factor on its mass in each bin.

    With `fixed_tails` the bins share out the mass that the baseline has between the cuts, and
    outside them the baseline stands. Without, the regions below and above the cuts have factors
    too, first and last. The baseline's masses are found here since ONNX has no incomplete gamma.
    """

    baseline: ComponentFamily
    cuts: tuple[float, ...]
    fixed_tails: bool
    kind: Literal["histogram"] = "histogram"

    def __post_init__(self) -> None:
        if len(self.cuts) < 2 or not all(0 < a < b for a, b in pairwise(self.cuts)):
            raise DistributionError("A histogram needs two or more cuts, positive and rising.")

    @property
    def width(self) -> int:
        return len(self.cuts) + (1 if self.fixed_tails else 3)

    def assemble(self, parameters: FloatArray) -> Distribution:
        baseline, masses, factors = self._regions(parameters)
        cuts = np.broadcast_to(self.cuts, (len(parameters), len(self.cuts)))
        inside = masses[:, 1:-1] * factors[:, 1:-1]
        total = inside.sum(axis=1)
        shares = inside / np.maximum(total, np.finfo(float).tiny)[:, None]
        terms = [
            baseline.window(-np.inf, self.cuts[0])[0],
            Distribution.of(parts.HISTOGRAM, np.hstack([cuts, shares])),
            baseline.window(self.cuts[-1], np.inf)[0],
        ]
        return Distribution.weighted_sum(
            terms, np.column_stack([factors[:, 0], total, factors[:, -1]])
        )

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        _, masses, factors = self._regions(row[None])
        below, *inside, above = (weight * masses * factors)[0].tolist()
        baseline = describe_component(self.baseline, 1.0, float(row[0]), float(row[1]))
        return Parameters(
            histogram=HistogramParameters(list(self.cuts), inside, below, above, baseline)
        )

    def _regions(self, parameters: FloatArray) -> tuple[Distribution, FloatArray, FloatArray]:
        """The baseline, its mass below, between and above the cuts, and the factor on each."""
        ones = np.ones((len(parameters), 1))
        baseline = Mixture(self.baseline, 1).assemble(np.hstack([ones, parameters[:, :2]]))
        edges = (0.0, *self.cuts, np.inf)
        cdf, survival = baseline.cdf(edges), baseline.survival(edges)
        masses = np.where(cdf[:, 1:] < survival[:, :-1], np.diff(cdf), -np.diff(survival))
        masses = np.maximum(masses, 0)
        free = slice(1, -1) if self.fixed_tails else slice(None)
        raw = np.exp(parameters[:, 2:] - parameters[:, 2:].max(axis=1, keepdims=True))
        before, after = masses[:, free].sum(axis=1), (masses[:, free] * raw).sum(axis=1)
        factors = np.ones_like(masses)
        factors[:, free] = raw * (before / np.maximum(after, np.finfo(float).tiny))[:, None]
        return baseline, masses, factors
