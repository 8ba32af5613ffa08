"""Log-likelihoods of shapes and tails, with gradients in closed form, for claims of known size.

Most of a default fit is spent here, and autograd takes several times as long.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from lossdist.arrays import FloatArray
from training.laws.base import Head, Role
from training.laws.batch import Batch
from training.laws.mixture import LOG_SQRT_2PI
from training.laws.shapes import WALL_SD, ShapeHead
from training.laws.tail import LEAST_LOGIT, IndexPrior, TailHead

Gradients = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""A function from (output, row) to each row's log-likelihood, up to a constant, and gradient."""


def closed_form(head: Head, batch: Batch, claims: float) -> Gradients | None:
    """The gradients, or None if autograd is needed. This many `claims` share the restraint."""
    if batch.is_complete and isinstance(head, ShapeHead):
        return _ShapeGradients(head, batch.amount.numpy(), 1 / claims)
    if batch.is_complete and isinstance(head, TailHead) and head.prior:
        is_body_fixed = all(output.role is Role.FIXED for output in head.body.outputs)
        return partial(_tail, head, head.prior, batch.amount.numpy()) if is_body_fixed else None
    return None


def single_form(head: Head, batch: Batch, claims: float) -> Gradients | None:
    """`closed_form` for outputs in single precision, if the head is a shape."""
    if batch.is_complete and isinstance(head, ShapeHead):
        return _ShapeGradients(head, batch.amount.numpy(), 1 / claims, np.float32)
    return None


class _ShapeGradients:
    def __init__(
        self, head: ShapeHead, amounts: FloatArray, restraint_weight: float, dtype: type = float
    ) -> None:
        self._head, self._restraint_weight = head, float(restraint_weight)
        self._logs: FloatArray = np.log(amounts).astype(dtype)
        self._to_components: FloatArray = head.to_components.numpy().astype(dtype)

    def __call__(self, outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        head, count = self._head, len(self._to_components)
        (least, most), gradients = map(float, head.spreads), np.empty_like(outputs)
        location, asked, log_odds = head.components(outputs)
        log_spread = asked.clip(least, most)
        precision = np.exp(-log_spread)
        z = (self._logs - location) * precision

        # Each component's log density in z, and minus its slopes in z and in the log spread.
        heights, pulls = -0.5 * z * z - LOG_SQRT_2PI, z.copy()
        stretches = 1 - z * z
        if head.index:
            index, growth = _index(head.index, outputs[-1])
            heights[-1], pulls[-1], in_log_shape = _burr(z[-1], index * precision[-1])
            stretches[-1] = 1 - z[-1] * pulls[-1] + in_log_shape

        log_total, weights = _softmax(log_odds)
        values, owned = _softmax(log_odds + heights - log_spread)
        if head.index:
            gradients[-1] = owned[-1] * in_log_shape * growth
        beyond = head.beyond_wall(asked)
        wall = self._restraint_weight * beyond
        slopes = (
            owned * pulls * precision,
            -owned * stretches * (asked == log_spread) - wall / WALL_SD,
            owned - weights,
        )
        gradients[:count] = self._to_components @ np.concatenate(slopes)
        return values - log_total - self._logs - 0.5 * (wall * beyond).sum(0), gradients


def _tail(
    head: TailHead, prior: IndexPrior, amounts: FloatArray, outputs: FloatArray
) -> tuple[FloatArray, FloatArray]:
    stretch, log_scale, log_odds, logit = outputs[-4:]
    floor, gradients = head.start.floor, np.zeros_like(outputs)
    excess = amounts - floor - (head.start.threshold - floor) * np.exp(stretch)
    values, rows = -_softplus(log_odds), np.flatnonzero(excess > 0)
    gradients[-2] = (excess > 0) - np.exp(log_odds + values)
    index, growth = _index(prior, logit[rows])
    height, pull, in_log_index = _burr(z := np.log(excess[rows]) - log_scale[rows], index)
    values[rows] += log_odds[rows] + height - z - log_scale[rows]
    gradients[-3, rows], gradients[-1, rows] = pull, in_log_index * growth
    return values, gradients


def _index(prior: IndexPrior, logit: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A tail index, and the slope of its logarithm."""
    share = 1 / (1 + np.exp(-logit.clip(min=LEAST_LOGIT)))
    return prior.ceiling * share, (1 - share) * (logit >= LEAST_LOGIT)


def _softplus(x: FloatArray) -> FloatArray:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _burr(z: FloatArray, shape: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The log density of z, where exp(z) is generalised Pareto of this shape.

    Then minus its slope in z, and its slope in the log of the shape.
    """
    x = z + np.log(shape)
    softplus, power = _softplus(x), 1 + 1 / shape
    fall = power * np.exp(x - softplus)
    return z - power * softplus, fall - 1, softplus / shape - fall


def _softmax(logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The log of the total over the first axis, and each one's share of it."""
    highest = logs.max(0)
    powers = np.exp(logs - highest)
    total = powers.sum(0)
    return highest + np.log(total), powers / total
