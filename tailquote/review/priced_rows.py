"""The rows that are reviewed, each with its actual cost and a model's price for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lossdist import measures
from lossdist.arrays import FloatArray
from riskdata.encoding.encoder import UnknownLevels
from riskdata.table import Table
from tailquote.errors import TailquoteError
from tailquote.quoting.frequency_severity import NamedModel

_CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class ObservedRows:
    table: Table
    actual: FloatArray
    """Each row's cost or its number of claims, times its weight."""
    exposure: FloatArray
    """What a row's price is multiplied by, to be set beside `actual`."""
    weight: FloatArray
    """What a price from a column is multiplied by, since that is for the row's own exposure."""
    above: FloatArray | None = None
    """What each row's claim had to exceed, if any had to."""


def mean_prices(
    models: Sequence[NamedModel], rows: ObservedRows, unknown_levels: UnknownLevels
) -> FloatArray:
    """Each row's expected figure: its exposure, times the product of the models' means."""
    prices = rows.exposure.copy()
    for model in models:
        risks = model.predictor.encoder.encode_table(rows.table, unknown_levels).matrix
        for start in range(0, len(risks), _CHUNK):
            own = slice(start, start + _CHUNK)
            claims = model.predictor.distribution(risks[own])
            if rows.above is not None:
                claims = claims.given(lower=np.where(rows.above[own] > 0, rows.above[own], -np.inf))
            prices[own] *= measures.mean(claims)
        if not np.isfinite(prices).all():
            raise TailquoteError(
                f"{model.name}@{model.version} has an infinite mean, so its prices can't be "
                "totalled."
            )
    return prices
