"""Choose a model's claim types once, and then give each risk its own weights, medians and spreads.

Every risk of a model has the same types and starts its fit from the same place. So similar risks
get similar summaries, which a choice made risk by risk would not give.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.claim_types.lognormals import LEVELS, Lognormals, fit_lognormals
from lossdist.description import ClaimSummary, ClaimType
from lossdist.distribution import Distribution

NOTE = "A summary, for reading. No price uses it."

_MOST_TYPES = 4
# A fixed amount with less than this chance is smoothed over.
_LEAST_FIXED = 0.02
# Of a misfit. A lone type must be exact, since the model then is that one lognormal.
_EXACT, _CLOSE = 1e-6, 0.02
# Short of a close fit, one more type must leave less than this share of the misfit.
_CLEARLY_CLOSER = 2 / 3
# The levels at which a first guess may cut the claims into types.
_CUTS = (0.1, 0.35, 0.65, 0.88, 0.98)
_CHUNK_RISKS = 512
_NEGLIGIBLE, _MOST_LOG = 1e-9, 690.0


@dataclass(frozen=True, eq=False)
class Summariser:
    fixed: list[int]
    """The columns of `Distribution.fixed_amounts` that are types of their own."""
    typical: Lognormals
    """The other types, for the typical risk."""
    log_quantiles: FloatArray
    """The typical risk's log quantiles, to which `typical` was fitted."""
    order: list[int]
    """One order for the lognormals, then the fixed amounts. Sorting by risk would swap types."""

    @classmethod
    def choose(cls, sample: Distribution) -> "Summariser":
        """The fewest types that fit a sample of a model's risks well. The first risk is typical."""
        nil, others = _fixed_amounts(sample)
        misfit, chosen = math.inf, None
        for types in range(1 + len(nil), _MOST_TYPES + 1):
            choices = [nil + others[:count] for count in range(len(others) + 1)][: types - len(nil)]
            closer, found = min((_best(sample, x, types) for x in choices), key=lambda x: x[0])
            if types <= 2 or closer < max(_CLEARLY_CLOSER * misfit, misfit - _CLOSE):
                misfit, chosen = closer, found
            if misfit <= (_EXACT if types == 1 else _CLOSE):
                break
        assert chosen is not None
        return chosen

    def summarise(self, claims: Distribution) -> list[ClaimSummary]:
        starts = range(0, len(claims), _CHUNK_RISKS)
        chunks = (claims.take(slice(start, start + _CHUNK_RISKS)) for start in starts)
        return [summary for chunk in chunks for summary in self._summarise(chunk)]

    def _summarise(self, claims: Distribution) -> list[ClaimSummary]:
        split = _Split.of(claims, self.fixed)
        fitted = _fit_from(self.typical, self.log_quantiles, split.log_quantiles)
        columns = (
            (split.rest * fitted.weights, split.chances),
            (np.exp(fitted.mu.clip(-_MOST_LOG, _MOST_LOG)), split.amounts),
            (fitted.sigma, np.zeros_like(split.amounts)),
        )
        rows = np.stack([np.hstack(pair) for pair in columns], axis=2)[:, self.order].tolist()
        errors = _cdf_errors(claims, split, fitted).tolist()
        return [
            ClaimSummary(NOTE, [ClaimType(*each) for each in row if each[0] > _NEGLIGIBLE], error)
            for row, error in zip(rows, errors, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class _Split:
    """Claims as some fixed amounts, and the quantiles of the rest."""

    amounts: FloatArray
    chances: FloatArray
    rest: FloatArray
    log_quantiles: FloatArray

    @classmethod
    def of(cls, claims: Distribution, fixed: list[int]) -> "_Split":
        if not fixed:
            none = np.empty((len(claims), 0))
            return cls(none, none, np.ones((len(claims), 1)), _log(claims.quantile(LEVELS)))
        amounts = np.sort(claims.fixed_amounts()[:, fixed], axis=1)
        chances = _chances(claims, amounts)
        chances[:, 1:] *= np.diff(amounts, axis=1) > 0  # A sum insured may be a fixed amount too.
        rest: FloatArray = np.maximum(1 - chances.sum(axis=1, keepdims=True), 0)
        rest_below = claims.cdf(amounts) - chances.cumsum(axis=1)
        within = rest * LEVELS
        passed = np.greater(within[:, None], rest_below[..., None])
        levels = within + (chances[..., None] * passed).sum(axis=1)
        return cls(amounts, chances, rest, _log(claims.quantile(levels.clip(1e-15, 1 - 1e-15))))


def _fixed_amounts(sample: Distribution) -> tuple[list[int], list[int]]:
    """The column of any nil claims, which no lognormal has; and others, the likeliest first."""
    amounts = sample.fixed_amounts()
    chances, is_nil = _chances(sample, amounts).mean(axis=0), amounts.max(axis=0) == 0
    distinct = np.unique(amounts, axis=1, return_index=True)[1].tolist() if amounts.size else []
    distinct.sort(key=lambda at: -chances[at])
    return (
        [at for at in distinct if is_nil[at] and chances[at] > 0],
        [at for at in distinct if not is_nil[at] and chances[at] > _LEAST_FIXED],
    )


def _best(sample: Distribution, fixed: list[int], types: int) -> tuple[float, Summariser]:
    """The best start for all risks, of several fits to the typical risk, and its mean misfit."""
    split, smooth = _Split.of(sample, fixed), types - len(fixed)
    bands = [np.searchsorted(cuts, LEVELS) for cuts in combinations(_CUTS, smooth - 1)]
    guesses = (np.array(bands)[:, None] == np.arange(smooth)[:, None]).astype(np.float64)
    logs = split.log_quantiles
    fits = fit_lognormals(np.tile(logs[0], (len(guesses), 1)), guesses)
    starts = [fits.take(slice(at, at + 1)) for at in range(len(guesses))]
    tried = [(start, _fit_from(start, logs[0], logs)) for start in starts]
    start, fitted = min(tried, key=lambda pair: pair[1].misfit(logs).mean())

    order = np.argsort(np.append(fitted.mu[0], _log(split.amounts[0]))).tolist()
    misfits = np.maximum(fitted.misfit(logs) * split.rest[:, 0], _cdf_errors(sample, split, fitted))
    return float(misfits.mean()), Summariser(fixed, start, logs[0], order)


def _fit_from(typical: Lognormals, own: FloatArray, logs: FloatArray) -> Lognormals:
    return fit_lognormals(logs, typical.memberships(own, logs))


def _cdf_errors(claims: Distribution, split: _Split, fitted: Lognormals) -> FloatArray:
    """The largest gap at the quantiles, between them, and on each side of every fixed amount."""
    logs, fixed = split.log_quantiles, claims.fixed_amounts()
    smooth = np.exp(np.hstack([logs, (logs[:, 1:] + logs[:, :-1]) / 2]))
    amounts = np.hstack([smooth, fixed, np.nextafter(fixed, -np.inf)])
    reached = amounts[:, None] >= split.amounts[..., None]
    cdf = split.rest * fitted.cdf(_log(amounts)) + (split.chances[..., None] * reached).sum(axis=1)
    errors: FloatArray = np.abs(cdf - claims.cdf(amounts)).max(axis=1)
    return errors


def _chances(claims: Distribution, amounts: FloatArray) -> FloatArray:
    return np.maximum(claims.cdf(amounts) - claims.cdf(np.nextafter(amounts, -np.inf)), 0)


def _log(amounts: FloatArray) -> FloatArray:
    logs: FloatArray = np.log(amounts.clip(math.exp(-_MOST_LOG), math.exp(_MOST_LOG)))
    return logs
