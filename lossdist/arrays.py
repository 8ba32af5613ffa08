"""Array types, and the checks on arguments that every measure shares."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lossdist.errors import DistributionError

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def as_points(values: ArrayLike, risks: int) -> FloatArray:
    """Shape `values` for the kernels: one row shared by all risks, or a row for each."""
    points = np.array(values, dtype=np.float64, order="C", ndmin=2)
    if points.ndim != 2 or len(points) not in (1, risks):
        raise DistributionError(
            f"Expected one list, or one for each of {risks} risks; got shape {points.shape}."
        )
    return points


def require(allowed: BoolArray, values: FloatArray, rule: str) -> None:
    """Refuse the first of `values` that is not `allowed`."""
    if not allowed.all():
        raise DistributionError(f"{rule}; got {values[~allowed][0]}.")
