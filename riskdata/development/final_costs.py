"""Draws of each claim's final cost, and the one draw that a model is fitted to."""

from dataclasses import dataclass

import numpy as np

from riskdata.development.history import Flags, Integers, Numbers
from riskdata.development.late_claims import LateClaims

_DRAWS, _LEAST_COPIES, _MOST_COPIES = 1_000_000, 8, 1_000


def generator(stream: int) -> np.random.Generator:
    """Draws that are the same on every run, so that a fit's seed does not move its claims."""
    return np.random.default_rng([22, stream])


def copies_for(claims: int) -> int:
    return int(np.clip(_DRAWS // max(claims, 1), _LEAST_COPIES, _MOST_COPIES))


@dataclass(frozen=True, eq=False)
class FinalCosts:
    reported: Numbers
    draws: Numbers
    """A row for each claim, and a column for each of some equally likely outcomes."""
    is_open: Flags
    """Whether each claim was developed."""
    age: Integers
    """Each claim's age now, in steps."""
    step: int
    """The months in a step."""
    late: LateClaims

    def one_each(self, caps: Numbers | float = np.inf) -> Numbers:
        """One cost for each claim, such that together they are spread as all the draws are.

        A fit to all the draws would count each claim as many. A plain draw would add noise.
        A claim that was drawn at its cap stays there, and no other passes its own.
        """
        costs = self.draws[:, 0].copy()
        varied = np.flatnonzero(np.ptp(self.draws, axis=1) > 0)
        copies = self.draws.shape[1]
        evenly = np.sort(self.draws[varied], axis=None)[copies // 2 :: copies]
        costs[varied[np.argsort(costs[varied], kind="stable")]] = evenly
        return np.where(self.draws[:, 0] >= caps, caps, np.minimum(costs, caps))


def spread_around(factors: Numbers, spreads: Numbers, copies: int) -> Numbers:
    """Lognormal draws of each claim's factor, with its mean and this coefficient of variation."""
    from scipy.special import ndtri

    levels = np.tile((np.arange(copies) + 0.5) / copies, (len(factors), 1))
    sigma = np.sqrt(np.log1p(spreads**2))[:, None]
    draws = np.exp(sigma * ndtri(generator(1).permuted(levels, axis=1)))
    return np.asarray(factors[:, None] * draws / draws.mean(axis=1, keepdims=True))
