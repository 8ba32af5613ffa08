"""The rows whose amount says nothing of a claim's size: blanks and recoveries."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


def unusable_amounts(amounts: NDArray[np.float64]) -> Iterator[tuple[NDArray[np.bool_], str]]:
    """Each kind of such row, and what its amount is. Zero is a nil claim, and is usable."""
    yield np.isnan(amounts), "missing"
    yield amounts < 0, "negative"
