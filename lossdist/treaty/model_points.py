"""A few risks, weighted to stand for a large portfolio in one layer.

The shape of the layer's claims takes hundreds of evaluations for each risk. So it is read from
model points, whose weights are then raked until their expected claims, total losses, mean and
second moment are those of the whole portfolio. Their claims above amounts inside the layer
are raked likewise, to those of a larger pool of risks. Nothing here is random.
"""

from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.policy import Payments
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.portfolio import FIRST, REACH, Portfolio, weighted

_NEWTON_STEPS = 40
_POOL = 4096
_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class ModelPoints:
    risks: IntArray
    weights: FloatArray
    """The expected claims that each stands for."""
    halves: FloatArray
    """Two more rows of weights, each on half of the points, to show the error."""


def choose_points(
    portfolio: Portfolio, layer: TreatyLayer, moments: FloatArray, most: int
) -> ModelPoints:
    """Pick risks to stand for the book, by their rows of `Portfolio.moments` for the layer."""
    risks = np.flatnonzero(portfolio.expected_claims > 0)
    counts = portfolio.expected_claims
    if len(risks) < len(portfolio):  # For millions of risks, a copy is worth avoiding.
        counts, moments = counts[risks], moments[risks]
    if len(risks) <= most:
        return ModelPoints(risks, counts, np.stack([counts, counts]))

    totals = weighted(counts, moments)
    usable = (totals > 0) & (totals < np.inf)
    shares = moments[:, usable] / totals[usable]
    # A risk is as likely to be picked as it matters to any of the totals.
    importance = shares.sum(axis=1) + 0.25 / counts.sum()
    reach = np.maximum(moments[:, REACH], 1e-300)
    room = np.minimum(portfolio.policy_limits[risks] - layer.attachment, layer.limit)
    order = np.lexsort((reach, moments[:, FIRST] / reach, room))
    typical = totals[FIRST] / max(totals[REACH], 1e-300)
    halves, pool, pooled = np.zeros((2, len(risks))), None, max(_POOL, 4 * most)
    for half, offset in zip(halves, (0.21, 0.64), strict=True):
        if pool is None or len(risks) > pooled:
            pool, weights = order, counts[order]
            if len(risks) > pooled:
                at, weights = _sample(weights, importance[pool], shares[pool], pooled, offset)
                pool = pool[at]
            shape = _shape(portfolio.payments(risks[pool]), weights, layer, typical)
        known = np.hstack([shares[pool], shape])
        at, raked = _sample(weights, importance[pool], known, min(most // 2, len(pool) - 1), offset)
        half[pool[at]] = raked
    picked = np.flatnonzero(halves.any(axis=0))
    return ModelPoints(risks[picked], halves[:, picked].mean(axis=0), halves[:, picked])


def _shape(
    payments: Payments, weights: FloatArray, layer: TreatyLayer, typical: float
) -> FloatArray:
    """Each risk's part, for one claim, of the claims that exceed amounts spread over the layer."""
    amounts = np.append(typical * 2.0 ** np.arange(-3, 5), layer.limit * np.arange(1, 9) / 9)
    chances = payments.survival(layer.attachment + amounts[amounts < layer.limit])
    totals = weights @ chances
    material = totals > 1e-3 * totals.max()
    return np.asarray(chances[:, material] / totals[material])


def _sample(
    weights: FloatArray, importance: FloatArray, shares: FloatArray, size: int, offset: float
) -> tuple[IntArray, FloatArray]:
    """Risks taken at even intervals along the list, and their raked weights."""
    chances = _chances(weights * importance, size)
    at = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + offset), prepend=0.0) > 0)
    return at, _raked(weights[at] / chances[at], shares[at])


def _chances(sizes: FloatArray, wanted: int) -> FloatArray:
    """Chances in proportion to size, but at most 1, that add up to `wanted`."""
    largest = np.sort(sizes)[::-1]
    rest = np.cumsum(largest[::-1])[::-1][:wanted]
    scales = (wanted - np.arange(wanted)) / rest
    first_below_one = np.argmax(scales * largest[:wanted] <= 1)
    return np.asarray(np.minimum(sizes * scales[first_below_one], 1.0))


def _raked(weights: FloatArray, shares: FloatArray) -> FloatArray:
    """Nearby positive weights under which each column of `shares` adds up to 1.

    The columns are nearly dependent, so each may miss a little sooner than distort the weights.
    """
    sizes = np.sqrt(np.maximum(weights @ shares**2, 1e-300))
    columns, targets = shares / sizes, 1 / sizes
    exponents = np.zeros(len(targets))
    for _ in range(_NEWTON_STEPS):
        raked = weights * np.exp(columns @ exponents)
        curvature = columns.T * raked @ columns + _SLACK * np.eye(len(targets))
        step = np.linalg.solve(curvature, targets - raked @ columns - _SLACK * exponents)
        largest = np.abs(columns @ step).max()
        if largest < 1e-10:
            break
        exponents += step / max(1.0, largest)
    return np.asarray(raked)
