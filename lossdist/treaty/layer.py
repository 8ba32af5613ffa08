"""A layer's terms for the year."""

import math
from dataclasses import dataclass
from itertools import groupby

from lossdist.errors import DistributionError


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
        return self.aggregate_deductible == 0 and math.isinf(self.cover)

    def before_quota_share(self, ceded: float) -> "TreatyLayer":
        """The layer on gross claims that pays what this does once a quota share has inured."""
        kept = 1 - ceded
        return TreatyLayer(
            self.attachment / kept,
            self.limit / kept,
            self.aggregate_deductible / kept,
            self.aggregate_limit / kept,
            self.reinstatements,
            self.share * kept,
        )

    def paid_reinstatements(self) -> list[tuple[float, float, float]]:
        """Each price, and the stretch of the year's recoveries that is reinstated at it."""
        # The last limit's worth of cover is never reinstated, so nothing is charged for it.
        most, used, stretches = self.cover - self.limit, 0, []
        for price, run in groupby(self.reinstatements or ()):
            start, used = used * self.limit, used + len(list(run))
            if price > 0 and start < most:
                stretches.append((price, start, min(used * self.limit, most)))
        return stretches
