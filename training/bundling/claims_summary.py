"""What a bundle keeps of its training book."""

import math

import numpy as np

from lossdist import measures
from lossdist.arrays import FloatArray, IntArray
from lossdist.distribution import Distribution
from model_registry.diagnostics import Background
from model_registry.experience import Experience
from training.data.claims import Claims

_BACKGROUND_RISKS, _SAMPLE_RISKS = 50, 500
_EXACT_AMOUNTS, _MERGED_CELLS = 5000, 2000


def summarise_claims(
    served: Distribution, inspected: Claims, claims: Claims
) -> tuple[Background, Experience]:
    """A bundle's sample risks and claims. `served` is for `inspected`: all `claims` unless many."""
    price = measures.mean(served)
    price = price if np.isfinite(price).all() else served.quantile(0.9)[:, 0]
    sample = _spread(price, inspected, _SAMPLE_RISKS)

    distinct, rank = np.unique(claims.amount, return_inverse=True)
    small = max(len(distinct) - _EXACT_AMOUNTS, 0)
    width = math.ceil(small / _MERGED_CELLS) or 1
    _, first, cell = np.unique(
        np.where(rank < small, rank // width, rank), return_index=True, return_inverse=True
    )
    weights = np.bincount(cell, claims.weight)
    # Measured from one of the cell's own amounts, so that an exact one stays exact.
    anchor = claims.amount[first]
    amounts = anchor + np.bincount(cell, claims.weight * (claims.amount - anchor[cell])) / weights
    return _risks(inspected, _spread(price, inspected, _BACKGROUND_RISKS)), Experience(
        amounts=amounts.tolist(),
        weights=weights.tolist(),
        counts=np.bincount(cell).tolist(),
        censored=np.bincount(cell[claims.censored], minlength=len(first)).tolist(),
        sample=_risks(inspected, sample),
        thresholds=inspected.truncation[sample].tolist(),
    )


def _spread(price: FloatArray, claims: Claims, count: int) -> IntArray:
    """Rows at even steps of weight, from the cheapest risk to the dearest."""
    order = np.argsort(price, kind="stable")
    reached = np.cumsum(claims.weight[order]) / claims.weight.sum()
    return order[np.searchsorted(reached, (np.arange(count) + 0.5) / count)]


def _risks(claims: Claims, rows: IntArray) -> Background:
    risks = claims.risks[rows].tolist()
    return Background(
        risks=tuple(tuple(None if math.isnan(x) else x for x in risk) for risk in risks)
    )
