"""Draws for every row of a table, a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from lossdist.sampling import Sampler
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.quantity import quantity_of
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.simulation import draw
from tailquote.tables.tally import WarningTally

MOST_DRAWS = 100_000_000
"""The most draws in a frame, which unlike a file is held in memory."""
_CHUNK_DRAWS = 500_000
_CHUNK_RISKS = 20_000


@dataclass(eq=False)
class Simulations:
    """Draws in chunks, with the columns `risk` and `draw`, both from 1, and the amount or count."""

    predictor: Predictor
    risks: Encoded
    count: int
    seed: int
    basis: RequestedFigures
    tally: WarningTally = field(default_factory=WarningTally)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        sampler, step = Sampler(self.seed), min(max(_CHUNK_DRAWS // self.count, 1), _CHUNK_RISKS)
        outcome = quantity_of(self.predictor.manifest).draw_column
        for start in range(0, max(len(self.risks.matrix), 1), step):
            chunk = self.risks.rows(start, start + step)
            draws = draw(self.predictor, chunk, self.count, sampler, self.basis)
            self.tally.add(draws.warnings.values())
            risk, number = np.indices(draws.amounts.shape).reshape(2, -1) + 1
            yield pl.DataFrame(
                {"risk": start + risk, "draw": number, outcome: draws.amounts.ravel()}
            )
