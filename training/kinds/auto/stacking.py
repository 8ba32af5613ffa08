"""Choosing one candidate, or a blend, from out-of-fold probabilities."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from lossdist.arrays import FloatArray

_MOST_MEMBERS, _LEAST_WEIGHT = 3, 0.1


@dataclass(frozen=True, eq=False)
class OutOfFoldProbabilities:
    probabilities: FloatArray
    """(candidate, event, row), with the simplest candidate first."""
    weights: FloatArray
    """(event, row)."""
    importance: FloatArray
    """Of each event. The first is the whole distribution, and any others are tails."""

    def losses(self, shares: FloatArray) -> FloatArray:
        """Each event's and row's weighted log score under a blend."""
        return -self.weights * np.log(np.tensordot(shares, self.probabilities, 1))

    def gap(
        self, shares: FloatArray, best: FloatArray, events: slice = slice(None)
    ) -> tuple[float, float]:
        """How far one blend is behind another, and the standard error of that, paired by row."""
        rows = self.importance[events] @ (self.losses(shares) - self.losses(best))[events]
        return float(rows.mean()), float(rows.std() / np.sqrt(len(rows)))

    def within_noise(self, shares: FloatArray, best: FloatArray) -> bool:
        """Overall, and in the tails alone: a good body must not excuse a poor tail."""
        gaps = self.gap(shares, best), self.gap(shares, best, slice(1, None))
        return all(gap <= error + 1e-12 for gap, error in gaps)


def best_single(evidence: OutOfFoldProbabilities) -> FloatArray:
    singles = np.eye(len(evidence.probabilities))
    totals = [evidence.importance @ evidence.losses(single).sum(axis=1) for single in singles]
    return np.array(singles[np.argmin(totals)])


def best_blend(evidence: OutOfFoldProbabilities) -> FloatArray:
    """The best weights, less any member too slight to be worth its cost in every quote."""
    count = len(evidence.probabilities)
    probabilities = evidence.probabilities.reshape(count, -1)
    weights = (evidence.importance[:, None] * evidence.weights).ravel()
    weights = weights / weights.sum()

    def loss(shares: FloatArray) -> tuple[float, FloatArray]:
        # Adding their sum makes the best shares add up to one with no constraint.
        blend = shares @ probabilities + 1e-300
        return float(shares.sum() - weights @ np.log(blend)), 1 - probabilities @ (weights / blend)

    allowed = np.ones(count)
    while True:
        bounds = [(1e-9 * each, each) for each in allowed]
        found = optimize.minimize(loss, allowed / allowed.sum(), jac=True, bounds=bounds, tol=1e-12)
        shares = np.asarray(found.x / found.x.sum())
        members = np.flatnonzero(allowed)
        slightest = members[shares[members].argmin()]
        if len(members) <= _MOST_MEMBERS and shares[slightest] >= _LEAST_WEIGHT:
            return shares
        allowed[slightest] = 0


def simplest_within_noise(evidence: OutOfFoldProbabilities, best: FloatArray) -> FloatArray:
    """The first candidate that can't be told from `best`, or else `best`."""
    singles = np.eye(len(evidence.probabilities))
    return next((single for single in singles if evidence.within_noise(single, best)), best)
