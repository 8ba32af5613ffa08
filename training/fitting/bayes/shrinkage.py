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
from scipy.linalg import blas

from lossdist.arrays import FloatArray

DROPPED = 1e-9
"""The prior variance of a group that is left out."""

_STEPS = np.linspace(-2, 2, 9)
_LOG_STEP_WEIGHTS = -0.5 * _STEPS**2 - special.logsumexp(-0.5 * _STEPS**2)
_VARIANCES = np.geomspace(1e-7, 30, 120)
# A group that would keep less than this share of its estimate is not worth its columns.
_LEAST_KEPT = 0.04
_SWEEPS = 2
_ODDS = np.array([0.2, 1.0, 4.0])


@dataclass(frozen=True)
class GroupPrior:
    chance: float
    """The chance that the group has any effect. At 1 the prior is simply normal."""
    scale: float
    """The typical size of a coefficient, if so."""
    doubt: float = 3.0
    """What ranges multiply its odds by, since few real factors have no effect at all."""


@dataclass(frozen=True, eq=False)
class Shrinkage:
    variance: float
    """The variance of the normal prior that stands in for a group's own."""
    doubt: FloatArray | None = None
    """A root of the covariance that the stand-in leaves out: all of it, for a dropped group."""


def shrinkages(
    information: FloatArray,
    score: FloatArray,
    precisions: FloatArray,
    groups: Sequence[tuple[slice, GroupPrior, int]],
) -> list[Shrinkage]:
    """Each group's shrinkage, under the log-likelihood score'b - b'information b / 2.

    `precisions` are the present ones of every coefficient, those in no group included. Each group
    comes with the output that it acts on: an output that one factor clearly moves is likelier to
    be moved by others.
    """
    found = [Shrinkage(prior.scale**2) for _, prior, _ in groups]
    precisions, outputs = precisions.copy(), np.array([output for _, _, output in groups])
    # For each group and each multiple of the prior odds: the likelihood of that multiple.
    support = np.zeros((len(groups), len(_ODDS)))
    for _ in range(_SWEEPS):
        covariance = np.linalg.inv(information + np.diag(precisions))
        mean = covariance @ score
        for at, (own, prior, output) in enumerate(groups):
            # What the claims say of this group once the others have adjusted (Tipping and Faul
            # 2003), in a form that keeps its digits when the group is dropped.
            block = covariance[own, own]
            inverse = np.linalg.inv(block)
            seen = inverse @ (covariance[own] @ information[:, own])
            evidence = _Evidence.of((seen + seen.T) / 2, inverse @ mean[own], prior)
            if prior.chance < 1:
                chances = special.expit(special.logit(prior.chance) + np.log(_ODDS))
                belief = special.softmax(support[outputs == output].sum(axis=0) - support[at])
                support[at] = np.logaddexp(np.log(chances) + evidence.total, np.log1p(-chances))
                found[at] = evidence.shrinkage(float(belief @ chances), prior.doubt)
            variance = found[at].variance
            if change := 1 / variance - precisions[own.start]:
                precisions[own] = 1 / variance
                gain = covariance[:, own] @ np.linalg.inv(np.eye(len(block)) / change + block)
                mean = mean - gain @ mean[own]
                # covariance -= gain @ covariance[own], with no second matrix of that size.
                covariance = blas.dgemm(
                    -1.0, covariance[own].T.copy(), gain.T, 1.0, covariance.T, overwrite_c=True
                ).T
    return found


def log_bayes_factor(information: FloatArray, score: FloatArray, prior: GroupPrior) -> float:
    """The evidence that a group has an effect."""
    return _Evidence.of(information, score, prior).total


@dataclass(frozen=True, eq=False)
class _Evidence:
    """The evidence on one group, along the axes of its information."""

    axes: FloatArray
    precisions: FloatArray
    squared_scores: FloatArray
    variances: FloatArray
    """The grid of the slab."""
    log_weights: FloatArray
    """Each variance's prior weight times its likelihood ratio against no effect."""

    @classmethod
    def of(cls, information: FloatArray, score: FloatArray, prior: GroupPrior) -> "_Evidence":
        precisions, axes = np.linalg.eigh(information)
        precisions, squares = np.maximum(precisions, 1e-9), np.square(axes.T @ score)
        variances = np.square(prior.scale * np.exp(_STEPS))
        spread = 1 + variances[:, None] * precisions
        ratios = 0.5 * (squares * variances[:, None] / spread - np.log(spread)).sum(axis=1)
        return cls(axes, precisions, squares, variances, ratios + _LOG_STEP_WEIGHTS)

    @property
    def total(self) -> float:
        return float(np.logaddexp.reduce(self.log_weights))

    def shrinkage(self, chance: float, doubt: float) -> Shrinkage:
        log_odds = math.log(chance / (1 - chance))
        variance, share = DROPPED, self._posterior(log_odds)[1:] @ self._kept(self.variances)
        if share >= _LEAST_KEPT:
            variance = math.exp(np.interp(share, self._kept(_VARIANCES), np.log(_VARIANCES)))
        # Each axis's posterior variance: under the stand-in, the spike, and each of the slab's.
        priors = np.r_[variance, 0, self.variances][:, None]
        spreads = priors / (1 + priors * self.precisions)
        errors = spreads[1:] + self.squared_scores * np.square(spreads[1:] - spreads[0])
        left_out = self._posterior(log_odds + math.log(doubt)) @ errors - spreads[0]
        return Shrinkage(variance, self.axes * np.sqrt(np.maximum(left_out, 0)))

    def _posterior(self, log_odds: float) -> FloatArray:
        """The chance of no effect, and then of each variance."""
        return np.asarray(special.softmax(np.append(-log_odds, self.log_weights)))

    def _kept(self, variances: FloatArray) -> FloatArray:
        """The share of the group's estimate that a normal prior of each variance keeps."""
        ratios, sizes = variances[:, None] * self.precisions, self.squared_scores + self.precisions
        return np.asarray(ratios / (1 + ratios) @ sizes / sizes.sum())
