"""Which rows are fitted, and which are held out."""

import numpy as np

from lossdist.arrays import BoolArray, FloatArray, IntArray
from training.data.claims import Claims

MEMBER_FOLDS = 5
_MOST_HELD_OUT = 20_000


def member_folds(rows: int, members: int, seed: int) -> tuple[IntArray, IntArray]:
    """For each member of an ensemble, the rows that it trains on and those that it holds out."""
    held = max(1, min(rows // max(MEMBER_FOLDS, members), _MOST_HELD_OUT))
    order = np.random.default_rng(seed).permutation(rows)
    turns = np.stack([np.roll(order, -member * held) for member in range(members)])
    return turns[:, held:], turns[:, :held].copy()


def hold_out(claims: Claims, share: float, seed: int, among: BoolArray | None = None) -> IntArray:
    """The rows to score: a share of all, drawn from those that `among` marks."""
    spare = _spare_rows(claims, seed)
    spare = spare if among is None else spare[among[spare]]
    return np.sort(spare[: min(int(share * len(claims)), _MOST_HELD_OUT)])


def hold_out_latest(claims: Claims, share: float, dates: FloatArray) -> IntArray:
    """The rows from some date on: the one that comes nearest to the share, and is not the first."""
    days, counts = np.unique(dates, return_counts=True)
    from_each = len(dates) - np.cumsum(counts)[:-1]
    wanted = min(share * len(claims), _MOST_HELD_OUT)
    start = days[1:][np.abs(from_each - wanted).argmin()]
    spare = np.sort(_spare_rows(claims, seed=0))
    return np.compress(dates[spare] >= start, spare)


def cross_validation_folds(claims: Claims, count: int, seed: int) -> list[IntArray]:
    """The rows that each fold scores."""
    return [fold[:_MOST_HELD_OUT] for fold in np.array_split(_spare_rows(claims, seed), count)]


def without(claims: Claims, rows: IntArray) -> Claims:
    return claims.take(np.setdiff1d(np.arange(len(claims)), rows))


def _spare_rows(claims: Claims, seed: int) -> IntArray:
    """The rows that a fit can do without, in random order."""
    order = np.random.default_rng([seed, 1]).permutation(len(claims))
    # A model says nothing of nil claims, or below a threshold, unless it has seen such a row.
    needed = [claims.amount.argmin()] if claims.has_nil else []
    if np.ptp(claims.truncation):
        needed.append(claims.truncation.argmin())
    return order[~np.isin(order, needed)]
