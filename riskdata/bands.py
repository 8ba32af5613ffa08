"""A book's rows in groups, by the levels of a factor or by bands of a number."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskdata.schema import MISSING_LABEL

Numbers = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class FactorBands:
    factor: str
    labels: list[str]
    groups: NDArray[np.int64]
    """Each row's position among the labels."""

    @classmethod
    def of_numbers(
        cls, factor: str, values: Numbers, starts: Numbers, spell: Callable[[float], str]
    ) -> "FactorBands":
        """Bands that each run from one of `starts` to the next, named by the values in them."""
        seen = np.sort(values[~np.isnan(values)])
        firsts = np.searchsorted(seen, starts)
        spans = zip(seen[firsts], seen[np.append(firsts[1:], len(seen)) - 1], strict=True)
        labels = [" to ".join(dict.fromkeys(map(spell, span))) for span in spans]
        return cls(factor, [*labels, MISSING_LABEL], band_of(values, starts))

    def totals(self, values: Numbers) -> Numbers:
        return np.asarray(np.bincount(self.groups, values, len(self.labels)), dtype=np.float64)


def band_of(values: Numbers, starts: Numbers) -> NDArray[np.int64]:
    """Each value's band. The first takes any lower value, and the missing have one more."""
    found = np.maximum(np.searchsorted(starts, values, side="right") - 1, 0)
    return np.where(np.isnan(values), len(starts), found)


def band_starts(values: Numbers, count: int) -> Numbers:
    """The round numbers that start about `count` bands, none of them empty.

    They are even on a scale halfway between the rows and their distinct values. So a long, thin
    tail has bands too, and a very common value has one to itself.
    """
    distinct, rows = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(distinct) <= count:
        return distinct
    shares = (rows / rows.sum() + 1 / len(distinct)) / 2
    before = np.cumsum(shares) - shares
    # The ends are split further, since that is where prices are most extreme.
    steps = np.append(np.arange(1, count) / count, np.array([0.25, count - 0.25]) / count)
    places = np.unique(np.minimum(np.searchsorted(before, steps), len(distinct) - 1))
    common = np.flatnonzero(shares[:-1] > 1 / count)
    found = distinct[places]
    units = 10.0 ** np.floor(np.log10(np.gradient(np.append(distinct[0], found))[1:]))
    rounded = [float(f"{each:.12g}") for each in np.round(found / units) * units]
    starts = np.unique([distinct[0], *rounded, *distinct[common], *distinct[common + 1]])
    starts = starts[starts >= distinct[0]]
    return np.asarray(starts[np.unique(band_of(distinct, starts))])
