"""A book's rows in groups, by the levels of a factor or by bands of a number."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskdata.schema import MISSING_LABEL

Numbers = NDArray[np.float64]

_ENDS = (0.001, 0.01, 0.99, 0.999)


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

    Half split the rows evenly and half split their range, so a long, thin tail has bands too.
    """
    seen = values[~np.isnan(values)]
    distinct = np.unique(seen)
    if len(distinct) <= count:
        return distinct
    ends = np.quantile(seen, _ENDS, method="higher")
    shares = np.linspace(0, 1, count // 2 + 1)[1:-1]
    inner = distinct[(distinct >= ends[0]) & (distinct <= ends[-1])]
    found = [np.quantile(each, shares, method="higher") for each in (seen, inner)]
    # The value after a very common one starts a band, so that the common one is alone in its own.
    common = np.flatnonzero(np.unique(seen, return_counts=True)[1][:-1] > len(seen) / count)
    starts = np.unique([*found[0], *found[1], *(ends if count > 12 else ())])
    gaps = np.gradient(starts) if len(starts) > 1 else np.abs(starts) + 1
    units = 10.0 ** np.floor(np.log10(gaps))
    rounded = [float(f"{each:.12g}") for each in np.round(starts / units) * units]
    starts = np.unique([distinct[0], *rounded, *distinct[common], *distinct[common + 1]])
    starts = starts[starts >= distinct[0]]
    return np.asarray(starts[np.unique(band_of(distinct, starts))])
