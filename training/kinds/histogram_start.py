"""Where a histogram on the scale model starts: a smooth shape that moves with each risk's scale.

The cuts are the same amounts for every risk, so the shape moves by way of the bins' factors. What
the networks then add is fixed in money, as the spikes of real claims are.
"""

from contextlib import suppress

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from training.data.thinning import thinned
from training.errors import TrainingError
from training.fitting.bayes.scale import Scale
from training.fitting.bayes.shapes import SHAPES, ShapeFitter
from training.fitting.model import TorchModel
from training.fitting.task import Task
from training.laws.base import Law
from training.laws.flow import FlowLaw
from training.laws.mixture import MixtureLaw
from training.laws.shapes import LognormalsAndBurr
from training.predictors.columns import floats


def fit_shape(task: Task, scale: Scale) -> TorchModel:
    """The richest shape with a power tail that these claims can support."""
    claims = thinned(task.claims, task.quantity.most_rows)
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
        """Each log factor is given times its own one of `multiples`."""
        super().__init__()
        self.shape, self.baseline, self.fixed_tails = shape, baseline, fixed_tails
        self.cuts, self.multiples = floats([cuts]), floats(multiples)

    def forward(self, risks: Tensor) -> Tensor:
        shape, baseline = (
            _log_heights(model.head.law(model(risks)[:, None]), self.cuts)
            for model in (self.shape, self.baseline)
        )
        factors = _log_averages(shape) - _log_averages(baseline)
        if not self.fixed_tails:
            at_cuts = shape - baseline
            factors = torch.cat([at_cuts[:, :1], factors, at_cuts[:, -1:]], dim=1)
        return factors * self.multiples


def _log_heights(law: Law, amounts: Tensor) -> Tensor:
    """The log density of the log amount, by operations that ONNX has."""
    if isinstance(law, LognormalsAndBurr):
        parts = [_log_heights(each, amounts) for each in (law.lognormals, law.burr)]
        return (torch.stack(parts, dim=-1) + law.log_shares).logsumexp(-1)
    if isinstance(law, MixtureLaw) and law.component == "gamma":
        # By Stirling's formula for the constant. Its error is the same in every bin, and cancels.
        distance, spread = amounts.log() - law.location[..., 0], law.spread[..., 0]
        return (1 + distance - distance.clamp(max=30).exp()) / (spread * spread) - spread.log()
    assert isinstance(law, MixtureLaw | FlowLaw)
    return law.log_density(amounts) + amounts.log()


def _log_averages(log_heights: Tensor) -> Tensor:
    """Of the height over each bin, if its logarithm is straight from cut to cut."""
    left, right = log_heights[:, :-1], log_heights[:, 1:]
    fall = (left - right).abs() + 1e-3
    return left.maximum(right) + ((1 - (-fall).exp()) / fall).log()
