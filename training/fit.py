"""The one fit loop. A network stops early on held-out rows; a linear model runs to convergence."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from lossdist.arrays import FloatArray
from training.batch import Batch
from training.errors import TrainingError
from training.folds import member_folds
from training.model import Model
from training.objective import Objective
from training.options import NetworkOptions
from training.parallel import torch_threads
from training.predictors.network import Network
from training.task import Task

_ROWS_FOR_THREADS = 200_000
_LEAST_PATIENCE_STEPS, _SETTLING_STEPS = 60, 24
_SPEED_UP = 5
_GAIN_SHRINKAGE = 0.1
_AVERAGED_STEPS = 20
_ITERATIONS, _ROUNDS = 25, 24


@dataclass(frozen=True, eq=False)
class Outcome:
    converged: bool
    epochs: int = 0
    """The epochs behind the weights that were kept."""
    held_out: FloatArray | None = None
    """The weighted score of each row, by the member that did not train on it."""


def fit(
    model: Model,
    task: Task,
    objective: Objective | None = None,
    options: NetworkOptions | None = None,
) -> Outcome:
    """Fit `model` in place, and leave it on the CPU in float64."""
    claims, objective = task.claims, objective or Objective()
    with torch_threads(one=len(claims) < _ROWS_FOR_THREADS):
        model.to(task.device)
        if isinstance(model.predictor, Network):
            assert options is not None
            outcome = _descend(model, model.batch(claims, torch.float32), task, objective, options)
        else:
            outcome = _converge(model, model.batch(claims).take(None), objective)
        model.to("cpu", torch.float64)
    return outcome


def _converge(model: Model, batch: Batch, objective: Objective) -> Outcome:
    parameters = list(model.predictor.parameters())
    optimiser = torch.optim.LBFGS(
        parameters,
        max_iter=_ITERATIONS,
        history_size=20,
        tolerance_grad=1e-8,
        tolerance_change=1e-14,
        line_search_fn="strong_wolfe",
    )

    def evaluate() -> Tensor:
        optimiser.zero_grad()
        rows = objective.loss(model.member_laws(batch), batch)
        loss = (batch.weight * rows).mean() + model.predictor.penalty()
        loss.backward()  # type: ignore[no-untyped-call]
        if not loss.isfinite() or not all(
            p.grad.isfinite().all() for p in parameters if p.grad is not None
        ):
            # Sends the line search back, where a NaN would derail it.
            optimiser.zero_grad()
            return torch.full_like(loss, 1e10).detach()
        return loss.detach()

    previous = math.inf
    for _ in range(_ROUNDS):
        optimiser.step(evaluate)  # type: ignore[no-untyped-call]
        loss = float(evaluate())
        if loss >= 1e10:
            raise TrainingError("The fit failed: the likelihood of these claims is not finite.")
        steepest = max(
            float(p.grad.abs().max()) for p in parameters if p.grad is not None and p.numel()
        )
        if steepest < 1e-6 or previous - loss < 1e-6:
            return Outcome(converged=True)
        previous = loss
    return Outcome(converged=False)


def _descend(
    model: Model, batch: Batch, task: Task, objective: Objective, options: NetworkOptions
) -> Outcome:
    """AdamW on a moving average of the weights, with each member holding out its own fold.

    The members stop together, at the epoch that is best over all their folds, which is far less
    noisy than any one fold.
    """
    network = model.predictor
    assert isinstance(network, Network)
    rng = np.random.default_rng([task.seed, 2])
    training_rows, held_rows = member_folds(len(batch.amount), network.members, task.seed)
    held_out = batch.take(torch.from_numpy(held_rows).to(task.device))
    size = options.batch_size or min(max(512, training_rows.shape[1] // 64), 4096)
    steps = max(1, training_rows.shape[1] // size)
    patience = options.patience or max(5, math.ceil(_LEAST_PATIENCE_STEPS / steps))

    flattered = objective.start_is_fitted and bool(task.schema.features)
    settling = math.ceil(_SETTLING_STEPS / steps) if flattered else 0

    optimiser = _optimiser(network, options)
    shrinkage = options.learning_rate * _SPEED_UP * _GAIN_SHRINKAGE
    weights: list[Tensor] = list(network.parameters())
    average = [weight.detach().clone() for weight in weights]

    @torch.no_grad()
    def judge() -> Tensor:
        with _swapped(weights, average):
            return held_out.weight * objective.score(model.member_laws(held_out), held_out)

    best_scores, best, best_epoch = judge(), [weight.clone() for weight in average], 0
    epoch = 0
    while epoch < min(options.max_epochs, best_epoch + patience):
        objective.begin_epoch(model, epoch)
        order = torch.from_numpy(rng.permuted(training_rows, axis=1)).to(task.device)
        for rows in order.tensor_split(steps, dim=1):
            part = batch.take(rows)
            optimiser.zero_grad()
            loss = (part.weight * objective.loss(model.member_laws(part), part)).mean(1).sum()
            loss.backward()  # type: ignore[no-untyped-call]
            torch.nn.utils.clip_grad_norm_(weights, 5.0 * network.members**0.5, foreach=True)
            optimiser.step()
            with torch.no_grad():
                network.gains.sub_(shrinkage).clamp_(min=0)
                torch._foreach_lerp_(average, weights, 1 / _AVERAGED_STEPS)
        epoch += 1
        scores = judge()
        gain = float(best_scores.mean() - scores.mean())
        if math.isnan(gain):
            raise TrainingError(f"The fit diverged in epoch {epoch}. Try a lower learning_rate.")
        if gain > 1e-5 or epoch <= settling:
            best_scores, best, best_epoch = scores, [weight.clone() for weight in average], epoch
        task.progress(
            f"epoch {epoch}, held-out loss {float(scores.mean()):.4f}",
            epoch / (best_epoch + patience),
        )

    with torch.no_grad():
        torch._foreach_copy_(weights, best)
    converged = options.max_epochs == 0 or best_epoch < options.max_epochs
    return Outcome(converged, best_epoch, best_scores.flatten().cpu().double().numpy())


def _optimiser(network: Network, options: NetworkOptions) -> torch.optim.AdamW:
    # Weight decay pulls a model back to its start. Intercepts and gains are spared, and move
    # faster, since they are few and carry what all risks share.
    groups: list[dict[str, Any]] = [
        {"params": [*network.weights, network.last], "weight_decay": options.weight_decay},
        {"params": list(network.biases)},
        {"params": [network.intercepts, network.gains], "lr": options.learning_rate * _SPEED_UP},
    ]
    return torch.optim.AdamW(groups, lr=options.learning_rate, weight_decay=0.0, fused=True)


@contextmanager
def _swapped(weights: list[Tensor], others: list[Tensor]) -> Iterator[None]:
    saved = [weight.clone() for weight in weights]
    torch._foreach_copy_(weights, others)
    try:
        yield
    finally:
        torch._foreach_copy_(weights, saved)
