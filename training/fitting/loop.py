"""The one fit loop. A network stops early on held-out rows; a linear model runs to convergence."""

import math
from collections.abc import Iterator
from itertools import chain, count, islice

import numpy as np
import torch
from torch import Tensor

from training.data.folds import member_folds
from training.errors import TrainingError
from training.fitting.global_settings import torch_threads
from training.fitting.model import TorchModel
from training.fitting.objective import Objective
from training.fitting.optimiser import AveragedAdam, Lbfgs
from training.fitting.options import NetworkOptions
from training.fitting.task import FitResult, Task
from training.laws.batch import Batch
from training.predictors.linear import Linear
from training.predictors.network import Network
from training.predictors.sparse import SparseRows

_ROWS_FOR_THREADS = 200_000
_LEAST_PATIENCE_STEPS, _SETTLING_STEPS = 60, 50
_ITERATIONS, _ROUNDS = 25, 24


def fit(
    model: TorchModel,
    task: Task,
    objective: Objective | None = None,
    options: NetworkOptions | None = None,
) -> FitResult:
    """Fit `model` in place, and leave it on the CPU in float64."""
    claims, objective = task.claims, objective or Objective()
    # Small tensors are quickest on one thread, where sums also don't depend on the core count.
    threads = 1 if len(claims) < _ROWS_FOR_THREADS else torch.get_num_threads()
    is_network = isinstance(model.predictor, Network)
    with (
        torch_threads(threads),
        task.device.for_fit(is_network=is_network, rows=len(claims)) as device,
    ):
        rows = (
            model.predictor.sparse_rows(claims.risks)
            if isinstance(model.predictor, Linear)
            else None
        )
        model.to(device)
        if is_network:
            assert options is not None
            result = _fit_adam(model, model.batch(claims, torch.float32), task, objective, options)
        else:
            batch = model.batch(claims, inputs=rows is None).take(None)
            result = _fit_lbfgs(model, batch, rows, task, objective)
        model.to("cpu", torch.float64)
    return result


def _fit_lbfgs(
    model: TorchModel, batch: Batch, sparse: SparseRows | None, task: Task, objective: Objective
) -> FitResult:
    linear = model.predictor
    assert isinstance(linear, Linear)
    parameters = list(linear.parameters())
    optimiser = Lbfgs(
        parameters,
        max_iter=_ITERATIONS,
        history_size=20,
        tolerance_grad=1e-8,
        tolerance_change=1e-14,
        line_search_fn="strong_wolfe",
    )

    def evaluate() -> Tensor:
        model.zero_grad()
        learnt = linear.at_rows(sparse) if sparse else None
        rows = objective.loss(model.member_laws(batch, learnt), batch)
        loss = (batch.weight * rows).mean() + model.predictor.penalty()
        loss.backward()  # type: ignore[no-untyped-call]
        if not loss.isfinite() or not all(
            p.grad.isfinite().all() for p in parameters if p.grad is not None
        ):
            # Sends the line search back, where a NaN would derail it.
            model.zero_grad()
            return torch.full_like(loss, 1e10).detach()
        return loss.detach()

    previous, tolerance = math.inf, objective.tolerance
    for turn in range(_ROUNDS):
        if task.claims.is_large:
            task.progress(f"a linear model, round {turn + 1}", 0)
        optimiser.step(evaluate)  # type: ignore[no-untyped-call]
        loss = float(evaluate())
        if loss >= 1e10:
            raise TrainingError("The fit failed: the likelihood of these claims is not finite.")
        steepest = max(
            float(p.grad.abs().max()) for p in parameters if p.grad is not None and p.numel()
        )
        if steepest < 1e-6 or previous - loss < tolerance:
            return FitResult(converged=True)
        previous = loss
    return FitResult(converged=False)


def _fit_adam(
    model: TorchModel, batch: Batch, task: Task, objective: Objective, options: NetworkOptions
) -> FitResult:
    """Train an ensemble of networks, each of which holds out its own fold.

    They stop together, at the epoch that is best over all their folds, which is far less noisy
    than any one fold.
    """
    network = model.predictor
    assert isinstance(network, Network)
    rng, optimiser = np.random.default_rng([task.seed, 2]), AveragedAdam(network, options)
    training_rows, held_rows = member_folds(len(batch.amount), network.members, task.seed)
    shared = None
    if objective.checks_average:
        rows = torch.from_numpy(held_rows[0]).expand(held_rows.shape)
        shared = batch.take(rows.to(batch.amount.device))
    size = options.batch_size or min(max(512, training_rows.shape[1] // 64), 4096)
    steps = max(1, training_rows.shape[1] // size)
    # In pieces of a batch's size, whose arrays stay in the processor's cache.
    pieces = torch.from_numpy(held_rows).to(batch.amount.device).split(size, dim=1)  # type: ignore[no-untyped-call]
    held_out = [batch.take(each) for each in pieces]
    patience = options.patience or max(5, math.ceil(_LEAST_PATIENCE_STEPS / steps))

    def losses_of_an_epoch() -> Iterator[Tensor]:
        order = torch.from_numpy(rng.permuted(training_rows, axis=1)).to(batch.amount.device)
        for part in map(batch.take, order.tensor_split(steps, dim=1)):
            yield (part.weight * objective.loss(model.member_laws(part), part)).mean(1).sum()

    @torch.no_grad()
    def held_out_scores() -> Tensor:
        with optimiser.averaged():
            parts = [x.weight * objective.score(model.member_laws(x), x) for x in held_out]
            scores = torch.cat(parts, dim=1)
            return scores + _cost_of_averaging(model, shared, objective) if shared else scores

    # The starting values have seen the held-out rows, so they would score better there than any
    # epoch. Each member therefore first refits its intercepts to its own training rows.
    if options.max_epochs:
        with optimiser.intercepts_only():
            endless = chain.from_iterable(losses_of_an_epoch() for _ in count())
            for loss in islice(endless, _SETTLING_STEPS):
                optimiser.step(loss)

    best_scores, best, best_epoch, epoch = held_out_scores(), optimiser.snapshot(), 0, 0
    last_epoch = objective.warmup_epochs + patience
    while epoch < min(options.max_epochs, last_epoch):
        objective.begin_epoch(model, epoch)
        for loss in losses_of_an_epoch():
            optimiser.step(loss)
        epoch, scores = epoch + 1, held_out_scores()
        gain = float(best_scores.mean() - scores.mean())
        if math.isnan(gain):
            raise TrainingError(f"The fit diverged in epoch {epoch}. Try a lower learning_rate.")
        if gain > 1e-5:
            best_scores, best, best_epoch = scores, optimiser.snapshot(), epoch
            last_epoch = max(last_epoch, epoch + patience)
        report = f"epoch {epoch}, held-out loss {float(scores.mean()):.4f}"
        task.progress(report, epoch / last_epoch)

    optimiser.restore(best)
    converged = options.max_epochs == 0 or best_epoch < options.max_epochs
    return FitResult(converged, best_epoch, best_scores.flatten().cpu().double().numpy())


def _cost_of_averaging(model: TorchModel, batch: Batch, objective: Objective) -> Tensor:
    """How much worse the members' mean outputs score than they do, if they are worse at all.

    Every member has the same rows in `batch`.
    """
    outputs = model.member_outputs(batch)
    own, of_mean = (
        objective.score(model.head.law(each), batch)
        for each in (outputs, outputs.mean(0).expand_as(outputs))
    )
    return (batch.weight * (of_mean - own)).mean().clamp(min=0)
