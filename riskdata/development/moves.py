"""Final costs, drawn by letting each open claim follow an earlier one of its age and size.

It follows that claim for as long as the history does, and then finds another. So reserves that
creep, jump or swing back are all carried as they were seen, with no formula for any.
"""

from dataclasses import dataclass

import numpy as np

from riskdata.development.history import Flags, History, Integers, Numbers

LEAST_EXAMPLES = 20
_NEAREST, _NEAREST_AT_THE_TOP, _SHARE_NEAR = 30, 10, 0.02
_LEAST_AT_FIXED, _SHARE_AT_FIXED = 5, 0.002


@dataclass(frozen=True, eq=False)
class Examples:
    """The open claims whose next step is known, at each date and in order of size."""

    claim: Integers
    date: Integers
    age: Integers
    amount: Numbers

    @classmethod
    def of(cls, history: History) -> "Examples":
        has_a_step = history.dates[-1] - history.dates >= 0.75 * history.step
        claim, date = np.nonzero(history.is_open & has_a_step)
        order = np.argsort(history.amounts[claim, date], kind="stable")
        claim, date = claim[order], date[order]
        return cls(claim, date, history.ages[claim, date], history.amounts[claim, date])

    def near(self, age: int, among: Flags) -> Integers:
        """The examples of this age and, if those are too few, of the nearest ages too."""
        gaps = np.abs(self.age - age)
        counts = np.bincount(gaps[among], minlength=1).cumsum()
        return np.flatnonzero(among & (gaps <= np.searchsorted(counts, LEAST_EXAMPLES)))


def develop(
    history: History, copies: int, rng: np.random.Generator, steps: int | None = None
) -> tuple[Numbers, Flags]:
    """Some draws of each claim's amount, and whether it is then still open.

    They are for the oldest age that the history shows, or for this many `steps` from now.
    """
    examples, last = Examples.of(history), len(history.dates) - 1
    amounts = np.repeat(history.amounts[:, -1:], copies, axis=1)
    still_open = np.repeat(history.is_open[:, -1:], copies, axis=1)
    moving = np.flatnonzero(history.is_open[:, -1])
    amount, age = amounts[moving].ravel(), np.repeat(history.ages[moving, -1], copies)
    is_open = np.ones(len(amount), np.bool_)
    left = np.full(len(amount), steps or np.iinfo(np.int32).max)
    fixed = _fixed_amounts(history)
    for now in range(history.ages[history.known[:, -1], -1].max(initial=0)):
        due = np.flatnonzero((age == now) & is_open & (left > 0))
        # A claim with no reserve yet has no ratio to follow, and takes the other's amount itself.
        is_nil = amount[due] == 0
        for these, among in (
            (due[is_nil], examples.amount == 0),
            (due[~is_nil], examples.amount > 0),
        ):
            if not (len(these) and len(pool := examples.near(now, among))):
                continue
            taken = pool[_of_like_size(examples.amount[pool], amount[these], rng)]
            claim, start = examples.claim[taken], examples.date[taken]
            end = np.minimum(start + left[these], last)
            after = history.amounts[claim, end]
            moved = _moved(amount[these], examples.amount[taken], after)
            is_fixed = np.isin(after, fixed) & (after != examples.amount[taken])
            amount[these], is_open[these] = (
                np.where(is_fixed, after, moved),
                history.is_open[claim, end],
            )
            age[these] += np.maximum(history.ages[claim, end] - examples.age[taken], 1)
            left[these] -= end - start
    amounts[moving], still_open[moving] = amount.reshape(-1, copies), is_open.reshape(-1, copies)
    return amounts, still_open


def _of_like_size(sizes: Numbers, amounts: Numbers, rng: np.random.Generator) -> Integers:
    """For each amount, a random position near its own among the sorted sizes."""
    first, last = (np.searchsorted(sizes, amounts, side) for side in ("left", "right"))
    place = first + rng.random(len(amounts)) * (last - first)
    # The largest claims have few peers, and a wide window would give them only smaller ones.
    widest = max(_NEAREST, _SHARE_NEAR * len(sizes))
    reach = np.minimum(np.clip(len(sizes) - place, _NEAREST_AT_THE_TOP, widest), len(sizes))
    drawn = np.abs(place + reach * rng.uniform(-1, 1, len(amounts)))
    reflected = np.where(drawn < len(sizes), drawn, 2 * len(sizes) - drawn)
    return np.minimum(reflected.astype(np.int64), len(sizes) - 1)


def _moved(amounts: Numbers, before: Numbers, after: Numbers) -> Numbers:
    in_ratio = np.where(before > 0, amounts * (after / np.where(before > 0, before, 1)), after)
    # A token reserve of 1 may grow 50,000 times, and a real one near it in rank won't.
    return np.minimum(in_ratio, 2 * after + 3 * amounts)


def _fixed_amounts(history: History) -> Numbers:
    """The amounts at which many claims end, such as a tariff or a limit."""
    now, before = history.amounts[:, -1], history.amounts[:, max(len(history.dates) - 2, 0)]
    values, counts = np.unique(now[now == before], return_counts=True)
    return values[counts >= max(_LEAST_AT_FIXED, _SHARE_AT_FIXED * len(history))]
