"""What claims cost a tower of layers, beside what a model said that they would."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from training.data.claims import Claims
from training.metrics.scores import standard_error

_LEVELS = np.array([0.5, 0.75, 0.9, 0.97, 0.99, 0.998])


@dataclass(frozen=True, eq=False)
class Tower:
    attachments: FloatArray
    limits: FloatArray

    @classmethod
    def of(cls, claims: Claims) -> "Tower":
        """Round layers, from nothing to the largest claim."""
        paid = claims.take(claims.amount > 0)
        tops = [float(f"{amount:.1g}") for amount in paid.quantile(_LEVELS)]
        unit = 10 ** math.floor(math.log10(paid.amount.max()))
        edges = np.array(sorted({0.0, *tops, math.ceil(paid.amount.max() / unit) * unit}))
        return cls(edges[:-1], np.diff(edges))

    def from_the_ground(self) -> "Tower":
        """Layers from nothing to each of these tops, whose costs are the limited means."""
        return Tower(np.zeros_like(self.limits), self.attachments + self.limits)


@dataclass(frozen=True, eq=False)
class LayerCosts:
    """Observed and fitted costs, with a row for each claim and a column for each layer."""

    observed: FloatArray
    fitted: FloatArray
    variance: FloatArray
    reach: FloatArray
    """The model's chance that the layer pays something."""

    @classmethod
    def of(cls, served: Distribution, claims: Claims, tower: Tower) -> "LayerCosts":
        said = measures.layer_cost(served, tower.attachments, tower.limits)
        observed = paid_to_layers(served, claims, tower)
        return cls(observed, said.expected_loss, said.std_dev**2, said.attachment_probability)

    @classmethod
    def joined(cls, parts: Sequence["LayerCosts"]) -> "LayerCosts":
        return cls(
            *(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        )

    def chance(self, at: int, weight: FloatArray, *, reached: bool) -> float:
        """The model's chance of a total in layer `at` as high as that observed, or as low.

        The total is nothing if no claim reaches the layer, and otherwise is taken to be a gamma
        with the right mean and variance. A normal would be far out when few claims are expected.
        """
        total, mean = weight @ self.observed[:, at], weight @ self.fitted[:, at]
        some = -np.expm1(np.log1p(-np.minimum(self.reach[:, at], 1 - 1e-16)).sum())
        if min(some, mean) < 1e-100:
            return float(not reached)
        size = mean / some
        spread = np.square(weight) @ self.variance[:, at] / some - (1 - some) * size**2
        scale = max(spread / size, 1e-12 * size)
        as_low = 1 - some + some * special.gammainc(size / scale, total / scale)
        # If no claim is known to have reached it, its cost is only the model's own guess.
        as_high = some * special.gammaincc(size / scale, total / scale) if reached else 1.0
        return float(min(as_low, as_high))


@dataclass(frozen=True)
class LayerAccuracy:
    attachment: float
    limit: float
    claims: int
    """How many reached the layer."""
    observed: float
    """Cost per claim."""
    expected: float
    actual_to_expected: float | None
    """Observed over expected cost. Null when the model gives the layer away."""
    standard_error: float | None
    """The standard error of that ratio."""


def layer_accuracy(
    observed: FloatArray, fitted: FloatArray, claims: Claims, tower: Tower
) -> tuple[LayerAccuracy, ...]:
    found = []
    for start, width, seen, said in zip(
        tower.attachments.tolist(), tower.limits.tolist(), observed.T, fitted.T, strict=True
    ):
        actual, expected = claims.average(seen), claims.average(said)
        ratio = error = None
        if expected > 1e-12 * actual:
            ratio = actual / expected
            error = standard_error(seen - ratio * said, claims.weight) / expected
        reached = int((claims.amount > start).sum())
        found.append(LayerAccuracy(start, width, reached, actual, expected, ratio, error))
    return tuple(found)


def paid_to_layers(served: Distribution, claims: Claims, tower: Tower) -> FloatArray:
    """What each claim cost each layer. A censored one adds what the model expects above it."""
    attachments, limits = tower.attachments, tower.limits
    paid = np.clip(claims.amount[:, None] - attachments, 0, limits)
    rows = np.flatnonzero(claims.censored)
    if len(rows):
        capped, known = served.take(rows), claims.amount[rows, None]
        left = limits - paid[rows]
        more = measures.layer_cost(capped, np.maximum(known, attachments), np.maximum(left, 1e-300))
        paid[rows] += more.expected_loss / np.maximum(
            capped.survival(np.nextafter(known, 0)), 1e-300
        )
    return paid
