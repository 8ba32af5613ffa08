"""Undoing the rounding of amounts, which a flexible density would take for spikes."""

from dataclasses import replace

import numpy as np

from lossdist.arrays import BoolArray, FloatArray
from training.data.claims import Claims

_ROUND_SHARE = 0.8
# A finer step than this, relative to a small claim, is below what any model here resolves.
_FINEST = 0.005


def unrounded(claims: Claims, rows: BoolArray, seed: int) -> Claims:
    """Spread those of `rows` that are round evenly over their rounding step, keeping the mean."""
    step = rounding_step(claims.amount[rows]) if rows.any() else None
    if step is None:
        return claims
    room = np.minimum(step / 2, 0.999 * (claims.amount - claims.truncation))
    shift = room * np.random.default_rng([seed, 3]).uniform(-1, 1, len(claims))
    return replace(claims, amount=claims.amount + shift * (rows & _multiples(claims.amount, step)))


def rounding_step(amounts: FloatArray) -> float | None:
    """The largest round step that divides most of the amounts, if it is coarse enough to matter."""
    small, middle = np.quantile(amounts, [0.1, 0.5])
    decades = np.arange(np.floor(np.log10(middle)), np.log10(_FINEST * small) - 1, -1)
    for step in np.outer(10**decades, [5, 2.5, 2, 1]).ravel():
        if step >= _FINEST * small and _multiples(amounts, step).mean() >= _ROUND_SHARE:
            return float(step)
    return None


def _multiples(amounts: FloatArray, step: float) -> BoolArray:
    steps = amounts / step
    return np.asarray(np.abs(steps - steps.round()) < 1e-6)
