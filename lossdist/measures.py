"""Risk measures, written once for every family. A moment that does not exist is infinite."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lossdist.arrays import FloatArray, as_points, require
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.kernels import batch


@dataclass(frozen=True, eq=False)
class LayerCost:
    """What layers pay on one claim, with a row for each risk and a column for each layer."""

    expected_loss: FloatArray
    std_dev: FloatArray
    attachment_probability: FloatArray
    """P(Y > attachment): the layer pays something."""
    exhaustion_probability: FloatArray
    """P(Y >= attachment + limit): the layer pays in full."""


def mean(claims: Distribution) -> FloatArray:
    """The expected claim of each risk."""
    return claims.stop_loss(0.0)[:, 0]


def tail_value_at_risk(claims: Distribution, levels: ArrayLike) -> FloatArray:
    """The average of the quantiles above each level."""
    points = as_points(levels, len(claims))
    value_at_risk = claims.quantile(points)
    # Averaging the claims above the quantile instead would miscount a point mass that it sits on.
    return value_at_risk + claims.stop_loss(value_at_risk) / (1 - points)


def layer_cost(claims: Distribution, attachments: ArrayLike, limits: ArrayLike) -> LayerCost:
    """Price each `limit xs attachment`. An infinite limit is an unlimited layer."""
    starts, widths = as_points(attachments, len(claims)), as_points(limits, len(claims))
    require((starts >= 0) & (starts < np.inf), starts, "An attachment must be finite and 0 or more")
    require(widths > 0, widths, "A limit must be above 0")
    if starts.shape[1] != widths.shape[1]:
        raise DistributionError(
            f"Each layer needs an attachment and a limit; got {starts.shape[1]} attachments and "
            f"{widths.shape[1]} limits."
        )
    out = np.empty((4, len(claims), starts.shape[1]))
    batch.layers(claims.layout, claims.table, starts, widths, out)
    return LayerCost(out[0], out[1], out[2], out[3])


def limited_expected_value(claims: Distribution, limits: ArrayLike) -> FloatArray:
    """E[min(Y, limit)]."""
    return layer_cost(claims, np.zeros(np.shape(limits)), limits).expected_loss


def increased_limit_factor(
    claims: Distribution, limits: ArrayLike, basic_limit: float
) -> FloatArray:
    """The cost of cover up to each limit, relative to cover up to the basic limit."""
    return limited_expected_value(claims, limits) / limited_expected_value(claims, basic_limit)
