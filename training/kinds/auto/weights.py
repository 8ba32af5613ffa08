"""Weights for candidates, from their scores on claims that they were not fitted to."""

import numpy as np
from scipy import optimize, special

from lossdist.arrays import FloatArray

# A likelihood ratio is trusted only to this power, since every candidate is somewhat wrong.
_TRUST = 0.4
_DRAWS = 4000
# Each member costs time in every quote.
_MOST_MEMBERS, _LEAST_WEIGHT = 6, 0.03
_LEAST_STACKED = 0.1
# In the log score. A second network makes a batch about a third slower.
_LEAST_GAIN = 0.002


def plausible_weights(losses: FloatArray, counts: FloatArray) -> FloatArray:
    """Share the weight among all that the claims can't tell apart. `losses` is (candidate, row).

    This is pseudo-BMA+ (Yao, Vehtari, Simpson and Gelman 2018): weights from the total scores,
    averaged over the sampling error of those totals.
    """
    gaps = losses - losses[(losses @ counts).argmin()]
    centred = (gaps - (gaps @ counts)[:, None] / counts.sum()) * counts
    variances, axes = np.linalg.eigh(centred @ centred.T)
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    totals = gaps @ counts + np.random.default_rng(0).normal(size=(_DRAWS, len(gaps))) @ root
    weights = special.softmax(-_TRUST * totals, axis=1).mean(axis=0)
    # Taking the cut from every weight keeps them continuous in the claims.
    ranked = np.append(np.sort(weights)[::-1], np.zeros(_MOST_MEMBERS))
    kept = np.maximum(weights - min(max(ranked[_MOST_MEMBERS], _LEAST_WEIGHT), ranked[0] / 2), 0)
    return np.asarray(kept / kept.sum())


def best_only(losses: FloatArray, counts: FloatArray) -> FloatArray:
    return np.asarray(np.eye(len(losses))[(losses @ counts).argmin()])


def stacked_weights(probabilities: FloatArray, counts: FloatArray) -> FloatArray:
    """The blend with the best log score; or the best member, if it is nearly as good alone."""
    counts = counts / counts.sum()

    def loss(shares: FloatArray) -> tuple[float, FloatArray]:
        # Adding their sum makes the best shares add up to one with no constraint.
        blend = shares @ probabilities + 1e-300
        return float(shares.sum() - counts @ np.log(blend)), 1 - probabilities @ (counts / blend)

    allowed = np.ones(len(probabilities))
    while True:
        bounds = [(1e-9 * each, each) for each in allowed]
        found = optimize.minimize(loss, allowed / allowed.sum(), jac=True, bounds=bounds, tol=1e-12)
        shares = np.asarray(found.x / found.x.sum())
        members = np.flatnonzero(allowed)
        slightest = members[shares[members].argmin()]
        if shares[slightest] >= _LEAST_STACKED:
            break
        allowed[slightest] = 0
    alone = best_only(-np.log(probabilities + 1e-300), counts)
    return shares if loss(alone)[0] - loss(shares)[0] >= _LEAST_GAIN else alone
