"""Weights that undo censoring, for scores that have no likelihood (Graf et al. 1999)."""

from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray
from training.data.claims import Claims


@dataclass(frozen=True, eq=False)
class PolicyLimits:
    """The Kaplan-Meier estimate of the chance that a claim's limit lies above an amount.

    It takes limits to be independent of the rating factors and of the claims.
    """

    steps: FloatArray
    chances: FloatArray

    @classmethod
    def of(cls, claims: Claims) -> "PolicyLimits":
        steps, step = np.unique(claims.amount[claims.censored], return_inverse=True)
        stopped = np.bincount(step, claims.weight[claims.censored], len(steps))

        def weight_below(values: FloatArray) -> FloatArray:
            order = np.argsort(values)
            total: FloatArray = np.append(0, np.cumsum(claims.weight[order]))
            return total[np.searchsorted(values[order], steps)]

        at_risk = weight_below(claims.truncation) - weight_below(claims.amount)
        return cls(steps, np.append(1, np.cumprod(np.maximum(1 - stopped / at_risk, 0))))

    def above(self, amounts: FloatArray) -> FloatArray:
        return self.chances[np.searchsorted(self.steps, amounts, side="right")]


def weights_of_known(claims: Claims, amounts: FloatArray) -> FloatArray:
    """Weights by claim and amount: 0 if censoring hides which is larger, else 1 / P(not hidden)."""
    if not claims.censored.any():
        return np.ones((1, len(amounts)))
    limits = PolicyLimits.of(claims)
    settled = limits.above(np.nextafter(claims.amount, 0))[:, None]
    beyond = claims.amount[:, None] > amounts
    chance = np.where(beyond, limits.above(amounts), settled)
    # Above the highest limit only small claims are known, and they alone would bias a score.
    known = (beyond | ~claims.censored[:, None]) & (limits.above(amounts) > 1e-9)
    entered = limits.above(claims.truncation)[:, None]
    return np.where(known, entered / np.maximum(chance, 1e-9), 0.0)
