"""Finding a rating factor that no claim exceeds, which is likely a sum insured."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from riskdata.columns.checks import ROUNDING
from riskdata.schema import Schema
from riskdata.text import show
from tailquote.messages import mention

_BAND = 0.75
_FEWEST_AT_BOUND, _FEWEST_MISSING = 3, 5


def bound_warnings(
    schema: Schema,
    risks: NDArray[np.float64],
    amounts: NDArray[np.float64],
    censored: NDArray[np.bool_],
) -> Iterator[str]:
    """A warning for each factor that bounds the claims. `risks` are encoded by `schema`."""
    if schema.sum_insured:
        return
    for feature, values in zip(schema.features, risks.T, strict=False):
        if feature.kind == "numeric" and (feature.role, feature.unit) == ("factor", "number"):
            known = (amounts > 0) & ~np.isnan(values)
            # Claims that are censored at a factor go on beyond it: it is a policy limit.
            is_limit = (censored & (amounts >= values * (1 - ROUNDING))).any()
            if not is_limit and _bounds(values[known], amounts[known]):
                yield (
                    f"No claim exceeds its {show(feature.name)}, though many come close or reach "
                    "it. The model does not know that, and charges for cover above it. If it is "
                    f"the most that a risk can lose, give {mention('sum_insured', feature.name)}. "
                    "If it is a policy limit that cut larger claims short, give "
                    f"{mention('censored', feature.name)}."
                )


def _bounds(values: NDArray[np.float64], amounts: NDArray[np.float64]) -> bool:
    """Whether the claims stop at the values, rather than dying away somewhere below them."""
    if (amounts > values * (1 + ROUNDING)).any():
        return False
    ratios = amounts / values
    if np.count_nonzero(ratios >= 1 - ROUNDING) >= _FEWEST_AT_BOUND:
        return True
    top = int((ratios > _BAND).sum())
    below = int((ratios > _BAND**2).sum()) - top
    # Thinning out as they do over the last two bands, this many would have been in the next.
    return top * min(top / max(below, 1), 1) >= _FEWEST_MISSING
