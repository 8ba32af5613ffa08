"""Score a challenger beside the champion, claim by claim, and say whether it is good enough."""

from dataclasses import replace

import numpy as np
from scipy import special

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from model_registry.verdict import ScoreComparison
from training.data.claims import Claims
from training.metrics import scores

_CLEAR_ERRORS = 2.0
_FAR_TAIL_LEVEL = 0.99
# A paired error can be so small that a difference of no consequence is many times it.
_NEGLIGIBLE_SHARE_OF_MARGIN = 0.05
# For each paid claim, so that nil claims and claim-free policies don't dilute a difference.
_MARGINS = {
    "binned_log_score": 0.03,
    "tail_log_score": 0.015,
    "far_tail_log_score": 0.01,
    "log_crps": 0.01,
    "deviance": 0.04,
}


def paid_claims(claims: Claims, *, is_count: bool) -> float:
    """The effective number of claims with a payment: what a comparison rests on."""
    counts = claims.amount if is_count else claims.amount > 0
    return float((counts @ claims.weight) ** 2 / (counts @ claims.weight**2)) if counts.any() else 0


def compare_scores(
    champion: Distribution,
    challenger: Distribution,
    claims: Claims,
    book: Claims,
    *,
    is_count: bool,
) -> tuple[ScoreComparison, ...]:
    """Both distributions are of `claims`. The whole `book` sets the grid and the tails."""
    (theirs, their_chances), (ours, our_chances) = (
        _row_scores(each, claims, book, is_count) for each in (champion, challenger)
    )
    paid = claims.average(claims.amount if is_count else claims.amount > 0)
    compared = []
    for name in (name for name in _MARGINS if name in ours):
        gaps, margin = ours[name] - theirs[name], _MARGINS[name] * paid
        gap, error = claims.average(gaps), scores.standard_error(gaps, claims.weight)
        if name in our_chances:
            error = max(error, _least_error(their_chances[name], our_chances[name], claims.weight))
        compared.append(
            ScoreComparison(
                name=name,
                champion=claims.average(theirs[name]),
                challenger=claims.average(ours[name]),
                difference=gap,
                standard_error=error,
                margin=margin,
                # Noise must not pass a challenger: the claims have to rule out a real loss.
                passed=not _is_clear(gap, error, margin) and gap + error <= margin,
            )
        )
    return tuple(compared)


def is_clearly_worse(score: ScoreComparison) -> bool:
    return _is_clear(score.difference, score.standard_error, score.margin)


def is_clearly_better(score: ScoreComparison) -> bool:
    return _is_clear(-score.difference, score.standard_error, score.margin)


def _is_clear(gap: float, error: float, margin: float) -> bool:
    return gap > max(_CLEAR_ERRORS * error, _NEGLIGIBLE_SHARE_OF_MARGIN * margin)


def _row_scores(
    quoted: Distribution, claims: Claims, book: Claims, is_count: bool
) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]:
    """Each row's scores; and for each tail score, the row's chance of reaching that tail."""
    near = scores.ScoreGrid.of(book)
    forecast = scores.forecast_claims(quoted, claims, near, is_count=is_count)
    if is_count:
        floored = replace(forecast, mean=np.maximum(forecast.mean, scores.LEAST_MASS))
        return scores.row_scores(floored, claims, near, is_count=True), {}
    # Scores on the grid alone: a likelihood can't compare models with different point masses.
    far = replace(near, tail_from=float(book.take(book.amount > 0).quantile(_FAR_TAIL_LEVEL)[0]))
    rows, beyond = (
        scores.grid_scores(forecast.survival, forecast.reached, claims, each)
        for each in (near, far)
    )
    tails = {"tail_log_score": near.tail, "far_tail_log_score": far.tail}
    chances = {name: forecast.survival[:, at] for name, at in tails.items()}
    return rows | {"far_tail_log_score": beyond["tail_log_score"]}, chances


def _least_error(theirs: FloatArray, ours: FloatArray, weight: FloatArray) -> float:
    """The error that comes from which claims reach a tail, given each model's chances of it.

    Where few happened to, the rows' own spread misses it, and the thinner tail wins "clearly".
    """
    chances = np.clip([theirs, ours], scores.LEAST_MASS, 1 - scores.LEAST_MASS)
    variance = (chances * (1 - chances)).min(axis=0) * np.diff(special.logit(chances), axis=0) ** 2
    return float(np.sqrt((variance * weight**2).sum()) / weight.sum())
