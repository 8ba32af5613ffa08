"""A baseline distribution, reshaped bin by bin."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from lossdist.arrays import FloatArray
from lossdist.description import ComponentFamily, HistogramParameters, Parameters
from lossdist.errors import DistributionError
from lossdist.families.base import FamilyBase
from lossdist.families.mixture import describe_component
from lossdist.families.plan import Planner
from lossdist.kernels import assembly, parts
from lossdist.kernels.risk import HEADER, WEIGHT


@dataclass(frozen=True)
class Histogram(FamilyBase):
    """A baseline reweighted by bin. Parameters: its two, then a log factor on each bin's mass.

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

    def plan(self, planner: Planner, own: range) -> range:
        gamma, one = self.baseline == "gamma", planner.constants(1.0)
        rule = "A baseline's sigma, shape or scale must be above 0"
        planner.require(assembly.POSITIVE, own[not gamma : 2], rule)
        code = parts.GAMMA if gamma else parts.LOGNORMAL
        below = planner.part(code, one, own[:2])
        planner.part(parts.HISTOGRAM, planner.constants(*self.cuts, *[0.0] * (len(self.cuts) - 1)))
        regions = range(below.start, planner.part(code, one, own[:2]).stop)
        planner.apply(assembly.RESHAPE, regions, own[2:])
        return regions

    def describe(self, row: FloatArray, weight: float = 1.0) -> Parameters:
        claims = self.distribution(row[None])
        bins = claims.table[0, slice(*claims.layout[1, 1:])]
        inside = (weight * bins[WEIGHT] * bins[HEADER + len(self.cuts) :]).tolist()
        below = weight * claims.cdf(self.cuts[0]).item()
        above = weight * claims.survival(self.cuts[-1]).item()
        baseline = describe_component(self.baseline, 1.0, float(row[0]), float(row[1]))
        return Parameters(
            histogram=HistogramParameters(list(self.cuts), inside, below, above, baseline)
        )
