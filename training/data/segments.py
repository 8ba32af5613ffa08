"""Splitting a book by one rating factor at a time."""

from collections.abc import Iterator

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from riskdata.bands import FactorBands
from riskdata.schema import POOL_LABEL, CategoricalFeature, NumericFeature, Schema

_BANDS, _MOST_LEVELS = 5, 200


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
    starts = np.append(seen[0], seen[np.searchsorted(seen, tops[:-1], side="right")])
    return FactorBands.of_numbers(feature.name, values, starts, feature.label)
