"""Quotes that arrive together share one run of their model's graph.

Most of a run's cost is the same for one risk as for a dozen. A quote waits for others only for a
few turns of the event loop, and sharing a run changes no figure.
"""

import asyncio
from functools import cached_property

import numpy as np

from lossdist.arrays import FloatArray
from model_registry.predictor import Predictor

# A request that is read in the first turn of the event loop gets here in the second.
_TURNS_TO_JOIN = 2
# A busy server writes its replies over several turns, so the next requests are spread over as many.
_TURNS_IN_COMPANY = 4


class _Run:
    def __init__(self, predictor: Predictor) -> None:
        self.predictor, self.matrices, self.risks = predictor, list[FloatArray](), 0

    @cached_property
    def parameters(self) -> FloatArray:
        return self.predictor.parameters(np.concatenate(self.matrices))


class SharedRuns:
    """Each model's next run, while quotes may still join it. Only the event loop touches it."""

    def __init__(self) -> None:
        self._open: dict[Predictor, _Run] = {}
        self.is_busy = False
        """Whether the latest quote found others waiting.

        Quotes then give way between stages, so that they take each stage in turn while its code
        is in the processor's cache. That would only delay one that is alone.
        """

    async def parameters(self, predictor: Predictor, matrix: FloatArray) -> FloatArray:
        """`predictor.parameters(matrix)`, with any quotes that have already arrived."""
        self.is_busy = bool(self._open)
        run = self._open.get(predictor) or self._open.setdefault(predictor, _Run(predictor))
        start = run.risks
        run.matrices.append(matrix)
        run.risks += len(matrix)
        try:
            for turn in range(_TURNS_IN_COMPANY):
                is_alone = turn >= _TURNS_TO_JOIN and len(run.matrices) == 1
                if is_alone or self._open.get(predictor) is not run:
                    break
                await asyncio.sleep(0)
        finally:
            if self._open.get(predictor) is run:
                del self._open[predictor]
        return run.parameters[start : start + len(matrix)]
