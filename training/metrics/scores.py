"""Scores of served distributions against claims. Lower is better unless a score says otherwise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from lossdist.families.mixture import Mixture
from training.data.claims import Claims
from training.metrics.censoring_weights import weights_of_known

_THRESHOLDS, LEAST_MASS = 200, 1e-7
# An unusual seed, so that the PIT's draws don't repeat those that made synthetic claims.
_PIT_SEED = 7_046_029_254
_TAIL_LEVEL, _QUANTILE_LEVEL = 0.9, 0.99

RowScores = dict[str, FloatArray]
"""Each score that is a weighted mean over rows, by name, with its value for every row."""


@dataclass(frozen=True)
class ScoreGrid:
    """The amounts at which models are compared. They come from the training claims."""

    smallest: float
    largest: float
    tail_from: float

    @classmethod
    def of(cls, claims: Claims) -> "ScoreGrid":
        paid = claims.take(claims.amount > 0)
        largest = (paid.amount if paid.band is None else paid.band).max()
        return cls(float(paid.amount.min()), float(largest), float(paid.quantile(_TAIL_LEVEL)[0]))

    @property
    def grid(self) -> FloatArray:
        return np.geomspace(self.smallest / 2, self.largest * 4, _THRESHOLDS)

    @property
    def tail(self) -> int:
        """The point of the grid at which the tail starts."""
        return int(np.searchsorted(self.grid, self.tail_from))


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a model said of each claim: all that the scores need.

    For a claim in a band, `reached` and `beyond` are at the band's ends, and its chance takes the
    place of a density. For an average of several claims, all is said of that average.
    """

    survival: FloatArray
    """The survival function at each point of the grid."""
    beyond: FloatArray
    """P(Y > y)."""
    reached: FloatArray
    """P(Y >= y)."""
    log_density: FloatArray
    mean: FloatArray
    stop_loss: FloatArray
    """E[max(Y - y, 0)], for censored claims. In a band, `reached` times E[Y - y | band]."""
    quantile: FloatArray

    @classmethod
    def joined(cls, parts: Sequence["Forecast"]) -> "Forecast":
        return cls(
            *(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        )

    @classmethod
    def of(cls, served: Distribution, claims: Claims, grid: FloatArray) -> "Forecast":
        forecast = cls._of_sizes(served, claims, grid)
        if len(rows := np.flatnonzero(claims.counts > 1)):
            several = claims.take(rows)
            averages = cls._of_sizes(_of_averages(served.take(rows), several), several, grid)
            for name in vars(forecast).keys() - {"mean"}:
                vars(forecast)[name][rows] = vars(averages)[name]
            # A gamma has no zeros. An average is zero if every one of its claims is nil.
            nil = rows[several.amount == 0]
            paid = served.take(nil).survival(0.0)[:, 0]
            chance = np.maximum((1 - paid) ** claims.counts[nil], LEAST_MASS)
            forecast.beyond[nil], forecast.log_density[nil] = 1 - chance, np.log(chance)
            forecast.survival[nil] = np.minimum(forecast.survival[nil], 1 - chance[:, None])
        if claims.band is not None:
            rows = np.flatnonzero(claims.in_band)
            own, (lower, upper) = served.take(rows), claims.band[rows].T
            start, end = own.survival(claims.band[rows]).T
            chance = np.maximum(start - end, 1e-300)
            paid = measures.layer_cost(own, lower[:, None], (upper - lower)[:, None]).expected_loss
            mean = np.clip(lower + (paid[:, 0] - (upper - lower) * end) / chance, lower, upper)
            forecast.reached[rows], forecast.beyond[rows] = start, end
            forecast.log_density[rows] = np.log(chance)
            forecast.stop_loss[rows] = start * (mean - claims.amount[rows])
        return forecast

    @classmethod
    def _of_sizes(cls, served: Distribution, claims: Claims, grid: FloatArray) -> "Forecast":
        y = claims.amount[:, None]
        stop_loss, censored = np.zeros(len(claims)), np.flatnonzero(claims.censored)
        stop_loss[censored] = served.take(censored).stop_loss(y[censored])[:, 0]
        return cls(
            served.survival(grid),
            served.survival(y)[:, 0],
            served.survival(np.nextafter(y, -1))[:, 0],
            served.log_density(y)[:, 0],
            measures.mean(served),
            stop_loss,
            served.quantile(_QUANTILE_LEVEL)[:, 0],
        )


def _of_averages(served: Distribution, claims: Claims) -> Distribution:
    """The gamma with the mean and variance of each row's average. It is exact for gamma claims."""
    # The limit keeps a heavy tail's variance finite.
    limit = 100 * float((claims.amount * claims.counts).max()) or 1.0
    one = measures.layer_cost(served, np.zeros(1), np.array([limit]))
    scale = one.std_dev**2 / claims.counts[:, None] / one.expected_loss
    rows = np.hstack([np.ones_like(scale), one.expected_loss / scale, scale])
    return Mixture("gamma", 1).distribution(rows)


def count_scores(forecast: Forecast, claims: Claims) -> RowScores:
    y, mean = claims.amount, forecast.mean
    with np.errstate(divide="ignore", invalid="ignore"):
        deviance = 2 * (special.xlogy(y, y / mean) - y + mean)
    return {"deviance": deviance, "nll": -forecast.log_density}


def size_scores(forecast: Forecast, claims: Claims, score_grid: ScoreGrid) -> RowScores:
    y, mean = claims.amount, forecast.mean
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = grid_scores(
            forecast.survival, forecast.reached, claims, score_grid, forecast.beyond
        )
        scores["nll"] = -np.where(claims.censored, np.log(forecast.reached), forecast.log_density)
        if not claims.censored.any() and claims.band is None:
            miss = y - forecast.quantile
            scores["quantile_loss"] = miss * (_QUANTILE_LEVEL - (miss < 0))
            if not claims.has_nil:
                scores["deviance"] = 2 * claims.counts * (y / mean - np.log(y / mean) - 1)
    return scores


def grid_scores(
    survival: FloatArray,
    reached: FloatArray,
    claims: Claims,
    score_grid: ScoreGrid,
    beyond: FloatArray | None = None,
) -> dict[str, FloatArray]:
    """Scores from the survival function on a grid, which a spike on one amount can't game.

    A band is its claim's bin, and needs `beyond`. The CRPS takes its stand-in, which no model sets.
    """
    grid, tail, y = score_grid.grid, score_grid.tail, claims.amount
    known = weights_of_known(claims, grid)
    binned = -np.log(np.maximum(binned_mass(survival, reached, claims, grid), LEAST_MASS))
    in_tail = binned
    if claims.band is not None:
        assert beyond is not None
        binned, in_tail = (
            np.where(claims.in_band, -np.log(np.maximum(start - beyond, LEAST_MASS)), binned)
            for start in (reached, np.minimum(reached, survival[:, tail]))
        )
    # Diks, Panchenko and van Dijk (2011): of a claim below the tail, only that fact is scored.
    below = -np.log(np.maximum(1 - survival[:, tail], LEAST_MASS))
    brier = known * (survival - (y[:, None] > grid)) ** 2
    step = np.log(grid[1] / grid[0])
    return {
        "binned_log_score": binned,
        "tail_log_score": known[:, tail] * np.where(y > grid[tail], in_tail, below),
        "log_crps": brier.sum(axis=1) * step,
        "crps": brier @ grid * step,
    }


def binned_mass(
    survival: FloatArray, reached: FloatArray, claims: Claims, grid: FloatArray
) -> FloatArray:
    """The probability given to each claim's bin; if it is censored, to its amount or more."""
    rows, bins = np.arange(len(claims)), np.searchsorted(grid, claims.amount)
    edges = np.pad(survival, ((0, 0), (1, 1)), constant_values=(1, 0))
    return np.where(claims.censored, reached, edges[rows, bins] - edges[rows, bins + 1])


def summary(forecast: Forecast, claims: Claims, rows: RowScores) -> dict[str, float]:
    """The means of `rows`, and the scores of the claims as a whole. Any may be infinite or NaN."""
    scores = {name: claims.average(values) for name, values in rows.items()}
    scores["pit_ks"] = distance_from_uniform(pit(forecast, claims), claims.weight)
    claims = replace(claims, weight=claims.weight * claims.counts)
    with np.errstate(invalid="ignore"):
        expected = claims.average(forecast.mean)
        if np.isfinite(expected):
            if not claims.censored.any() and claims.band is None:
                scores["gini"] = gini(forecast.mean, claims)
            scores["actual_to_expected"] = claims.average(completed(forecast, claims)) / expected
    return scores


def completed(forecast: Forecast, claims: Claims) -> FloatArray:
    """The amounts, but what the model expects of any claim that is censored or in a band."""
    return claims.amount + forecast.stop_loss / np.maximum(forecast.reached, 1e-300)


def pit(forecast: Forecast, claims: Claims) -> FloatArray:
    """F(y), spread at random over a point mass, or over all that a censored claim might be."""
    beyond = np.where(claims.censored, 0.0, forecast.beyond)
    draws = np.random.default_rng(_PIT_SEED).random(len(claims))
    return np.asarray(1 - beyond - draws * (forecast.reached - beyond))


def distance_from_uniform(values: FloatArray, weight: FloatArray) -> float:
    """The Kolmogorov-Smirnov distance."""
    order = np.argsort(values)
    after = np.cumsum(weight[order]) / weight.sum()
    before = np.append(0, after[:-1])
    return float(np.maximum(after - values[order], values[order] - before).max())


def gini(mean: FloatArray, claims: Claims) -> float:
    """Twice the area between the diagonal and losses accumulated from the cheapest risk up.

    Higher is better, and a model that prices all risks alike scores 0.
    """
    # Rounding keeps noise in the last digits from ordering risks that are priced alike.
    _, group = np.unique(np.log(mean / claims.exposure).round(9), return_inverse=True)
    size = np.bincount(group, claims.weight * claims.exposure)
    loss = np.bincount(group, claims.weight * claims.amount)
    return float(1 - size @ (2 * np.cumsum(loss) - loss) / (size.sum() * loss.sum()))


def standard_error(values: FloatArray, weight: FloatArray) -> float:
    """Of a weighted mean of independent rows."""
    share = weight / weight.sum()
    return float(np.sqrt(np.square(share * (values - share @ values)).sum()))


def paired_gap(
    scores: FloatArray, reference: FloatArray, weight: FloatArray | None = None
) -> tuple[float, float]:
    """The mean of one model's scores less another's on the same rows, and its standard error."""
    gaps = scores - reference
    weight = np.ones(len(gaps)) if weight is None else weight
    return float(np.average(gaps, weights=weight)), standard_error(gaps, weight)
