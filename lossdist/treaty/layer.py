"""A layer's terms for the year."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeVar

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.errors import DistributionError

HIGHEST_LEVEL = 1 - 1e-6
"""The highest level for a year's VaR."""

Amounts = TypeVar("Amounts", float, FloatArray)


@dataclass(frozen=True)
class TreatyLayer:
    """`limit xs attachment` on each claim. Amounts are for the whole layer, before `share`."""

    attachment: float
    limit: float = math.inf
    aggregate_deductible: float = 0.0
    aggregate_limit: float = math.inf
    reinstatements: tuple[float, ...] | None = None
    """The price of each, as a share of the premium. None is unlimited and free."""
    share: float = 1.0

    def __post_init__(self) -> None:
        prices = self.reinstatements or ()
        if not all(
            0 <= each < math.inf for each in (self.attachment, self.aggregate_deductible, *prices)
        ):
            raise DistributionError(
                "An attachment, an aggregate deductible and a reinstatement's price must each be "
                "finite and 0 or more."
            )
        if not (self.limit > 0 and self.aggregate_limit > 0 and 0 < self.share <= 1):
            raise DistributionError("Limits must be above 0, and a share above 0 and at most 1.")
        if prices and math.isinf(self.limit):
            raise DistributionError("An unlimited layer has no limit to reinstate.")

    @property
    def cover(self) -> float:
        """The most that can be recovered in the year."""
        if self.reinstatements is None:
            return self.aggregate_limit
        return min(self.aggregate_limit, (len(self.reinstatements) + 1) * self.limit)

    @property
    def is_plain(self) -> bool:
        """Whether it has no aggregate terms."""
        return self.paid_stretch == (0, math.inf)

    @property
    def paid_stretch(self) -> tuple[float, float]:
        """The stretch of the year's total to the layer that is recovered. This is the one rule."""
        return self.aggregate_deductible, self.aggregate_deductible + self.cover

    def recovered(self, totals: FloatArray) -> FloatArray:
        """What the whole layer pays in years with these totals."""
        return np.clip(totals - self.paid_stretch[0], 0, self.cover)

    def before_quota_share(self, ceded: float) -> "TreatyLayer":
        """The layer on gross claims that pays what this does once a quota share has inured."""
        kept = 1 - ceded
        return replace(
            self,
            attachment=self.attachment / kept,
            limit=self.limit / kept,
            aggregate_deductible=self.aggregate_deductible / kept,
            aggregate_limit=self.aggregate_limit / kept,
            share=self.share * kept,
        )

    def reinstatement_premium(self, between: Callable[[float, float], Amounts]) -> Amounts | float:
        """The reinstatement premium, as a fraction of the first.

        `between` gives the part of the year's total that lies between two amounts.
        """
        # The last limit's worth of cover is never reinstated, so nothing is charged for it.
        first, most, used = self.paid_stretch[0], self.cover - self.limit, 0
        premiums = []
        for price, run in groupby(self.reinstatements or ()):
            start, used = used * self.limit, used + len(list(run))
            if price > 0 and start < most:
                stop = min(used * self.limit, most)
                premiums.append(price * between(first + start, first + stop) / self.limit)
        return sum(premiums)
