"""One risk's distribution in plain numbers, complete enough to rebuild it elsewhere."""

from dataclasses import dataclass
from typing import Literal

ComponentFamily = Literal["lognormal", "gamma"]


@dataclass(frozen=True)
class Component:
    """A lognormal with `mu` and `sigma`, or a gamma with `shape` and `scale`."""

    weight: float
    family: ComponentFamily
    mu: float | None = None
    sigma: float | None = None
    shape: float | None = None
    scale: float | None = None


@dataclass(frozen=True)
class HistogramParameters:
    """A histogram, uniform inside each bin. Outside the cuts, claims have the baseline's shape."""

    cuts: list[float]
    probabilities: list[float]
    probability_below: float
    probability_above: float
    baseline: Component


@dataclass(frozen=True)
class Knot:
    """A point on a rational-quadratic spline."""

    input: float
    output: float
    slope: float


@dataclass(frozen=True)
class FlowParameters:
    """A flow, whose CDF is Phi(spline(v)). The spline is the identity outside its knots.

    With r = (log y - mu) / sigma, v is r when the tail index is 0. Otherwise, with
    c = tail_index / sigma, Phi(-v) = (1 + c exp(r))^(-1 / c).
    """

    weight: float
    mu: float
    sigma: float
    tail_index: float
    knots: list[Knot]


@dataclass(frozen=True)
class TailParameters:
    """A generalised Pareto above the threshold.

    The components, histogram or flow beside it are taken given that they don't exceed it.
    """

    threshold: float
    probability: float
    scale: float
    shape: float


@dataclass(frozen=True)
class MbbefdParameters:
    """A share x < 1 of the sum insured is exceeded with (1 - b) / ((g - 1) b^(1 - x) + 1 - g b)."""

    weight: float
    b: float
    g: float


@dataclass(frozen=True)
class BinsParameters:
    """A histogram that is uniform inside each bin, with nothing outside the cuts."""

    cuts: list[float]
    probabilities: list[float]


@dataclass(frozen=True)
class PointMass:
    amount: float
    probability: float


@dataclass(frozen=True)
class SumInsured:
    """A cap, above which a claim is a total loss. The fields beside it describe uncapped claims."""

    amount: float
    total_loss_probability: float


@dataclass(frozen=True)
class PoissonParameters:
    rate: float


@dataclass(frozen=True)
class ClaimType:
    """A lognormal whose log has the standard deviation `spread`. With 0, it is one fixed amount."""

    weight: float
    median: float
    spread: float


@dataclass(frozen=True)
class ClaimSummary:
    """The claims that are quoted, as a few types. No price uses it.

    The types are in the same order for every risk: smallest first, for a typical one.
    `cdf_error` is the largest gap found between its CDF and the model's.
    """

    note: str
    claim_types: list[ClaimType]
    cdf_error: float


@dataclass(frozen=True)
class Member:
    """One of the distributions in a blend."""

    weight: float
    parameters: "Parameters"


@dataclass(frozen=True)
class Stretch:
    """The claims of `parameters`, each moved from y to about + factor (y - about).

    Those at its point masses stay where they are. All of them are listed, with their chances.
    """

    weight: float
    about: float
    factor: float
    parameters: "Parameters"
    point_masses: list[PointMass]


@dataclass(frozen=True)
class Parameters:
    """A distribution. The weights and probabilities of the fields present add up to one.

    With `given_above` the fields describe ground-up claims, and quotes are for those above it.
    With `given_below`, likewise, they are for those that don't exceed it.
    `summary` is for reading, and is no part of the distribution.
    """

    components: list[Component] | None = None
    histogram: HistogramParameters | None = None
    flow: FlowParameters | None = None
    tail: TailParameters | None = None
    point_masses: list[PointMass] | None = None
    poisson: PoissonParameters | None = None
    members: list[Member] | None = None
    given_above: float | None = None
    sum_insured: SumInsured | None = None
    mbbefd: MbbefdParameters | None = None
    bins: BinsParameters | None = None
    given_below: float | None = None
    summary: ClaimSummary | None = None
    stretch: Stretch | None = None
