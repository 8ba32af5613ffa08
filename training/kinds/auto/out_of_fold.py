"""What a candidate model says of claims that it was not fitted to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lossdist.arrays import FloatArray, IntArray
from training.data.claims import Claims
from training.data.folds import MEMBER_FOLDS, member_folds
from training.fitting.task import Fitted, Task
from training.kinds.auto.stacking import OutOfFoldProbabilities
from training.laws.base import Law, SeverityLaw, positive
from training.laws.batch import Batch
from training.metrics.censoring_weights import weights_of_known
from training.metrics.scores import LEAST_MASS, ScoreGrid

# Each tail's level, and its weight beside the whole distribution's 1. A tail holds a small share of
# the claims and most of a layer's cost, so it is weighted by about the inverse root of that share.
_TAILS = {0.9: 3.0, 0.99: 10.0}


@dataclass(frozen=True, eq=False)
class CandidateFit:
    fitted: Fitted
    probabilities: FloatArray
    """Out of fold: (event, row)."""


@dataclass(frozen=True, eq=False)
class Folds:
    """The held-out rows, and the events on which candidates are scored.

    The first event is the bin that a claim fell in. For each tail, it is that bin again, or for a
    smaller claim only that it was smaller. A blend's probability of each is linear in its weights.
    """

    training_rows: IntArray
    held_rows: IntArray
    edges: FloatArray
    tails: FloatArray
    weights: FloatArray
    """Of each event, for each held-out row."""

    @classmethod
    def of(cls, task: Task) -> "Folds":
        training_rows, held_rows = member_folds(len(task.claims), MEMBER_FOLDS, task.seed)
        held = task.claims.take(held_rows.ravel())
        if task.family == "poisson":
            return cls(training_rows, held_rows, np.empty(0), np.empty(0), held.weight[None])
        grid, paid = ScoreGrid.of(task.claims).grid, task.claims.take(task.claims.amount > 0)
        tails = grid[np.searchsorted(grid, paid.quantile(np.array(list(_TAILS))))]
        known = np.broadcast_to(weights_of_known(held, tails), (len(held), len(tails))).T
        weights = np.vstack([np.ones(len(held)), known]) * held.weight
        return cls(training_rows, held_rows, np.r_[0, grid, 1e300], tails, weights)

    def begin(self, task: Task, fit: Callable[[Task], Fitted], *, ensemble: bool) -> CandidateFit:
        """An ensemble's members each hold out a fold. Another model is fitted for the first."""
        if ensemble:
            fitted = fit(task)
            return CandidateFit(fitted, self._probabilities(fitted, task.claims, self.held_rows))
        return self._fold(task, fit, 0)

    def finish(
        self, task: Task, fit: Callable[[Task], Fitted], begun: CandidateFit
    ) -> CandidateFit:
        """With a fit to all the claims, and probabilities for every fold."""
        if begun.probabilities.shape[1] == self.held_rows.size:
            return begun
        rest = [self._fold(task, fit, fold) for fold in range(1, MEMBER_FOLDS)]
        return CandidateFit(fit(task), np.hstack([each.probabilities for each in (begun, *rest)]))

    def evidence(self, attempts: Sequence[CandidateFit]) -> OutOfFoldProbabilities:
        """On the folds that all the attempts have."""
        rows = min(each.probabilities.shape[1] for each in attempts)
        probabilities = np.array([each.probabilities[:, :rows] for each in attempts])
        importance = np.array([1.0, *_TAILS.values()])[: len(self.weights)]
        return OutOfFoldProbabilities(probabilities, self.weights[:, :rows], importance)

    def _fold(self, task: Task, fit: Callable[[Task], Fitted], fold: int) -> CandidateFit:
        fitted = fit(task.on(task.claims.take(self.training_rows[fold])))
        return CandidateFit(
            fitted, self._probabilities(fitted, task.claims, self.held_rows[[fold]])
        )

    @torch.no_grad()
    def _probabilities(self, fitted: Fitted, claims: Claims, rows: IntArray) -> FloatArray:
        (model,) = fitted.models
        batch = model.batch(claims.take(rows.ravel())).take(
            torch.arange(rows.size).view(rows.shape)
        )
        events = self._events(model.member_laws(batch), batch)
        return torch.stack(events).flatten(1).nan_to_num(0.0).clamp(min=LEAST_MASS).numpy()

    def _events(self, law: Law, batch: Batch) -> list[Tensor]:
        if not isinstance(law, SeverityLaw):
            return [law.log_likelihood(batch).exp()]
        y, edges = batch.amount, torch.from_numpy(self.edges)
        floor = torch.zeros_like(y) if batch.truncation is None else batch.truncation

        def log_above(amount: Tensor) -> Tensor:
            return torch.where(amount > 0, law.log_survival(positive(amount)), 0.0)

        reported = log_above(floor)

        def above(amount: Tensor) -> Tensor:
            return (log_above(torch.maximum(amount, floor)) - reported).exp()

        top = torch.bucketize(y, edges).clamp(min=1)
        in_bin = above(edges[top - 1]) - above(edges[top])
        if batch.censored is not None:
            in_bin = torch.where(batch.censored, above(y * (1 - 1e-12)), in_bin)
        tails = [torch.where(y > u, in_bin, 1 - above(torch.full_like(y, u))) for u in self.tails]
        return [in_bin, *tails]
