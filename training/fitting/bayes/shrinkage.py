"""How far each group of terms is shrunk, under a spike-and-slab prior.

A group has no effect, or else normal coefficients whose scale is itself uncertain. Given the other
groups, the posterior mean under that prior is a sum over a grid of scales. One normal prior with
the same shrinkage then stands in for it, which keeps the whole posterior Gaussian.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lossdist.arrays import FloatArray

DROPPED = 1e-9
"""The prior variance of a group that is left out."""

_STEPS = np.linspace(-2, 2, 9)
_LOG_STEP_WEIGHTS = -0.5 * _STEPS**2 - special.logsumexp(-0.5 * _STEPS**2)
_VARIANCES = np.geomspace(1e-7, 30, 120)
# A group that would keep less than this share of its estimate is not worth its columns.
_LEAST_KEPT = 0.04
_SWEEPS = 2


@dataclass(frozen=True)
class GroupPrior:
    chance: float
    """That the group has any effect. With a chance of 1 the prior is simply normal."""
    scale: float
    """The typical size of a coefficient, if so."""


def prior_variances(
    information: FloatArray,
    score: FloatArray,
    precisions: FloatArray,
    groups: Sequence[tuple[slice, GroupPrior]],
) -> FloatArray:
    """A variance for each group, under the log-likelihood score'b - b'information b / 2.

    `precisions` are the present ones of every coefficient, those in no group included.
    """
    precisions = precisions.copy()
    for _ in range(_SWEEPS):
        covariance = np.linalg.inv(information + np.diag(precisions))
        mean = covariance @ score
        for own, prior in groups:
            present = precisions[own.start]
            # What the claims say of this group once the others have adjusted (Tipping and Faul
            # 2003), in a form that keeps its digits when the group is dropped.
            block = covariance[own, own]
            inverse = np.linalg.inv(block)
            seen = inverse @ (covariance[own] @ information[:, own])
            variance = _equivalent_variance((seen + seen.T) / 2, inverse @ mean[own], prior)
            if variance != 1 / present:
                change, precisions[own] = 1 / variance - present, 1 / variance
                gain = covariance[:, own] @ np.linalg.inv(np.eye(len(block)) + change * block)
                mean = mean - change * gain @ mean[own]
                covariance = covariance - change * gain @ covariance[own]
    return np.array([1 / precisions[own.start] for own, _ in groups])


def log_bayes_factor(information: FloatArray, score: FloatArray, prior: GroupPrior) -> float:
    """The evidence that a group has an effect."""
    return float(special.logsumexp(_slab(*_diagonalised(information, score), prior)[1]))


def _equivalent_variance(information: FloatArray, score: FloatArray, prior: GroupPrior) -> float:
    if prior.chance == 1:
        return prior.scale**2
    precisions, squares = _diagonalised(information, score)
    variances, log_weights = _slab(precisions, squares, prior)
    weights = special.softmax(np.append(log_weights, -special.logit(prior.chance)))[:-1]

    def kept(each: FloatArray) -> FloatArray:
        """The share of the group's estimate that a normal prior of each variance keeps."""
        shares = each[:, None] * precisions / (1 + each[:, None] * precisions)
        return np.asarray(shares @ (squares + precisions) / (squares + precisions).sum())

    share = weights @ kept(variances)
    if share < _LEAST_KEPT:
        return DROPPED
    return math.exp(np.interp(share, kept(_VARIANCES), np.log(_VARIANCES)))


def _diagonalised(information: FloatArray, score: FloatArray) -> tuple[FloatArray, FloatArray]:
    precisions, axes = np.linalg.eigh(information)
    return np.maximum(precisions, 1e-9), np.square(axes.T @ score)


def _slab(
    precisions: FloatArray, squares: FloatArray, prior: GroupPrior
) -> tuple[FloatArray, FloatArray]:
    """The grid of variances, and the log of each one's prior weight times its likelihood ratio."""
    variances = np.square(prior.scale * np.exp(_STEPS))[:, None]
    spread = 1 + variances * precisions
    ratios = 0.5 * (squares * variances / spread - np.log(spread)).sum(axis=1)
    return variances[:, 0], ratios + _LOG_STEP_WEIGHTS
