"""Whole distributions from shapes on the scale: the same point masses, around any of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import BoolArray, FloatArray
from training.data.claims import Claims
from training.fitting.bayes.designed_claims import DesignedClaims
from training.fitting.bayes.posterior import WIDENING, Posterior, fit_posterior, normal_draws
from training.fitting.bayes.scale import Scale
from training.fitting.bayes.shapes import ShapeFit
from training.fitting.model import TorchModel
from training.laws.average import AverageHead
from training.laws.base import CompactHead, SeverityLaw
from training.laws.point_masses import PointMassHead
from training.laws.truncated import above
from training.predictors.additive import Additive

Item = TypeVar("Item")

_STEP = 1e-3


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
    """The posterior whose last outputs are the log odds of the point masses."""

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
        odds = fit_posterior(DesignedClaims(claims, scale.design), head, effects, intercepts)
        return cls(claims, continuous, masses, odds)

    def average(
        self, shapes: Sequence[ShapeFit], weights: Sequence[float], *, both_sides: bool = False
    ) -> TorchModel:
        """The shapes' weighted average, as one model.

        With `both_sides`, each shape is two: a standard error lighter and heavier in its tail. A
        high layer's cost is convex in the parameters, so at their mode it is below its mean.
        """
        if not both_sides:
            return self._model(shapes, weights, [shape.predictor() for shape in shapes])
        steps = {shape: WIDENING * self._heavier(shape) for shape in shapes}
        parts = [shape.predictor(sign * steps[shape]) for shape in shapes for sign in (-1, 1)]
        return self._model(_twice(shapes), [weight / 2 for weight in _twice(weights)], parts)

    def draws(self, shape: ShapeFit, count: int, *, both_sides: bool = False) -> TorchModel:
        """The head of `average` for this shape alone, with a member for each draw."""
        normals = normal_draws(count, shape.size + (self.odds.size if self.odds else 0))
        own, of_odds = np.split(self.claims.widening * normals, [shape.size], axis=1)
        copies = 1 + both_sides
        parts = [shape.predictor(own, doubting=True)] * copies
        return self._model([shape] * copies, [1 / copies] * copies, parts, of_odds)

    def influence(self, shape: ShapeFit) -> FloatArray:
        """Each claim's influence on the outputs of this shape's whole model."""
        own = np.zeros((len(self.claims), len(shape.head.outputs)))
        own[self.continuous] = shape.influence
        return np.hstack([own, self.odds.influence[:, -len(self.masses) :]]) if self.odds else own

    @torch.no_grad()
    def _heavier(self, shape: ShapeFit) -> FloatArray:
        """The step of one standard error that most raises the chance above the largest claim."""
        steps = shape.predictor(_STEP * np.eye(shape.size + 1, shape.size))
        model = TorchModel(above(self.claims.given_above, shape.head), steps)
        batch = model.batch(self.claims.take(slice(None, None, 1 + len(self.claims) // 30)))
        law = model.member_laws(batch)
        assert isinstance(law, SeverityLaw)
        largest = batch.amount.new_full(
            (shape.size + 1, len(batch.amount)), self.claims.amount.max()
        )
        logs = law.log_survival(largest).logsumexp(1).numpy()
        rise = np.nan_to_num(logs[None, :-1] - logs[-1])
        return np.asarray(rise / max(float(np.linalg.norm(rise)), 1e-300))

    def _model(
        self,
        shapes: Sequence[ShapeFit],
        weights: Sequence[float],
        parts: Sequence[Additive],
        odds_normals: FloatArray | None = None,
    ) -> TorchModel:
        heads = [above(self.claims.given_above, shape.head) for shape in shapes]
        head = AverageHead(heads, weights) if len(heads) > 1 else heads[0]
        if self.odds:
            head = PointMassHead(head, self.masses)
            odds = self.odds.predictor(odds_normals, doubting=odds_normals is not None)
            parts = [*parts, odds.from_output(-len(self.masses))]
        return TorchModel(CompactHead(head), Additive.joined(parts))


def _twice(items: Sequence[Item]) -> list[Item]:
    return [item for item in items for _ in range(2)]
