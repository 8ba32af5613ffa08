"""Fit a small lognormal mixture to each row of quantiles, by Levenberg-Marquardt.

The loss is the squared gaps in the CDF, each over the chance of a larger claim, as in the
upper-tail Anderson-Darling statistic. So a few large claims can be a type, and a few tiny ones not.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from lossdist.arrays import FloatArray, IntArray

# Closer together in the tails. They reach about 1 in 2,600.
LEVELS = np.sin(np.pi / 2 * (np.arange(40) + 0.5) / 40) ** 2
_SHARES = np.diff(np.sin(np.linspace(0, np.pi / 2, len(LEVELS) + 1)) ** 2)
_EMPHASIS = np.sqrt(0.5 / (1 - LEVELS))
# The pull towards the start. It settles what the quantiles leave open, such as how two types that
# look alike share their weight, so that similar risks get similar types.
_PULL = 1e-5
_FIRST_DAMPING, _LONGEST_STEP, _SETTLED, _MOST_STEPS = 1e-3, 1.0, 1e-3, 40
# For `memberships`: the places in `LEVELS` at which risks are lined up, and how sharply the better
# line-ups are preferred, as a number of claims.
_LINED_UP = np.array([2, 7, 12, 17, 22, 27, 32, 37, 12, 20, 28])
_IS_STRETCHED = np.arange(len(_LINED_UP)) >= 8
_REWEIGHTINGS, _CLAIMS_TO_WEIGH = 3, 15
_LEAST_SPREAD = 1e-6


@dataclass(frozen=True, eq=False)
class Lognormals:
    """A mixture of lognormals for each risk. Each array is (risk, type)."""

    weights: FloatArray
    mu: FloatArray
    sigma: FloatArray

    def cdf(self, logs: FloatArray) -> FloatArray:
        """The CDF at each risk's own log amounts."""
        cdf: FloatArray = (self.weights[:, None] @ special.ndtr(self._scores(logs)))[:, 0]
        return cdf

    def misfit(self, log_quantiles: FloatArray) -> FloatArray:
        """Each risk's largest gap in the CDF, scaled to what it would be at the median."""
        worst: FloatArray = np.abs((self.cdf(log_quantiles) - LEVELS) * _EMPHASIS).max(axis=1)
        return worst

    def memberships(self, own: FloatArray, log_quantiles: FloatArray) -> FloatArray:
        """How this one mixture, fitted to `own`, would share other risks' claims among its types.

        Each risk is lined up with it at several quantiles, with and without stretching, and the
        weights are refitted. The results are averaged by their likelihood, since picking the best
        would jump between similar risks. Gives (risk, type, level).
        """
        stretch = (own.std() + _LEAST_SPREAD) / (log_quantiles.std(axis=1) + _LEAST_SPREAD)
        stretches = np.where(_IS_STRETCHED, stretch[:, None], 1.0)[..., None, None]
        apart = (log_quantiles[:, None] - log_quantiles[:, _LINED_UP, None])[:, :, None]
        scores = (own[_LINED_UP, None, None] + stretches * apart - self.mu.T) / self.sigma.T
        densities = np.exp(-0.5 * scores**2) * (stretches / self.sigma.T) + 1e-30
        weights = self.weights.T
        for _ in range(_REWEIGHTINGS):
            total = weights.swapaxes(-1, -2) @ densities
            shares = weights * densities / total
            weights = shares @ _SHARES[:, None]
        odds = special.softmax(_CLAIMS_TO_WEIGH * np.log(total) @ _SHARES[:, None], axis=1)
        averaged: FloatArray = (odds * shares).sum(axis=1)
        return averaged

    def take(self, risks: IntArray | slice) -> "Lognormals":
        return Lognormals(self.weights[risks], self.mu[risks], self.sigma[risks])

    def _scores(self, logs: FloatArray) -> FloatArray:
        return (logs[:, None] - self.mu[..., None]) / self.sigma[..., None]


def fit_lognormals(log_quantiles: FloatArray, memberships: FloatArray) -> Lognormals:
    """Fit each row of quantiles at `LEVELS`. No row's result depends on the others.

    The fit starts from `memberships`, which gives each level's claims to the types. Its shape is
    (risk, type, level).
    """
    shares = (memberships + 1e-12) * _SHARES
    weights, logs = shares.sum(axis=2), log_quantiles[:, None]
    mu = (shares * logs).sum(axis=2) / weights
    deviations = logs - mu[..., None]
    sigma = np.sqrt((shares * deviations**2).sum(axis=2) / weights)
    # A type that starts as a spike has no gradient to widen it.
    sigma = np.maximum(sigma, np.ptp(log_quantiles, axis=1)[:, None] / 200 + _LEAST_SPREAD)

    # The unknowns are moves from the start, in its own units, so that one damping suits them all.
    moves = _descend(np.log(weights), deviations / sigma[..., None])
    return Lognormals(
        special.softmax(np.log(weights) + moves[:, 0], axis=1),
        mu + sigma * moves[:, 1],
        sigma * np.exp(moves[:, 2]),
    )


def _descend(log_weights: FloatArray, scores: FloatArray) -> FloatArray:
    """The best moves in each type's log weight, mean and log spread: (risk, 3, type)."""
    risks, types, _ = scores.shape
    moves, identity = np.zeros((risks, 3 * types)), np.eye(3 * types)
    damping, moving = np.full(risks, _FIRST_DAMPING), np.ones(risks, dtype=bool)
    loss, gradient, curvature = _local_shape(log_weights, scores, moves)
    for _ in range(_MOST_STEPS):
        damped = curvature + (damping + _PULL)[:, None, None] * identity
        step = np.linalg.solve(damped, gradient)[..., 0]
        length = np.abs(step).max(axis=1)
        # A fit that is nearly exact goes on to finer steps.
        moving &= length > _SETTLED * np.minimum(np.sqrt(loss) * 100 + 1e-3, 1)
        if not moving.any():
            break
        tried = moves - step / np.maximum(length / _LONGEST_STEP, 1)[:, None]
        found = _local_shape(log_weights, scores, tried)
        better = moving & (found[0] < loss)
        for kept, new in zip((moves, loss, gradient, curvature), (tried, *found), strict=True):
            kept[better] = new[better]
        damping *= np.where(better, 0.2, 8.0)
    return moves.reshape(risks, 3, types)


def _local_shape(
    log_weights: FloatArray, scores: FloatArray, moves: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The loss, and half of its gradient and of its Gauss-Newton curvature."""
    heavier, shift, wider = moves.reshape(len(moves), 3, -1, 1).swapaxes(0, 1)
    weights, narrowing = np.exp(log_weights[..., None] + heavier), np.exp(-wider)
    weights /= weights.sum(axis=1, keepdims=True)
    z = (scores - shift) * narrowing
    below = weights * special.ndtr(z)
    cdf = below.sum(axis=1, keepdims=True)
    fall = np.exp(-0.5 * z * z) * (weights / -math.sqrt(2 * math.pi))
    slopes = np.concatenate([below - weights * cdf, fall * narrowing, fall * z], axis=1) * _EMPHASIS
    gaps = (cdf[:, 0] - LEVELS) * _EMPHASIS
    return (
        (gaps * gaps).sum(axis=1) + _PULL * (moves * moves).sum(axis=1),
        slopes @ gaps[..., None] + _PULL * moves[..., None],
        slopes @ slopes.swapaxes(1, 2),
    )
