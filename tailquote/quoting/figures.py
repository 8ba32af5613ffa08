"""The figures that were asked of some risks, as one table."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.distribution import LayerCost, Questions
from lossdist.measures import Losses, increased_limit_factor, limited_expected_value, summary
from tailquote.quoting.requested import RequestedFigures


@dataclass(frozen=True, eq=False)
class Figures:
    """A row for each risk. The columns are in the order of the properties below."""

    table: FloatArray
    asked: RequestedFigures

    @property
    def mean(self) -> FloatArray:
        return self.table[:, 0]

    @property
    def quantiles(self) -> FloatArray:
        return self._columns[1]

    @property
    def tvar(self) -> FloatArray:
        return self._columns[2]

    @property
    def cdf(self) -> FloatArray:
        return self._columns[3]

    @property
    def layers(self) -> LayerCost:
        return LayerCost(*self._columns[4:8])

    @property
    def limited_expected_values(self) -> FloatArray:
        return self._columns[8]

    @property
    def increased_limit_factors(self) -> FloatArray:
        return self._columns[9]

    @cached_property
    def _columns(self) -> list[FloatArray]:
        asked = self.asked
        lists = (asked.quantiles, asked.tvar, asked.cdf, *[asked.layers] * 4, asked.limits)
        edges = (0, *accumulate(map(len, lists), initial=1), None)
        return [self.table[:, start:stop] for start, stop in pairwise(edges)]


def measure(claims: Losses, asked: RequestedFigures) -> Figures:
    attachments = [layer.attachment for layer in asked.layers]
    limits = [layer.limit for layer in asked.layers]
    table = summary(claims, Questions(asked.quantiles, asked.tvar, asked.cdf, attachments, limits))
    if asked.limits:
        table = np.hstack([table, limited_expected_value(claims, asked.limits)])
        if asked.basic_limit:
            factors = increased_limit_factor(claims, asked.limits, asked.basic_limit)
            table = np.hstack([table, factors])
    return Figures(table, asked)
