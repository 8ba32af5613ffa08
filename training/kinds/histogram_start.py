"""Where a histogram on the scale model starts: a smooth shape that moves with each risk's scale.

The cuts are the same amounts for every risk, so the shape moves by way of the bins' factors. What
the networks then add is fixed in money, as the spikes of real claims are.
"""

from contextlib import suppress
from functools import reduce

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from training.errors import TrainingError
from training.fitting.bayes.scale import Scale
from training.fitting.bayes.shapes import SHAPES, ShapeFitter
from training.fitting.model import TorchModel
from training.fitting.task import Task
from training.laws.base import Law
from training.laws.flow import FlowLaw
from training.laws.mixture import LOG_SQRT_2PI, MixtureLaw
from training.laws.shapes import LognormalsAndBurr
from training.predictors.columns import floats


def fit_shape(task: Task, scale: Scale) -> TorchModel:
    """The richest shape with a power tail that these claims can support."""
    claims = task.claims.counted()
    fitter = ShapeFitter(claims, scale, scale.relativities(claims.risks))
    for shape in reversed(SHAPES):
        if shape.burr and shape.suits(claims):
            with suppress(TrainingError, np.linalg.LinAlgError):
                return fitter.fit(shape).model()
    return scale.posterior.model()


class ShapeFactors(nn.Module):
    """For each risk, the log factors that turn the baseline's masses into those of the shape."""

    def __init__(
        self,
        shape: TorchModel,
        baseline: TorchModel,
        cuts: tuple[float, ...],
        multiples: FloatArray,
        *,
        fixed_tails: bool,
    ) -> None:
        """Hold both models. Each log factor is given times its own one of `multiples`."""
        super().__init__()
        self.shape, self.baseline, self.fixed_tails = shape, baseline, fixed_tails
        self.logs, self.multiples = floats(np.log(cuts)), floats(multiples)

    def forward(self, risks: Tensor) -> Tensor:
        shape, baseline = (
            _log_heights(model.head.law(model(risks)), self.logs)
            for model in (self.shape, self.baseline)
        )
        factors = _log_averages(shape) - _log_averages(baseline)
        if not self.fixed_tails:
            at_cuts = shape - baseline
            factors = torch.cat([at_cuts[:, :1], factors, at_cuts[:, -1:]], dim=1)
        return factors * self.multiples


def _log_heights(law: Law, logs: Tensor) -> Tensor:
    """The log density of the log amount: (risk, cut).

    A mixture is taken a component at a time, since ONNX Runtime is slow along a short last axis.
    """
    first, *rest = _components(law, logs)
    if not rest:
        return first
    highest = reduce(torch.maximum, rest, first)
    return highest + sum(((x - highest).exp() for x in rest), (first - highest).exp()).log()


def _components(law: Law, logs: Tensor, log_share: Tensor | float = 0.0) -> list[Tensor]:
    """The `_log_heights` of each component, with its density times its weight."""
    if isinstance(law, LognormalsAndBurr):
        of_lognormals, of_burr = law.log_shares.chunk(2, dim=1)
        return _components(law.lognormals, logs, of_lognormals) + _components(
            law.burr, logs, of_burr
        )
    if isinstance(law, FlowLaw) and law.index is not None:
        mu, sigma, index = (each[:, None] for each in (law.mu, law.sigma, law.index))
        x = (logs - mu) / sigma + (index / sigma).log()
        # ONNX Runtime has no Softplus in float64.
        softplus = x.clamp(min=0) + (1 + (-x.abs()).exp()).log()
        return [x - softplus * (1 + sigma / index) + (log_share - index.log())]
    assert isinstance(law, MixtureLaw)
    heights, found = law.log_weight - law.spread.log() + log_share, []
    for height, location, spread in zip(
        *(each.split(1, dim=1) for each in (heights, law.location, law.spread)),  # type: ignore[no-untyped-call]
        strict=True,
    ):
        distance = logs - location
        if law.component == "gamma":
            # The constant is Stirling's. Its error is the same in every bin, and cancels.
            fall = distance.clamp(max=30).exp() - distance - 1
        else:
            fall = 0.5 * distance * distance
        found.append(height - LOG_SQRT_2PI - fall / (spread * spread))
    return found


def _log_averages(log_heights: Tensor) -> Tensor:
    """The log of each bin's average height, if the log height is straight from cut to cut."""
    left, right = log_heights[:, :-1], log_heights[:, 1:]
    fall = (left - right).abs() + 1e-3
    return left.maximum(right) + ((1 - (-fall).exp()) / fall).log()
