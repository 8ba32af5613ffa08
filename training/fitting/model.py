"""A model: a head's starting outputs, plus fixed anchors, plus what a predictor learns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.laws.base import Head, Law
from training.laws.batch import Batch
from training.laws.several_claims import SeveralClaimsLaw
from training.predictors.base import TorchPredictor
from training.predictors.columns import floats

_CHUNK = 16_384
_MOST_INPUT_BYTES = 2**30


class Anchor(nn.Module):
    """Adds figures that are already known for each risk to some of a head's outputs.

    `source` gives the figures, and `targets` lists for each the outputs that it is added to.
    """

    def __init__(self, source: nn.Module, targets: Sequence[Sequence[int]]) -> None:
        super().__init__()
        self.source = source.requires_grad_(False)
        self.targets = [list(outputs) for outputs in targets]

    def forward(self, risks: Tensor) -> Tensor:
        figures: Tensor = self.source(risks)
        return figures[:, : len(self.targets)]


class TorchModel(nn.Module):
    """A model from encoded risks to their outputs, averaged over its members."""

    def __init__(
        self, head: Head, predictor: TorchPredictor, anchors: Sequence[Anchor] = ()
    ) -> None:
        super().__init__()
        self.head, self.predictor, self.anchors = head, predictor, nn.ModuleList(anchors)
        self.start = floats([output.start for output in head.outputs])
        targets = [outputs for anchor in anchors for outputs in anchor.targets]
        spread = np.zeros((len(targets), len(head.outputs)))
        for row, outputs in enumerate(targets):
            spread[row, outputs] = 1
        self.anchor_spread = floats(spread)

    def forward(self, risks: Tensor) -> Tensor:
        return self._outputs(
            self.predictor.mean(self.predictor.inputs(risks)), self._anchored(risks)
        )

    def law(self, risks: Tensor) -> Law:
        """The distribution that is served."""
        if self.head.keeps_members:
            return self.head.pooled(self._member_outputs(risks))
        return self.head.law(self(risks))

    def served(self, risks: Tensor) -> Tensor:
        """The parameters of `law`."""
        if self.head.keeps_members:
            return self.law(risks).parameters()
        return self.head.served(self(risks))

    def member_laws(self, batch: Batch, learnt: Tensor | None = None) -> Law:
        """Each member's distribution for its own rows. `learnt` stands in for the predictor."""
        outputs = (
            self.member_outputs(batch) if learnt is None else self._outputs(learnt, batch.anchored)
        )
        law = self.head.law(outputs, batch.memo)
        return law if batch.count is None else SeveralClaimsLaw(law)

    def member_outputs(self, batch: Batch) -> Tensor:
        return self._outputs(self.predictor(self.inputs_of(batch)), batch.anchored)

    def inputs_of(self, batch: Batch) -> Tensor:
        """The predictor's inputs, which are made now if the batch was too large to keep them."""
        if (risks := batch.risks) is None:
            return batch.inputs
        inputs = self.predictor.inputs(risks.flatten(0, -2)).to(batch.inputs.dtype)
        return inputs.reshape(*risks.shape[:-1], -1)

    @torch.no_grad()
    def outputs(self, risks: FloatArray) -> FloatArray:
        chunks = torch.from_numpy(risks).split(_CHUNK)  # type: ignore[no-untyped-call]
        return torch.cat([self(chunk) for chunk in chunks]).numpy()

    @torch.no_grad()
    def batch(
        self, claims: Claims, dtype: torch.dtype = torch.float64, *, inputs: bool = True
    ) -> Batch:
        """All that a fit needs of `claims`, on the model's device; the `inputs` only if asked."""
        device, anchored, memos = self.start.device, [], []
        every = torch.from_numpy(claims.risks).to(device)
        width = self.predictor.inputs(every[:1]).shape[1] if inputs else 0
        are_kept = len(claims) * width * dtype.itemsize <= _MOST_INPUT_BYTES
        columns = every.new_empty((len(claims), width * are_kept), dtype=dtype)
        for first in range(0, len(claims), _CHUNK):
            risks = every[first : first + _CHUNK]
            if columns.numel():
                columns[first : first + _CHUNK] = self.predictor.inputs(risks)
            if (figures := self._anchored(risks)) is not None:
                anchored.append(figures.to(dtype))
                if (memo := self.head.memo(self.start + figures @ self.anchor_spread)) is not None:
                    memos.append(memo.to(dtype))

        return replace(
            batch_of(claims, columns),
            risks=None if are_kept else every,
            anchored=torch.cat(anchored) if anchored else None,
            memo=torch.cat(memos) if memos else None,
        )

    def _member_outputs(self, risks: Tensor) -> Tensor:
        return self._outputs(self.predictor(self.predictor.inputs(risks)), self._anchored(risks))

    def _anchored(self, risks: Tensor) -> Tensor | None:
        if not len(self.anchors):
            return None
        return torch.cat([anchor(risks) for anchor in self.anchors], dim=1)

    def _outputs(self, learnt: Tensor, anchored: Tensor | None) -> Tensor:
        start = self.start.to(learnt.dtype)
        if anchored is None:
            return learnt + start
        return learnt + (anchored @ self.anchor_spread.to(learnt.dtype) + start)


def batch_of(claims: Claims, inputs: Tensor) -> Batch:
    """The claims as a batch with no anchors, on the device of `inputs` and in their precision."""

    def moved(values: np.ndarray, dtype: torch.dtype | None = None) -> Tensor:
        return torch.from_numpy(values).to(inputs.device, dtype)

    return Batch(
        inputs=inputs,
        anchored=None,
        memo=None,
        amount=moved(claims.amount),
        weight=moved(claims.weight / claims.weight.mean(), inputs.dtype),
        exposure=moved(claims.exposure, inputs.dtype) if (claims.exposure != 1).any() else None,
        censored=moved(claims.censored) if claims.censored.any() else None,
        truncation=moved(claims.truncation) if claims.truncation.any() else None,
        count=None if claims.count is None else moved(claims.count, inputs.dtype),
        band=None if claims.band is None else moved(claims.band),
    )
