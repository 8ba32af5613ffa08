"""Finding the rating factors that all but give the target away, such as paid beside incurred."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from riskdata.schema import Schema
from riskdata.text import show
from tailquote.messages import mention

Floats = NDArray[np.float64]

_MOST_ROWS = 100_000
_FEWEST_ROWS = 50
_BANDS = 20
_MOST_EXPLAINED = 0.75
_MOST_EQUAL = 0.25
_FEWEST_EQUAL_AMOUNTS = 20  # a count often equals a flag, and a capped claim its limit


def leakage_warnings(schema: Schema, risks: Floats, amounts: Floats, target: str) -> Iterator[str]:
    """A warning for each factor that gives the target away. `risks` are encoded by `schema`."""
    if len(amounts) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(len(amounts), _MOST_ROWS, replace=False)
        risks, amounts = risks[rows], amounts[rows]
    if len(amounts) < _FEWEST_ROWS or amounts.min() == amounts.max():
        return
    # Ranks, so that one large claim decides nothing.
    _, index, counts = np.unique(amounts, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[index]
    for feature, values in zip(schema.features, risks.T, strict=False):
        if feature.kind == "categorical":
            evidence = _explains(values.astype(np.intp), ranks)
        elif feature.role == "factor":
            evidence = _equals(values, amounts) or _explains(_bands(values), ranks)
        else:
            continue
        if evidence:
            yield (
                f"{show(feature.name)} all but gives {show(target)} away: it {evidence}. If it is "
                "not known when a risk is quoted, the model and its scores are worthless: leave "
                f"it out of {mention('features')}, or list it under {mention('schema.exclude')}."
            )


def _equals(values: Floats, amounts: Floats) -> str | None:
    """Describe a factor that often equals the target, as paid equals incurred on closed claims."""
    equal = (amounts > 0) & np.isclose(values, amounts, rtol=1e-4, atol=0)
    share = equal.sum() / max(np.count_nonzero(amounts > 0), 1)
    if share < _MOST_EQUAL or len(np.unique(amounts[equal])) < _FEWEST_EQUAL_AMOUNTS:
        return None
    return f"is the same in {share:.0%} of the claims"


def _bands(values: Floats) -> NDArray[np.intp]:
    seen = values[~np.isnan(values)]
    shares = np.linspace(0, 1, _BANDS + 1)
    # NaN sorts after every number, so the missing fall in one band more.
    return np.searchsorted(np.unique(np.quantile(seen, shares)) if len(seen) else [], values)


def _explains(groups: NDArray[np.intp], ranks: Floats) -> str | None:
    """Describe a factor whose groups explain nearly all of the target's ranks.

    The measure is the adjusted R squared, which many small groups do not inflate.
    """
    sizes = np.bincount(groups)
    freedom = len(ranks) - np.count_nonzero(sizes)
    if freedom < len(ranks) / 2:
        return None
    means = np.bincount(groups, ranks) / np.maximum(sizes, 1)
    explained = 1 - np.square(ranks - means[groups]).sum() / freedom / ranks.var(ddof=1)
    if explained < _MOST_EXPLAINED:
        return None
    return f"alone explains {explained:.0%} of how the rows rank"
