"""The claims that are still to be reported, or to pass a listing's threshold.

At each age they come at the rate that older years showed, for each unit of volume: the additive
method (Schmidt and Zocher, 2008). With no premium, a claim's volume comes from the chain ladder.
"""

from dataclasses import dataclass

import numpy as np

from riskdata.development.history import History, Integers, Numbers


@dataclass(frozen=True, eq=False)
class Volumes:
    """The business behind the claims, in pieces that each have one month of loss."""

    lost: Integers
    size: Numbers
    year: Integers
    """The position of each piece's year."""


@dataclass(frozen=True, eq=False)
class LateClaims:
    missed_at: Integers
    """The last age at which each claim was unknown, or -1 if it was never seen to be late."""
    expected: Numbers
    """The number still to come, by year and by the last age at which they are unknown."""
    reported_share: Numbers
    """The share of claims that are known at each age."""

    @classmethod
    def of(cls, history: History, volumes: Volumes | Integers) -> "LateClaims":
        """The late claims of a history. Without volumes, give the position of each claim's year."""
        ages, known = history.ages, history.known
        count, first = int(ages.max()) + 1, known.argmax(axis=1)
        before = ages[np.arange(len(history)), first - 1]
        missed_at = np.where(first > 0, np.maximum(before, -1), -1)
        added = np.bincount(missed_at[missed_at >= 0], minlength=count)
        base = np.bincount(ages[:, :-1][known[:, :-1]], minlength=count)
        share = np.cumprod((np.maximum(base, 1) / (np.maximum(base, 1) + added))[::-1])[::-1]
        if not isinstance(volumes, Volumes):
            volumes = Volumes(history.lost, 1 / share[ages[:, -1]], volumes)

        own = np.minimum(history.ages_of(volumes.lost), count - 1)
        sizes = np.where(own >= 0, volumes.size[:, None], 0.0)
        own = np.maximum(own, 0)
        exposed = np.bincount(own[:, :-1].ravel(), sizes[:, :-1].ravel(), count)
        waiting = np.zeros((volumes.year.max() + 1, count))
        np.add.at(waiting, (volumes.year, own[:, -1]), sizes[:, -1])
        rates = np.divide(added, exposed, out=np.zeros(count), where=exposed > 0)
        return cls(missed_at, waiting.cumsum(axis=1) * rates, share.astype(np.float64))

    @classmethod
    def none(cls, claims: int, years: int) -> "LateClaims":
        return cls(np.full(claims, -1), np.zeros((years, 1)), np.ones(1))

    @property
    def weights(self) -> Numbers:
        """How many claims each stands for: itself, and its part of those that will be as late."""
        each = self.expected.sum(axis=0) / np.maximum(self._totals(np.ones(len(self.missed_at))), 1)
        return 1 + np.where(self.missed_at >= 0, each[self.missed_at], 0.0)

    def by_year(self, values: Numbers) -> Numbers:
        """Each year's expected total of a figure over its late claims, from each known claim's."""
        counts = np.maximum(self._totals(np.ones(len(values))), 1)
        return self.expected @ (self._totals(values) / counts)

    def drawn(self, copies: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
        """The late claims of this many outcomes: the year of each, and a known claim like it."""
        counts = np.floor(self.expected * copies + rng.random(self.expected.shape)).astype(np.int64)
        year, age = (np.repeat(each.ravel(), counts.ravel()) for each in np.indices(counts.shape))
        order = np.argsort(self.missed_at, kind="stable")
        first, last = (np.searchsorted(self.missed_at[order], age, x) for x in ("left", "right"))
        return year, order[rng.integers(first, last)]

    def _totals(self, values: Numbers) -> Numbers:
        is_late = self.missed_at >= 0
        totals = np.bincount(self.missed_at[is_late], values[is_late], self.expected.shape[1])
        return totals.astype(np.float64)
