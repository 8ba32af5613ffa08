"""What a candidate says of claims that it was not fitted to."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.data.folds import MEMBER_FOLDS, member_folds
from training.fitting.bayes.designed_claims import DesignedClaims
from training.fitting.bayes.likelihood import chunks
from training.fitting.model import TorchModel
from training.laws.base import Law, SeverityLaw, positive
from training.laws.batch import Batch
from training.metrics.scores import LEAST_MASS, ScoreGrid
from training.predictors.additive import Additive

# Above this share of claims censored below the tail, it is not known which claims reached it.
_MOST_HIDDEN = 0.02


@dataclass(frozen=True, eq=False)
class Chances:
    """A model's chances for each claim, given that it was reported."""

    outcome: FloatArray
    """The chance of its bin of amounts, or its count; if it is censored, of its amount or more."""
    below: FloatArray
    """The chance of staying under its risk's threshold."""


class Scorer:
    """Scores every candidate on the same rows, in the same order."""

    def __init__(self, claims: Claims, thresholds: FloatArray | None, seed: int | None) -> None:
        """Choose the rows. Each claim's tail starts at its one of `thresholds`; counts have none.

        With the `seed` of some networks, only the rows that their members hold out are scored.
        """
        self._folds = None
        self.rows = np.arange(len(claims))
        if seed is not None:
            self._folds = member_folds(len(claims), MEMBER_FOLDS, seed)[1]
            self.rows = self._folds.ravel()
        self.claims = claims if seed is None else claims.take(self.rows)
        self._thresholds = None if thresholds is None else thresholds[self.rows]
        self._edges = None if thresholds is None else np.r_[0, ScoreGrid.of(claims).grid, 1e200]
        self._designed: DesignedClaims | None = None

    @torch.no_grad()
    def of_network(self, model: TorchModel) -> Chances:
        assert self._folds is not None
        batch = model.batch(self.claims).take(torch.arange(self.rows.size).view(self._folds.shape))
        return self._chances(model.member_laws(batch), batch, slice(None))

    @torch.no_grad()
    def of_posterior(self, model: TorchModel, influence: FloatArray) -> Chances:
        """The model's chances, once `influence` takes each claim's own pull out of its outputs.

        The models that one scorer is given must share their design.
        """
        predictor = model.predictor
        assert isinstance(predictor, Additive)
        designed = self._designed = self._designed or DesignedClaims(self.claims, predictor.design)
        moves = designed.along(predictor.slopes[0].numpy()).T + influence[self.rows]
        outputs = torch.from_numpy(moves) + predictor.intercepts + model.start
        parts = [
            self._chances(model.head.law(outputs[:, rows]), batch.take(None), rows)
            for batch, rows in zip(designed.batches, chunks(len(self.claims)), strict=True)
        ]
        return Chances(np.hstack([x.outcome for x in parts]), np.hstack([x.below for x in parts]))

    @property
    def in_tail(self) -> np.ndarray:
        """The claims in the tail; or all, where policy limits hide too many to score it alone."""
        if self._thresholds is None:
            return np.ones(len(self.claims), dtype=bool)
        above = self.claims.amount > self._thresholds
        return above | (self.claims.average(self.claims.censored & ~above) > _MOST_HIDDEN)

    def tail_losses(self, chances: Chances) -> FloatArray:
        """Each claim's tail loss. Below the tail, only that fact is scored (Diks et al. 2011)."""
        return -np.log(np.where(self.in_tail, chances.outcome, chances.below))

    def spliced(self, body: Chances, tail: Chances) -> FloatArray:
        """The chance of each outcome with one model's shape below the threshold."""
        assert self._thresholds is not None
        share = tail.below / body.below
        # What a censored claim might have been lies partly on each side.
        hidden = share * np.maximum(body.outcome - (1 - body.below), 0) + 1 - tail.below
        below = np.where(self.claims.censored, hidden, share * body.outcome)
        return np.where(self.claims.amount > self._thresholds, tail.outcome, below)

    def _chances(self, law: Law, batch: Batch, rows: slice) -> Chances:
        if not isinstance(law, SeverityLaw):
            return Chances(_floored(law.log_likelihood(batch).exp()), np.ones(batch.amount.numel()))
        assert self._thresholds is not None
        y, edges = batch.amount, torch.from_numpy(self._edges)
        floor = torch.zeros_like(y) if batch.truncation is None else batch.truncation

        def log_above(amount: Tensor) -> Tensor:
            return torch.where(amount > 0, law.log_survival(positive(amount)), 0.0)

        reported = log_above(floor)

        def above(amount: Tensor) -> Tensor:
            return (log_above(torch.maximum(amount, floor)) - reported).exp()

        top = torch.bucketize(y, edges).clamp(min=1)
        outcome = above(edges[top - 1]) - above(edges[top])
        if batch.censored is not None:
            outcome = torch.where(batch.censored, above(y * (1 - 1e-12)), outcome)
        thresholds = torch.from_numpy(self._thresholds[rows]).view(y.shape)
        if batch.band is not None:
            lower, upper = batch.band[..., 0], batch.band[..., 1]
            # A band that the threshold cuts is scored on the side where its stand-in lies.
            start = torch.where(y > thresholds, lower.maximum(thresholds), lower)
            end = torch.where(y > thresholds, upper, upper.minimum(thresholds))
            outcome = torch.where(upper > lower, above(start) - above(end), outcome)
        return Chances(_floored(outcome), _floored(1 - above(thresholds)))


def _floored(chances: Tensor) -> FloatArray:
    return chances.flatten().nan_to_num(0.0).clamp(min=LEAST_MASS).numpy()
