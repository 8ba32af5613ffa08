"""Whole distributions from shapes on the scale: the same point masses, around any of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from torch import Tensor, nn

from lossdist.arrays import BoolArray, FloatArray
from training.data.claims import Claims
from training.fitting.bayes.posterior import Posterior, fit_posterior, normal_draws
from training.fitting.bayes.scale import Scale
from training.fitting.bayes.shapes import ShapeFit
from training.fitting.model import TorchModel
from training.laws.average import AverageHead
from training.laws.base import Head
from training.laws.point_masses import PointMassHead
from training.laws.truncated import above
from training.predictors.additive import Additive


class Threshold(nn.Module):
    """An amount for each risk, whose excess over the floor moves with the risk's scale."""

    def __init__(self, scale: Scale, typical: float, floor: float) -> None:
        super().__init__()
        self.log_scale, self.floor, self.excess = scale.log_scale(), floor, typical - floor

    def forward(self, risks: Tensor) -> Tensor:
        logs: Tensor = self.log_scale(risks)
        return self.floor + self.excess * logs.exp()


@dataclass(frozen=True, eq=False)
class ScaledModels:
    claims: Claims
    continuous: BoolArray
    """The claims at no point mass, which the shapes were fitted to."""
    masses: Mapping[float, float]
    odds: Posterior | None
    """Its last outputs are the log odds of the point masses."""

    @classmethod
    def of(
        cls, claims: Claims, continuous: BoolArray, masses: Mapping[float, float], scale: Scale
    ) -> "ScaledModels":
        if not masses:
            return cls(claims, continuous, masses, None)
        # Where claims have limits or thresholds of their own, the odds depend a little on the
        # shape beside them. The scale model's lognormal stands in for all the shapes.
        lognormal = scale.posterior
        head = PointMassHead(above(claims.given_above, lognormal.head), masses)
        intercepts = np.append(lognormal.intercepts, np.zeros(len(masses)))
        effects = [e for e in scale.effects_for(head) if e.output or e.is_kept]
        odds = fit_posterior(claims, head, scale.design, effects, intercepts)
        return cls(claims, continuous, masses, odds)

    def average(self, shapes: Sequence[ShapeFit], weights: Sequence[float]) -> TorchModel:
        parts = [shape.predictor() for shape in shapes]
        if self.odds:
            parts.append(self._only_odds(self.odds.predictor()))
        return TorchModel(self._head(shapes, weights), Additive.joined(parts))

    def draws(self, shape: ShapeFit, count: int) -> TorchModel:
        own = shape.size
        normals = normal_draws(count, own + (self.odds.size if self.odds else 0))
        parts = [shape.predictor(normals[:, :own])]
        if self.odds:
            parts.append(self._only_odds(self.odds.predictor(normals[:, own:])))
        return TorchModel(self._head([shape], [1.0]), Additive.joined(parts))

    def influence(self, shape: ShapeFit) -> FloatArray:
        """Of each claim on the outputs of this shape's whole model."""
        own = np.zeros((len(self.claims), len(shape.head.outputs)))
        own[self.continuous] = shape.influence
        return np.hstack([own, self.odds.influence[:, -len(self.masses) :]]) if self.odds else own

    def _head(self, shapes: Sequence[ShapeFit], weights: Sequence[float]) -> Head:
        heads = [above(self.claims.given_above, shape.head) for shape in shapes]
        head = AverageHead(heads, weights) if len(heads) > 1 else heads[0]
        return PointMassHead(head, self.masses) if self.masses else head

    def _only_odds(self, predictor: Additive) -> Additive:
        return predictor.from_output(-len(self.masses))
