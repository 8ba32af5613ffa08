"""Every claim's amount at a few valuation dates, which are about one step apart."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_STEPS, _MOST_DATES = (1, 3, 6, 12), 20


@dataclass(frozen=True, eq=False)
class History:
    """A row for each claim, and a column for each date. Times are in whole months."""

    amounts: Numbers
    """NaN until the claim is known."""
    is_open: Flags
    """True wherever a claim may still move, which is everywhere if the file gives no status."""
    lost: Integers
    dates: Integers
    step: int

    @classmethod
    def of(
        cls, claim: Integers, valued: Integers, amount: Numbers, is_open: Flags, lost: Integers
    ) -> "History":
        """The history in some valuations, in order of time. Each holds until its claim's next."""
        dates, step = _even_dates(np.unique(valued))
        latest = np.full((len(lost), len(dates)), -1)
        np.maximum.at(latest, (claim, np.searchsorted(dates, valued)), np.arange(len(claim)))
        latest = np.maximum.accumulate(latest, axis=1)
        known = latest >= 0
        return cls(
            np.where(known, amount[latest], np.nan), known & is_open[latest], lost, dates, step
        )

    def __len__(self) -> int:
        return len(self.lost)

    @cached_property
    def known(self) -> Flags:
        return np.asarray(~np.isnan(self.amounts))

    @cached_property
    def ages(self) -> Integers:
        """The whole steps since each loss. It is negative before the loss."""
        ages = self.ages_of(self.lost)
        return np.where(self.known, np.maximum(ages, 0), ages)

    def ages_of(self, lost: Integers) -> Integers:
        return np.asarray((self.dates - lost[:, None]) // self.step)

    def once_above(self, floor: Numbers) -> "History":
        """The history, with each claim unknown until it first passes its floor.

        A listing may show a claim's earlier years, but only because it went on to grow.
        """
        passed = np.logical_or.accumulate(self.amounts > floor[:, None], axis=1)
        amounts = np.where(passed, self.amounts, np.nan)
        return replace(self, amounts=amounts, is_open=self.is_open & passed)

    def take(self, claims: Integers | Flags) -> "History":
        own = self.amounts[claims], self.is_open[claims], self.lost[claims]
        return History(*own, self.dates, self.step)

    def until(self, dates: int) -> "History":
        """The history as it stood after this many dates."""
        own = self.amounts[:, :dates], self.is_open[:, :dates]
        return History(*own, self.lost, self.dates[:dates], self.step)


def _even_dates(months: Integers) -> tuple[Integers, int]:
    """Some of the valuation months, counted back from the latest, and the step between them."""
    usual = int(np.median(np.diff(months))) if len(months) > 1 else 1
    least = max(usual, min(np.ptp(months) / _MOST_DATES, 12))
    step = next((each for each in _STEPS if each >= least), usual)
    dates = [months[-1]]
    while len(earlier := months[months < dates[-1]][::-1]):
        dates.append(earlier[np.abs(dates[-1] - step - earlier).argmin()])
    return np.array(dates[::-1]), step
