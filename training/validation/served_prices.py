"""A served model's prices for some of its training risks, as one factor is varied."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from training.data.claims import Claims

RISKS = 200
_LAYER_LEVELS = (0.9, 0.99)


@dataclass(frozen=True, eq=False)
class ServedPrices:
    distribution: Callable[[FloatArray], Distribution]
    risks: FloatArray
    """Encoded risks, drawn evenly by exposure."""
    mean_limit: float
    """What claims are limited to: infinity, unless their mean is infinite."""
    layer: tuple[float, float] | None
    """An attachment and a limit, between about the 90% and 99% points of the paid claims."""

    @classmethod
    def of(
        cls, distribution: Callable[[FloatArray], Distribution], claims: Claims, *, is_money: bool
    ) -> "ServedPrices":
        order = np.random.default_rng(0).permutation(len(claims))
        reached = np.cumsum(exposures(claims)[order])
        steps = (np.arange(RISKS) + 0.5) / RISKS * reached[-1]
        risks = claims.risks[
            np.random.default_rng(1).permutation(order[np.searchsorted(reached, steps)])
        ]
        is_finite = np.isfinite(measures.mean(distribution(risks))).all()
        layer = None
        if is_money:
            paid = claims.take(claims.amount > 0).quantile(np.array(_LAYER_LEVELS))
            low, high = (float(f"{each:.2g}") for each in paid)
            layer = (low, high - low) if high > low else None
        return cls(distribution, risks, math.inf if is_finite else claims.amount.max(), layer)

    def means(self, claims: Distribution) -> FloatArray:
        if math.isinf(self.mean_limit):
            return measures.mean(claims)
        return measures.limited_expected_value(claims, self.mean_limit)[:, 0]

    def figures(self, claims: Distribution) -> FloatArray:
        """Each risk's mean, and any layer's cost beside it."""
        costs = [claims.layers(*np.array(self.layer)[:, None]).expected_loss] if self.layer else []
        return np.column_stack([self.means(claims), *costs])

    def varied(self, factor: int, values: FloatArray, count: int = RISKS) -> FloatArray:
        """The first risks, all with the first of these values, then with the second, and so on."""
        risks = np.tile(self.risks[:count], (len(values), 1))
        risks[:, factor] = np.repeat(values, count)
        return risks

    def along(self, factor: int, values: FloatArray, count: int = RISKS) -> FloatArray:
        """The risks' average `figures`, with a row for each value of the factor."""
        figures = self.figures(self.distribution(self.varied(factor, values, count)))
        return np.asarray(figures.reshape(len(values), count, -1).mean(axis=1))


def exposures(claims: Claims) -> FloatArray:
    return claims.weight * claims.exposure * claims.counts
