"""Score a challenger beside the champion, claim by claim, and say whether it is good enough."""

import numpy as np
from scipy import special

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from model_registry.verdict import ScoreComparison
from training.data.claims import Claims
from training.metrics import scores
from training.quantities import Quantity

_CLEAR_ERRORS = 2.0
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


def effective_claims(claims: Claims, quantity: Quantity) -> float:
    """The effective number of claims with a payment: what a comparison rests on."""
    counts = quantity.paid_claims(claims)
    return float((counts @ claims.weight) ** 2 / (counts @ claims.weight**2)) if counts.any() else 0


def compare_scores(
    champion: Distribution,
    challenger: Distribution,
    claims: Claims,
    book: Claims,
    quantity: Quantity,
) -> tuple[ScoreComparison, ...]:
    """Score both models' distributions of `claims`. The whole `book` sets the grid and tails."""
    (theirs, their_chances), (ours, our_chances) = (
        quantity.promotion_scores(each, claims, book) for each in (champion, challenger)
    )
    paid = claims.average(quantity.paid_claims(claims))
    compared = []
    for name in (name for name in _MARGINS if name in ours):
        margin = _MARGINS[name] * paid
        gap, error = scores.paired_gap(ours[name], theirs[name], claims.weight)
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


def _least_error(theirs: FloatArray, ours: FloatArray, weight: FloatArray) -> float:
    """A floor on a tail score's standard error, from each model's chances of reaching the tail.

    If few held-out claims reach it, their spread understates the error, and the model with the
    thinner tail would seem clearly better.
    """
    chances = np.clip([theirs, ours], scores.LEAST_MASS, 1 - scores.LEAST_MASS)
    variance = (chances * (1 - chances)).min(axis=0) * np.diff(special.logit(chances), axis=0) ** 2
    return float(np.sqrt((variance * weight**2).sum()) / weight.sum())
