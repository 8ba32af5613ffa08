"""Seeded draws by inverse CDF. No quote rests on them; they are for capital models."""

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.measures import Losses


class Sampler:
    """One stream of draws, which goes on from call to call."""

    def __init__(self, seed: int) -> None:
        # NumPy keeps a bit generator's raw stream from release to release, but not its methods'.
        self._bits = np.random.PCG64(seed)

    def draw(self, claims: Losses, count: int) -> FloatArray:
        """`count` independent draws for each risk, as its row."""
        raw = self._bits.random_raw((len(claims), count))
        return claims.quantile(((raw >> np.uint64(12)) + 0.5) / 2**52)
