"""Risk measures, written once for every family. A moment that does not exist is infinite."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from lossdist.arrays import FloatArray, as_points
from lossdist.distribution import Distribution, LayerCost, Questions

__all__ = [
    "LayerCost",
    "Losses",
    "increased_limit_factor",
    "layer_cost",
    "limited_expected_value",
    "mean",
    "summary",
    "tail_value_at_risk",
]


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


def summary(claims: Losses, asked: Questions) -> FloatArray:
    """For each risk: its mean, quantiles, TVaR, CDF, and each field of `LayerCost` in turn."""
    if isinstance(claims, Distribution) and asked.are_meaningful():
        return claims.summary(asked)
    columns = [
        mean(claims)[:, None],
        claims.quantile(asked.levels),
        tail_value_at_risk(claims, asked.tail_levels),
        claims.cdf(asked.amounts),
        *vars(layer_cost(claims, asked.attachments, asked.limits)).values(),
    ]
    return np.hstack(columns)
