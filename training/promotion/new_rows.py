"""Which rows of a file an earlier model was not fitted to.

Rows are counted, not just matched. If 500 old claims and 600 in the file are alike, 100 are new,
and it doesn't matter which. But if the file has dropped some old rows, taking away all 500 would
starve the hold-out of common rows, which are the point masses and the claim-free policies.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

from lossdist.arrays import BoolArray, FloatArray, IntArray
from training.bundling.row_fingerprints import Hashes, RowFingerprints

_LEAST_OVERLAP = 0.05
_MOST_SUSPECT = 0.2
_DECISIVE_LOG_RATIO = 10.0
_SHARES_TRIED, _STEPS = 41, 200


@dataclass(frozen=True, eq=False)
class NewRows:
    usable: BoolArray
    unclear: int
    """Rows set aside because they may be old ones whose outcome has since changed."""
    suspect: int
    """About how many such rows remain among the usable ones, where they are a small share."""


@dataclass(frozen=True, eq=False)
class _Tally:
    """How often each key occurs among the old rows and in the file."""

    old: IntArray
    new: IntArray
    key_of_row: IntArray
    kind: Hashes
    """Each old key's kind. Keys of one kind, such as the nil claims, repeat about equally often."""

    @classmethod
    def of(cls, old: Hashes, new: Hashes, kind_of_old: Hashes) -> "_Tally":
        keys, index = np.unique(np.concatenate([old, new]), return_inverse=True)
        before, now = index[: len(old)], index[len(old) :]
        counts, kind = partial(np.bincount, minlength=len(keys)), np.zeros_like(keys)
        kind[before] = kind_of_old
        return cls(counts(before), counts(now), now, kind)

    @property
    def matched(self) -> int:
        return int(np.minimum(self.old, self.new).sum())


def find_new_rows(
    old: RowFingerprints, new: RowFingerprints, seed: int, *, identified: bool
) -> NewRows:
    """The rows not in `old`. `identified` says whether both hashed the same identifier columns."""
    rng = np.random.default_rng([seed, 5])

    def tallies(*, identified: bool) -> list[_Tally]:
        before, now = (each.keys(identified=identified) for each in (old, new))
        return list(map(_Tally.of, before, now, (np.zeros_like(old.outcome), old.outcome)))

    risks, rows = tallies(identified=False)
    unchanged = _carried_over(rows, rng, presumed=True)
    if identified:
        named = tallies(identified=True)
        # Rows that were numbered afresh would all look new.
        if named[0].matched >= max(0.9 * unchanged.sum(), _LEAST_OVERLAP * len(old)):
            risks, rows = named
            unchanged = _carried_over(rows, rng, presumed=True)
    surplus = _random_ranks(rows.key_of_row, rng) >= unchanged[rows.key_of_row]

    # A risk that is still there, but not with its old outcome, has a claim that has developed.
    overlaps = unchanged.sum() >= _LEAST_OVERLAP * len(old)
    spare = np.bincount(risks.key_of_row[surplus], minlength=len(risks.new))
    carried = _carried_over(risks, rng, presumed=overlaps)
    if carried.sum() == len(old):
        developed = carried - (risks.new - spare)
    else:
        # With old rows gone, a mismatch may be a new row's doing, and to drop its risk for that
        # would select on the outcome. So every risk is given the book's rate of development.
        developed = carried * max(1 - unchanged.sum() / max(carried.sum(), 1), 0)
    clear = developed <= _MOST_SUSPECT * (risks.new - carried)
    return NewRows(
        surplus & clear[risks.key_of_row], int(spare[~clear].sum()), int(developed[clear].sum())
    )


def _random_ranks(keys: IntArray, rng: np.random.Generator) -> IntArray:
    """Each row's place, at random, among those with its key."""
    order = np.lexsort((rng.random(len(keys)), keys))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks


def _carried_over(tally: _Tally, rng: np.random.Generator, *, presumed: bool) -> IntArray:
    """How many of the file's rows are old ones, for each key.

    Each old row is taken to be kept with one chance, and new rows to be drawn like the old. That
    chance is presumed the highest possible, or else zero, unless the counts speak clearly against.
    """
    most, total = np.minimum(tally.old, tally.new), tally.old.sum()
    if not tally.matched or (presumed and tally.matched == total):
        return most
    seen = np.flatnonzero(tally.old)
    recurrence = _recurrence(tally.old[seen], tally.kind[seen])
    counts = tally.old[seen], tally.new[seen], *np.rint(recurrence * _STEPS).astype(np.int64)
    shape = [each.max() + 1 for each in counts]
    pairs, pair_of_key, repeats = np.unique(
        np.ravel_multi_index(counts, shape), return_inverse=True, return_counts=True
    )
    old, new, first, further = np.unravel_index(pairs, shape)
    # Every pair of counts is laid out with each number of rows that could have been kept.
    sizes = np.minimum(old, new) + 1
    starts, pair = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(pairs)), sizes)
    kept = np.arange(len(pair)) - starts[pair]
    rate = np.maximum((first + further * (old - 1)) / _STEPS, 1e-4)[pair]
    scale = np.maximum(further, 1)[pair] / _STEPS

    def log_chances(share: float) -> tuple[FloatArray, FloatArray]:
        added = max(tally.new.sum() / total - share, 1e-3)
        joint = np.asarray(stats.binom.logpmf(kept, old[pair], share))
        joint += stats.nbinom.logpmf(new[pair] - kept, rate / scale, 1 / (1 + added * scale))
        return joint, np.logaddexp.reduceat(joint, starts)

    shares = np.linspace(0, tally.matched / total, _SHARES_TRIED)
    support = np.array([repeats @ log_chances(share)[1] for share in shares])
    choice = -1 if presumed else 0
    if support.max() > support[choice] + _DECISIVE_LOG_RATIO:
        choice = int(support.argmax())
    joint, marginal = log_chances(shares[choice])
    # Each pair's chances add up to one, so one running total serves to draw for all of them.
    running = np.cumsum(np.exp(joint - marginal[pair]))
    drawn = np.searchsorted(running, pair_of_key + rng.random(len(seen))) - starts[pair_of_key]
    most[seen] = np.clip(drawn, 0, most[seen])
    return most


def _recurrence(counts: IntArray, kind: Hashes) -> FloatArray:
    """How often each key would recur in as many rows again: if seen once, and for each time more.

    The first is the Good-Turing estimate within its kind, and the second makes their totals agree.
    A gamma prior on the keys' rates gives just such a line, with its slope as the posterior scale.
    """
    kind_of_key = np.unique(kind, return_inverse=True)[1]
    rows, keys, once, twice = (
        np.bincount(kind_of_key, each) for each in (counts, counts > 0, counts == 1, counts == 2)
    )
    first = np.where(once > 0, 2 * twice / np.maximum(once, 1), 1)
    first = np.minimum(first, (rows - once) / keys)
    further = np.where(rows > keys, (rows - once - keys * first) / np.maximum(rows - keys, 1), 1)
    return np.stack([first, np.clip(further, 0, 1)])[:, kind_of_key]
