"""Cross-validate models on the same folds, and rank them by their paired differences."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.errors import DistributionError
from model_registry.manifest import Finding
from riskdata.table import Table
from training.config import TrainingConfig
from training.data.claims import Claims
from training.data.folds import cross_validation_folds, without
from training.dataset import TrainingSet, prepare_training_set
from training.errors import ConfigError, TrainingError
from training.fitting.devices import Device, run_on_device
from training.fitting.global_settings import standard_settings
from training.fitting.onnx_export import export
from training.fitting.parallel import run_in_threads
from training.fitting.task import Progress, Task, silent
from training.metrics import scores
from training.metrics.layers import LayerAccuracy, LayerCosts, Tower, layer_accuracy
from training.quantities import Quantity
from training.validation.observed import for_totals


@dataclass(frozen=True)
class PairedScore:
    """A model's score, and its `gap` to the best model's. The gap's error is paired row by row."""

    name: str
    value: float | None
    gap: float | None = None
    gap_error: float | None = None


@dataclass(frozen=True)
class Entry:
    model: str
    scores: tuple[PairedScore, ...] = ()
    fit_seconds: float | None = None
    """The time to fit one fold, while others run beside it."""
    failure: str | None = None
    layers: tuple[LayerAccuracy, ...] = ()
    """Out-of-fold layer costs, on the same tower for every model. A frequency model has none."""
    limited_means: tuple[LayerAccuracy, ...] = ()


@dataclass(frozen=True)
class Leaderboard:
    rows: int
    folds: int
    ranked_by: str
    entries: tuple[Entry, ...]
    notes: tuple[str, ...]
    warnings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class _Fold:
    forecast: scores.Forecast
    layer_costs: LayerCosts | None
    fixed_amounts: frozenset[float]
    seconds: float


@dataclass(frozen=True, eq=False)
class _Result:
    summary: dict[str, float]
    rows: dict[str, FloatArray]
    seconds: float
    layer_costs: LayerCosts | None


@standard_settings()
def cross_validate(
    table: Table, configs: Mapping[str, TrainingConfig], folds: int, progress: Progress = silent
) -> Leaderboard:
    """Rank the labelled configs out of fold. They differ only in model, family and options."""
    asked = next(iter(configs.values())).device
    return run_on_device(asked, partial(_cross_validate, table, configs, folds, progress))


def _cross_validate(
    table: Table,
    configs: Mapping[str, TrainingConfig],
    folds: int,
    progress: Progress,
    device: Device,
) -> Leaderboard:
    first = next(iter(configs.values()))
    quantity = first.quantity
    if any(config.quantity is not quantity for config in configs.values()):
        raise ConfigError("Frequency and severity models can't be compared with one another.")
    books = {
        label: prepare_training_set(table, config, config.checked_options())
        for label, config in configs.items()
    }
    book = next(iter(books.values()))
    held = cross_validation_folds(book.claims, folds, first.seed)
    claims, score_grid = book.claims.take(np.concatenate(held)), scores.ScoreGrid.of(book.claims)
    tower = Tower.of(book.claims)
    task = Task(book.claims, book.schema, first.chosen_family, first.seed, device, progress)

    jobs = [
        partial(_run_fold, books[label], configs[label], rows, score_grid, tower)
        for label in configs
        for rows in held
    ]
    fits, results, failures = run_in_threads(task, jobs, "fit"), {}, []
    for at, label in enumerate(configs):
        own = fits[at * folds : (at + 1) * folds]
        done = [fold for fold in own if isinstance(fold, _Fold)]
        if len(done) == folds:
            results[label] = _pool(done, claims, score_grid, quantity)
        else:
            failures.append(Entry(label, failure=next(why for why in own if isinstance(why, str))))
    if not results:
        raise TrainingError(f"No model could be fitted. {failures[0].model}: {failures[0].failure}")
    key = quantity.ranked_by
    ranked = sorted(results, key=lambda label: results[label].summary[key])
    entries = [_entry(label, results, claims, tower) for label in ranked]
    notes = (*book.rows.notes, *book.leakage_warnings(next(iter(configs.values())).target))
    notes += tuple(note.message for note in device.notes)
    return Leaderboard(len(claims), folds, key, (*entries, *failures), notes, book.rows.warnings)


def _run_fold(
    book: TrainingSet,
    config: TrainingConfig,
    held: IntArray,
    score_grid: scores.ScoreGrid,
    tower: Tower,
    shared: Task,
) -> _Fold | str:
    task = Task(
        book.claims, book.schema, config.chosen_family, shared.seed, shared.device, shared.progress
    )
    claims, started = book.claims.take(held), time.perf_counter()
    try:
        fitted = config.kind.fit(task.on(without(book.claims, held)), config.checked_options())
        seconds = time.perf_counter() - started
        quoted = export(fitted, claims.risks).distribution(claims.risks)
        forecast = task.quantity.forecast(quoted, claims, score_grid)
        costs = None
        # An average says nothing of what its claims cost a layer.
        if task.quantity.is_money and claims.count is None:
            served = task.quantity.as_observed(quoted, claims)
            costs = LayerCosts.of(served, for_totals(served, claims), tower)
    except (DistributionError, TrainingError) as error:
        return str(error)
    return _Fold(forecast, costs, fitted.fixed_amounts, seconds)


def _pool(
    folds: list[_Fold], claims: Claims, score_grid: scores.ScoreGrid, quantity: Quantity
) -> _Result:
    forecast = scores.Forecast.joined([fold.forecast for fold in folds])
    rows = quantity.row_scores(forecast, claims, score_grid)
    summary = scores.summary(forecast, claims, rows)
    if any(fold.fixed_amounts - {0.0} for fold in folds):
        # Its likelihood mixes probabilities with densities, so it can't be ranked on that.
        summary["nll"] = math.nan
    finite = {name: values for name, values in rows.items() if math.isfinite(summary[name])}
    seconds = sum(fold.seconds for fold in folds) / len(folds)
    costs = [fold.layer_costs for fold in folds if fold.layer_costs]
    return _Result(summary, finite, seconds, LayerCosts.joined(costs) if costs else None)


def _entry(label: str, results: Mapping[str, _Result], claims: Claims, tower: Tower) -> Entry:
    entry = Entry(label, _paired(label, results, claims), results[label].seconds)
    if not (costs := results[label].layer_costs):
        return entry
    limited = costs.observed.cumsum(1), costs.fitted.cumsum(1)
    return replace(
        entry,
        layers=layer_accuracy(costs.observed, costs.fitted, claims, tower),
        limited_means=layer_accuracy(*limited, claims, tower.from_the_ground()),
    )


def _paired(label: str, results: Mapping[str, _Result], claims: Claims) -> tuple[PairedScore, ...]:
    own, found = results[label], []
    for name, value in own.summary.items():
        if name not in own.rows:
            found.append(PairedScore(name, value if math.isfinite(value) else None))
            continue
        best = min(
            (each for each in results.values() if name in each.rows),
            key=lambda each: each.summary[name],
        )
        gap, error = scores.paired_gap(own.rows[name], best.rows[name], claims.weight)
        found.append(PairedScore(name, value, gap, error))
    return tuple(found)
