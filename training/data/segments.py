"""Splitting a book by one rating factor at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from riskdata.cells.decimal_years import to_iso
from riskdata.schema import MISSING_LABEL, POOL_LABEL, CategoricalFeature, NumericFeature, Schema

_BANDS, _MOST_LEVELS = 5, 200


@dataclass(frozen=True, eq=False)
class FactorBands:
    factor: str
    labels: list[str]
    groups: IntArray
    """Each row's position among the labels."""

    def totals(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self.groups, values, len(self.labels)), dtype=np.float64)


def splits(schema: Schema, risks: FloatArray) -> Iterator[FactorBands]:
    """The rows split by each factor: by level or, for a number, into fifths."""
    for feature, values in zip(schema.features, risks.T, strict=False):
        if feature.kind == "categorical":
            yield _levels(feature, values.astype(np.int64))
        elif schema.is_rated(feature) and not np.isnan(values).all():
            yield _bands(feature, values)


def _levels(feature: CategoricalFeature, codes: IntArray) -> FactorBands:
    """The rows by level, with the rarest pooled. Testing thousands would find faults by chance."""
    if len(feature.levels) <= _MOST_LEVELS:
        return FactorBands(feature.name, list(feature.labels), codes)
    labels = [*feature.levels[:_MOST_LEVELS], POOL_LABEL]
    return FactorBands(feature.name, labels, np.minimum(codes, _MOST_LEVELS))


def _bands(feature: NumericFeature, values: FloatArray) -> FactorBands:
    seen = np.sort(values[~np.isnan(values)])
    tops = np.unique(seen)
    if len(tops) > _BANDS:
        tops = np.unique(np.quantile(seen, np.arange(1, _BANDS + 1) / _BANDS, method="lower"))
    ends = [0, *np.searchsorted(seen, tops, side="right")]
    spans = [dict.fromkeys((seen[start], seen[stop - 1])) for start, stop in pairwise(ends)]
    spell = to_iso if feature.unit == "date" else "{:.8g}".format
    labels = [" to ".join(map(spell, span)) for span in spans]
    # NaN sorts after every number, so the missing fall in one band more.
    return FactorBands(feature.name, [*labels, MISSING_LABEL], np.searchsorted(tops, values))
