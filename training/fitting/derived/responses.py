"""What derived factors are fitted to: simple likelihoods, each in one number for a row.

They need not be the claims' true likelihood. The kind of model that is given the factors has that.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy import optimize, special

from lossdist.arrays import BoolArray, FloatArray
from training.data.claims import Claims
from training.laws.mixture import LOG_SQRT_2PI

# In standard deviations. Beyond this, a claim pulls no harder (Huber 1964).
_FAR = 2.0
_LEAST_SPREAD, _LEAST_CURVATURE = 1e-3, 0.01
# The spread from the ground up, over that of the truncated claims. In a listing it has no maximum.
_MOST_HIDDEN = 2.5
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class Response(ABC):
    observed: FloatArray
    weight: FloatArray
    """Each row's weight, in claims; 0 for a row that says nothing."""
    can_leave_out: ClassVar[bool] = True
    """Whether a row can be left out. A count or an average may be most of its level's evidence."""

    @property
    @abstractmethod
    def start(self) -> float:
        """The best number for all rows alike."""

    @abstractmethod
    def losses(self, fitted: FloatArray) -> FloatArray:
        """Minus each row's log-likelihood, up to a constant."""

    @abstractmethod
    def slopes(self, fitted: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's score, and its information."""

    def refined(self, fitted: FloatArray, freedom: float) -> Self:
        """The response, with its dispersion measured around a fit of this many parameters."""
        return self

    def take(self, rows: BoolArray) -> Self:
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, **{name: values[rows] for name, values in arrays.items()})

    def _spare(self, freedom: float) -> float:
        return max(float(self.weight.sum()) - freedom, 0.05 * float(self.weight.sum()))


