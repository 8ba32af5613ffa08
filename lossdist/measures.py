"""Risk measures, written once for every family. A moment that does not exist is infinite."""

from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from lossdist.arrays import FloatArray, as_points


@dataclass(frozen=True, eq=False)
class LayerCost:
    """What layers pay on one claim, with a row for each risk and a column for each layer."""

    expected_loss: FloatArray
    std_dev: FloatArray
    attachment_probability: FloatArray
    """P(Y > attachment): the layer pays something."""
    exhaustion_probability: FloatArray
    """P(Y >= attachment + limit): the layer pays in full."""


class Losses(Protocol):
    """What the measures need: a `Distribution` of claims, or the `Payments` on them."""

    def __len__(self) -> int: ...
    def cdf(self, amounts: ArrayLike) -> FloatArray: ...
    def quantile(self, levels: ArrayLike) -> FloatArray: ...
    def stop_loss(self, retentions: ArrayLike) -> FloatArray: ...
    def layers(self, attachments: ArrayLike, limits: ArrayLike) -> LayerCost: ...
    def limited_means(self, limits: ArrayLike) -> FloatArray: ...


def mean(claims: Losses) -> FloatArray:
    """The expected claim of each risk."""
    return claims.stop_loss(0.0)[:, 0]


def tail_value_at_risk(claims: Losses, levels: ArrayLike) -> FloatArray:
    """The average of the quantiles above each level."""
    points = as_points(levels, len(claims))
    value_at_risk = claims.quantile(points)
    # Averaging the claims above the quantile instead would miscount a point mass that it sits on.
    return value_at_risk + claims.stop_loss(value_at_risk) / (1 - points)


def layer_cost(claims: Losses, attachments: ArrayLike, limits: ArrayLike) -> LayerCost:
    """Price each `limit xs attachment`. An infinite limit is an unlimited layer."""
    return claims.layers(attachments, limits)


def limited_expected_value(claims: Losses, limits: ArrayLike) -> FloatArray:
    """E[min(Y, limit)]."""
    return claims.limited_means(limits)


def increased_limit_factor(claims: Losses, limits: ArrayLike, basic_limit: float) -> FloatArray:
    """The cost of cover up to each limit, relative to cover up to the basic limit."""
    return limited_expected_value(claims, limits) / limited_expected_value(claims, basic_limit)
