"""The Pareto alpha, mean excess and generalised Pareto shape of the claims above a threshold.

Each allows for weights, censoring and truncation, by counting a claim only over the amounts at
which it could have been seen to end: from its truncation point up to its amount.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from lossdist.arrays import FloatArray
from training.data.claims import Claims

# The search for a shape is over log(1 + shape x largest excess / scale).
_SEARCH, _STEP = (-6.0, 25.0), 0.01
_LEAST_SHAPE = -0.9


@dataclass(frozen=True, eq=False)
class Exceedances:
    """Weights of claims: those that end at each amount, and that enter at each truncation point."""

    threshold: float
    amounts: FloatArray
    """The amounts at which claims end, in rising order."""
    ended: FloatArray
    exact: FloatArray
    """The part of `ended` that is not censored."""
    entries: FloatArray
    """The truncation points, in rising order."""
    entered: FloatArray

    @classmethod
    def of(cls, claims: Claims) -> "Exceedances":
        amounts, at = np.unique(claims.amount, return_inverse=True)
        entries, since = np.unique(claims.truncation, return_inverse=True)
        ended, exact, entered = (
            np.bincount(groups, claims.weight * counted).astype(np.float64)
            for groups, counted in ((at, 1), (at, ~claims.censored), (since, 1))
        )
        return cls(0.0, amounts, ended, exact, entries, entered)

    def above(self, threshold: float) -> "Exceedances":
        larger, later = self.amounts > threshold, self.entries > threshold
        ends = self.amounts[larger], self.ended[larger], self.exact[larger]
        return Exceedances(threshold, *ends, self.entries[later], self.entered[later])

    def alpha(self) -> float:
        """Hill's estimate, which is that of a Pareto's likelihood."""
        logs = self.ended @ np.log(self.amounts / self.threshold)
        logs -= self.entered @ np.log(self.entries / self.threshold)
        return float(self.exact.sum() / logs) if logs > 0 else math.nan

    def mean_excess(self) -> float:
        """The area under the product-limit survival curve, up to the largest amount."""
        later = np.append(np.cumsum(self.entered[::-1])[::-1], 0)
        at_risk = np.cumsum(self.ended[::-1])[::-1]
        at_risk = at_risk - later[np.searchsorted(self.entries, self.amounts)]
        survival = np.cumprod(1 - self.exact / np.maximum(at_risk, self.exact + 1e-300))
        return float(np.append(1, survival[:-1]) @ np.diff(self.amounts, prepend=self.threshold))

    def shape(self) -> tuple[float, float]:
        """A generalised Pareto's shape, and its variance for weights that count claims; else NaNs.

        The likelihood is profiled over shape / scale (Grimshaw 1993).
        """
        count, reach = self.exact.sum(), self.amounts[-1] - self.threshold
        if count <= 1e-9 * self.ended.sum():
            return math.nan, math.nan
        ends, starts = ((x - self.threshold) / reach for x in (self.amounts, self.entries))

        def profile(position: float) -> tuple[float, float]:
            ratio = math.expm1(position) or 1e-12
            logs = np.log1p(ratio * ends)
            shape = (self.ended @ logs - self.entered @ np.log1p(ratio * starts)) / count
            return count * math.log(max(shape / ratio, 1e-300)) + self.exact @ logs, shape

        best = optimize.minimize_scalar(lambda x: profile(x)[0], bounds=_SEARCH).x
        losses, shapes = np.array([profile(best + step) for step in (-_STEP, 0, _STEP)]).T
        curvature = np.diff(losses, 2)[0] / _STEP**2
        if losses.argmin() != 1 or curvature <= 0 or shapes[1] < _LEAST_SHAPE:
            return math.nan, math.nan
        slope = (shapes[2] - shapes[0]) / (2 * _STEP)
        return float(shapes[1]), float(shapes[1] ** 2 / count + slope**2 / curvature)
