"""A development's figures by year and by age, and the signs that it falls short."""

from collections.abc import Iterator

import numpy as np

from riskdata.development.final_costs import FinalCosts
from riskdata.development.history import Flags, History, Integers
from riskdata.development.record import DevelopedAge, DevelopedYear
from tailquote.messages import mention

_MATTERS, _STILL_MOVING = 0.02, 0.1


def by_year(costs: FinalCosts, years: Integers, *, has_status: bool) -> Iterator[DevelopedYear]:
    """The years of loss. They must be in the order of the rows of the late claims."""
    distinct, place = np.unique(years, return_inverse=True)
    final, late = costs.draws.mean(axis=1), costs.late
    counts, open_counts, reported, developed = (
        np.bincount(place, each) for each in (None, costs.is_open, costs.reported, final)
    )
    late_claims, late_cost = late.expected.sum(axis=1), late.by_year(final)
    for at, year in enumerate(distinct.tolist()):
        yield DevelopedYear(
            year=year,
            claims=counts[at].item(),
            open_claims=int(open_counts[at]) if has_status else None,
            reported=reported[at],
            developed=developed[at],
            late_claims=late_claims[at],
            late_cost=late_cost[at],
        )


def by_age(costs: FinalCosts) -> Iterator[DevelopedAge]:
    shares = costs.late.reported_share
    for age in np.unique(costs.age[costs.is_open]).tolist():
        own = costs.is_open & (costs.age == age)
        draws, reported = costs.draws[own], costs.reported[own].sum()
        final = draws.mean(axis=1).sum()
        yield DevelopedAge(
            months=(age + 1) * costs.step,
            claims=len(draws),
            factor=final / reported if reported else None,
            spread=draws.std(axis=1).sum() / final if final else 0.0,
            reported_share=shares[min(age, len(shares) - 1)],
        )


def moving_share(history: History) -> float:
    """The share of the reported cost in claims that are new, or that moved in the last step."""
    before, now = history.amounts[:, -2:].T
    return float(now[before != now].sum() / max(now.sum(), 1e-300))


def unfinished(
    history: History, costs: FinalCosts, still_open: Flags, *, has_status: bool
) -> Iterator[tuple[str, str]]:
    """A warning if claims are still open, or still moving, at the oldest age in the history."""
    oldest = int(history.ages[:, -1].max())
    if has_status:
        share = (costs.draws * still_open).sum() / max(costs.draws.sum(), 1e-300)
        state, matters = "would still be open", share > _MATTERS
    else:
        is_last = history.known[:, :-1] & (history.ages[:, :-1] == oldest - 1)
        before, after = history.amounts[:, :-1][is_last], history.amounts[:, 1:][is_last]
        share = after[before != after].sum() / max(after.sum(), 1e-300)
        state, matters = "was still moving", share > _STILL_MOVING
    if matters:
        yield (
            "open_at_oldest_age",
            f"The history ends {(oldest + 1) * history.step} months after a loss, when "
            f"{share:.0%} of the cost {state}. Nothing shows how it moves after that, so it was "
            f"taken as final. State a further factor, as in {mention('development', 1.1)}.",
        )


def reopening(history: History) -> Iterator[tuple[str, str]]:
    """A warning if claims that were closed went on to move, since closed claims are left alone."""
    was_closed = (history.known & ~history.is_open)[:, :-1]
    share = np.diff(history.amounts)[was_closed].sum() / max(history.amounts[:, -1].sum(), 1e-300)
    if abs(share) > _MATTERS:
        yield (
            "closed_claims_move",
            f"Claims moved by {share:+.0%} of the whole cost after they were closed, and those "
            f"now closed were left as they are. To develop them too, leave out {mention('open')}.",
        )