@dataclass(frozen=True, eq=False)
class LogAmounts(Response):
    """A normal response, with any censoring and truncation."""

    censored: BoolArray
    floors: FloatArray | None
    """The log of each row's truncation point, if any row has one."""
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, claims: Claims, used: BoolArray) -> "LogAmounts":
        logs, weight = np.log(np.where(used, claims.amount, 1)), claims.weight * used
        centre = float(np.average(logs, weights=weight))
        spread = max(math.sqrt(np.average((logs - centre) ** 2, weights=weight)), _LEAST_SPREAD)
        if not claims.truncation.any():
            return cls(logs, weight, claims.censored, None, centre, spread)
        floors = np.log(np.maximum(claims.truncation * used, 1e-100))
        return cls(logs, weight, claims.censored, floors, centre, spread)._likeliest()

    @property
    def start(self) -> float:
        return self.centre

    def losses(self, fitted: FloatArray) -> FloatArray:
        z = (self.observed - fitted) / self.spread
        losses = special.huber(self._far, z)
        losses[self.censored] = -special.log_ndtr(-z[self.censored])
        if self.floors is not None:
            losses += special.log_ndtr((fitted - self.floors) / self.spread)
        return np.asarray(self.weight * losses)

    def slopes(self, fitted: FloatArray) -> tuple[FloatArray, FloatArray]:
        pull, curvature = self._standard_slopes(fitted)
        return self.weight * pull / self.spread, self.weight * curvature / self.spread**2

    def refined(self, fitted: FloatArray, freedom: float) -> Self:
        """The spread at which the scores vary as much as their information says."""
        pull, curvature = self._standard_slopes(fitted)
        expected = np.average(curvature, weights=self.weight) * self._spare(freedom)
        ratio = math.sqrt(self.weight @ pull**2 / expected)
        return replace(self, spread=max(self.spread * ratio, _LEAST_SPREAD))

    @property
    def _far(self) -> float:
        """The outlier cutoff, lifted under truncation, where its bias would grow with the floor."""
        return _FAR if self.floors is None else 1e6

    def _standard_slopes(self, fitted: FloatArray) -> tuple[FloatArray, FloatArray]:
        z, far = (self.observed - fitted) / self.spread, self._far
        near = max(float(self.weight @ (np.abs(z) < far) / self.weight.sum()), 0.5)
        pull, curvature = z.clip(-far, far), np.full(len(z), near)
        pull[self.censored], curvature[self.censored] = _beyond(z[self.censored].clip(max=far))
        if self.floors is None:
            return pull, curvature
        expected, lost = _beyond((self.floors - fitted) / self.spread)
        return pull - expected, np.maximum(curvature - lost, _LEAST_CURVATURE)

    def _likeliest(self) -> Self:
        """The likeliest centre and spread. Truncation hides more spread than a few sweeps find."""
        some = self.take(np.arange(len(self.weight)) % (1 + len(self.weight) // _SAMPLE) == 0)

        def loss(at: FloatArray) -> float:
            rows = replace(some, spread=math.exp(at[1])).losses(np.full(len(some.weight), at[0]))
            return float((rows.sum() + at[1] * some.weight @ ~some.censored) / some.weight.sum())

        least = math.log(self.spread)
        bounds = [(None, None), (least, least + math.log(_MOST_HIDDEN))]
        centre, log_spread = optimize.minimize(loss, [self.centre, least], bounds=bounds).x
        return replace(self, centre=float(centre), spread=math.exp(log_spread))


def _beyond(z: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean of a standard normal that is above z, and how much of its variance it has lost."""
    mean = np.exp(-0.5 * z**2 - LOG_SQRT_2PI - special.log_ndtr(-z))
    return mean, mean * (mean - z)


@dataclass(frozen=True, eq=False)
class Counts(Response):
    """A Poisson response, with less weight if the counts vary more than a Poisson's."""

    exposure: FloatArray
    dispersion: float = 1.0
    can_leave_out: ClassVar[bool] = False

    @property
    def start(self) -> float:
        return math.log(self.weight @ self.observed / (self.weight @ self.exposure))

    def losses(self, fitted: FloatArray) -> FloatArray:
        expected = self.exposure * np.exp(fitted)
        return self.weight * (expected - self.observed * fitted) / self.dispersion

    def slopes(self, fitted: FloatArray) -> tuple[FloatArray, FloatArray]:
        expected, weight = self.exposure * np.exp(fitted), self.weight / self.dispersion
        return weight * (self.observed - expected), weight * expected

    def refined(self, fitted: FloatArray, freedom: float) -> Self:
        if 2 * freedom > self.weight.sum():
            return self  # With a row for each level, noise can't be told from their effects.
        # A few tiny exposures inflate the first measure, and small counts the second.
        expected = self.exposure * np.exp(fitted)
        gaps = (
            (self.observed - expected) ** 2 / expected,
            2 * special.kl_div(self.observed, expected),
        )
        least = min(float(self.weight @ each) for each in gaps)
        return replace(self, dispersion=max(least / self._spare(freedom), 1.0))


@dataclass(frozen=True, eq=False)
class Averages(Response):
    """A gamma response, for rows that are each the average of a `count` of claims."""

    count: FloatArray
    dispersion: float = 1.0
    can_leave_out: ClassVar[bool] = False

    @property
    def start(self) -> float:
        return math.log(np.average(self.observed, weights=self.weight * self.count))

    def losses(self, fitted: FloatArray) -> FloatArray:
        own = self.observed * np.exp(-fitted) + fitted
        return self.weight * self.count * own / self.dispersion

    def slopes(self, fitted: FloatArray) -> tuple[FloatArray, FloatArray]:
        information = self.weight * self.count / self.dispersion
        return information * (self.observed * np.exp(-fitted) - 1), information

    def refined(self, fitted: FloatArray, freedom: float) -> Self:
        gaps = self.count * (self.observed * np.exp(-fitted) - 1) ** 2
        found = float(self.weight @ gaps) / self._spare(freedom)
        return replace(self, dispersion=max(found, _LEAST_SPREAD**2))


@dataclass(frozen=True, eq=False)
class Events(Response):
    """A logistic response."""

    @property
    def start(self) -> float:
        return float(special.logit(np.average(self.observed, weights=self.weight)))

    @property
    def rarer(self) -> float:
        """How many claims have the rarer outcome."""
        return float(min(self.weight @ self.observed, self.weight @ (1 - self.observed)))

    def losses(self, fitted: FloatArray) -> FloatArray:
        return self.weight * (np.logaddexp(0, fitted) - self.observed * fitted)

    def slopes(self, fitted: FloatArray) -> tuple[FloatArray, FloatArray]:
        chance = special.expit(fitted)
        return self.weight * (self.observed - chance), self.weight * chance * (1 - chance)
