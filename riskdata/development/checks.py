"""How far a development can be trusted: a bootstrap of its error, and a back-test."""

from itertools import pairwise

import numpy as np

from riskdata.development.final_costs import FinalCosts, copies_for, generator
from riskdata.development.history import History, Numbers
from riskdata.development.late_claims import LateClaims
from riskdata.development.moves import LEAST_EXAMPLES, Examples, develop
from riskdata.development.record import BackTest

_RESAMPLES, _MOST_CLAIMS, _COPIES = 40, 8_000, 3
_LEAST_IN_LAYER = 5
_MOST_HIDDEN = 3
_BEYOND_CHANCE, _MATTERS = 3.0, 0.1


def widening(history: History, costs: FinalCosts) -> float:
    """The standard error of layers' developed costs, over that if the final costs were known.

    Claims are resampled both as examples and as claims to develop, since they serve as both.
    """
    rng, final = generator(2), costs.one_each()
    ends = _layer_ends(final, (0.5, 0.9, 0.99, 0.999))
    weights, developed, as_if_known = costs.late.weights, [], []
    for _ in range(_RESAMPLES):
        rows = rng.integers(len(history), size=min(len(history), _MOST_CLAIMS))
        sample = history.take(rows)
        own = LateClaims.of(sample, np.zeros(len(rows), np.int64)).weights
        in_layers = _in_layers(develop(sample, _COPIES, rng)[0], ends).mean(axis=2)
        # A fit is of one claim's size, so it is the average that matters.
        developed.append(in_layers @ own / own.sum())
        as_if_known.append(_in_layers(final[rows], ends) @ weights[rows] / weights[rows].sum())
    ours, known = np.var(developed, axis=0), np.var(as_if_known, axis=0)
    varies = known > 0
    return max(float(np.sqrt(np.mean(ours[varies] / known[varies]))), 1.0) if varies.any() else 1.0


def back_test(history: History, *, has_amounts: bool) -> tuple[int, list[BackTest]]:
    """The month of the last valuation that was kept, and how it predicted the latest."""
    hidden = min((len(history.dates) - 1) // 2, _MOST_HIDDEN)
    kept = len(history.dates) - hidden
    known = history.known[:, kept - 1]
    then, month = history.take(known).until(kept), int(history.dates[kept - 1])
    if not hidden or len(Examples.of(then).age) < LEAST_EXAMPLES:
        return month, []
    before, actual, found = then.amounts[:, -1], history.amounts[known, -1], []
    if has_amounts:
        draws = develop(then, max(copies_for(len(then)), 30), generator(3), hidden)[0]
        ends = np.array([0, *_layer_ends(before, (0.9, 0.99, 0.999))])
        names = [f"Cost from {x:,.0f} to {y:,.0f}" for x, y in pairwise(ends)]
        totals = (_in_layers(each, ends).sum(axis=1) for each in (before, draws, actual))
        for name, start, outcomes, end in zip(names, *totals, strict=True):
            found.append(_compared(name, start, outcomes.mean(), outcomes.std(), end))
    # By year of age, so that only the claims due within the hidden steps are counted.
    late = LateClaims.of(then, then.ages[:, -1])
    age, due_at = np.indices(late.expected.shape)
    due, came = late.expected[due_at < age + hidden].sum(), (history.lost[~known] <= month).sum()
    if due or came:
        counts = len(then), len(then) + due, np.sqrt(max(due, 1)), len(then) + came
        found.append(_compared("Number of claims", *counts))
    return month, found


def _compared(name: str, before: float, predicted: float, spread: float, actual: float) -> BackTest:
    # The examples are about as many as the claims that they predict, and as much in doubt.
    error, miss = float(spread * np.sqrt(2)), abs(actual - predicted)
    return BackTest(
        figure=name,
        before=before,
        predicted=predicted,
        standard_error=error,
        actual=actual,
        parts=bool(miss > max(_BEYOND_CHANCE * error, _MATTERS * actual)),
    )


def _layer_ends(amounts: Numbers, levels: tuple[float, ...]) -> Numbers:
    """Round amounts near these quantiles, as far as there are claims enough to reach them."""
    reached = np.minimum(levels, max(1 - _LEAST_IN_LAYER / len(amounts), 0))
    ends = np.unique([float(f"{each:.2g}") for each in np.quantile(amounts, reached)])
    return ends[ends > 0]


def _in_layers(amounts: Numbers, ends: Numbers) -> Numbers:
    """What each amount has in each layer, along a new first axis."""
    return np.diff(np.minimum.outer(ends, amounts), axis=0)
