"""From a table to a bundle that is ready to publish."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import distributions, version

import numpy as np

from lossdist.arrays import IntArray
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from model_registry.bundle import (
    ALTERNATIVES_FILE,
    ANCHOR_FILE,
    BACKGROUND_FILE,
    DIAGNOSTICS_FILE,
    EFFECTS_FILE,
    EXPERIENCE_FILE,
    GRAPH_FILE,
    REPLICATE_FILE,
    ROWS_FILE,
    Bundle,
)
from model_registry.diagnostics import Background, Diagnostics
from model_registry.experience import Experience
from model_registry.manifest import (
    Balance,
    Finding,
    Manifest,
    Metrics,
    StoredAlternative,
    TrainingData,
    UnusedRows,
)
from model_registry.predictor import Predictor
from riskdata.table import RowsLeftOut, Table
from training.bootstrap import bootstrap
from training.bundling.alternatives import export_alternatives
from training.bundling.claims_summary import summarise_claims
from training.bundling.row_fingerprints import RowFingerprints, identifier_columns
from training.config import TrainingConfig
from training.data.claims import Claims
from training.data.folds import without
from training.dataset import TrainingSet, prepare_training_set
from training.errors import BookError, ExportError, TrainingError
from training.fitting.derived.derivation import library_warnings
from training.fitting.devices import Device, run_on_device
from training.fitting.global_settings import standard_settings
from training.fitting.memory import check_room, explaining_exhaustion
from training.fitting.onnx_export import Exported, export
from training.fitting.options import LinearOptions, ScaledOptions
from training.fitting.task import Fitted, Progress, Task, silent
from training.metrics import scores
from training.metrics.balance import balance_warnings, check_balance
from training.validation.effects import effect_notes, effect_warnings, measure_effects
from training.validation.fit_warnings import check_fit
from training.validation.holdout import (
    HeldOut,
    cost_of_directions,
    flat_price_warnings,
    score_held_out,
)
from training.validation.observed import for_totals
from training.validation.report_figures import calibrate, diagnose
from training.validation.served_prices import ServedPrices
from training.validation.trends import as_quoted, measure_trends, trend_warnings

_MOST_INSPECTED = 100_000
_MOST_ROWS_LISTED = 1_000
_LIBRARIES = (
    "tailquote",
    "torch",
    "lightgbm",
    "onnx",
    "onnxruntime",
    "numpy",
    "scipy",
    "numba",
    "polars",
)
_NO_DRAWS = Finding(
    code="no_draws",
    message="The claims fix the parameters so loosely that some draws from their posterior give "
    "no price. None were kept, so this version has ranges only if it has bootstrap refits.",
)


@dataclass(frozen=True, eq=False)
class _Fit:
    task: Task
    fitted: Fitted
    exported: Exported


@standard_settings()
def train(table: Table, config: TrainingConfig, progress: Progress = silent) -> Bundle:
    progress("Reading the factors", 0)
    with explaining_exhaustion(len(table)):
        book = prepare_training_set(table, config, config.checked_options())
    held = book.held_out_rows(config)
    return train_on(table, book, held, config, progress)[0]


@standard_settings()
def train_on(
    table: Table, book: TrainingSet, held: IntArray, config: TrainingConfig, progress: Progress
) -> tuple[Bundle, Exported | None]:
    """The bundle, and its twin: the same fit without the `held` rows, if that could be made."""
    check_room(len(book.claims), book.schema, config.checked_options())
    with explaining_exhaustion(len(book.claims)):
        return run_on_device(config.device, partial(_train_on, table, book, held, config, progress))


def _train_on(
    table: Table,
    book: TrainingSet,
    held: IntArray,
    config: TrainingConfig,
    progress: Progress,
    device: Device,
) -> tuple[Bundle, Exported | None]:
    options = config.checked_options()
    whole = Task(book.claims, book.schema, config.chosen_family, config.seed, device, progress)
    final, twin, held_out, metrics = _fit_and_score(whole, held, config)

    progress("Checking the fit", 0.95)
    fitted, claims = final.fitted, final.task.claims
    inspected, served = _inspected(final)
    balance, diagnostics, background, experience = _inspect(final, inspected, served, held_out)
    identifiers = identifier_columns(book)
    fingerprints = RowFingerprints.of(book.rows, book.schema, identifiers)
    files = {
        ROWS_FILE: (fingerprints.without(held) if final is twin else fingerprints).to_bytes(),
        GRAPH_FILE: final.exported.content,
        DIAGNOSTICS_FILE: diagnostics.model_dump_json().encode(),
        BACKGROUND_FILE: background.model_dump_json().encode(),
    }
    if fitted.anchor:
        files[ANCHOR_FILE] = export(fitted.anchor, claims.risks).content
    if config.quantity.is_money and claims.are_sizes:
        files[EXPERIENCE_FILE] = experience.model_dump_json().encode()
    alternatives: tuple[StoredAlternative, ...] = ()
    if fitted.alternatives:
        try:
            alternatives, files[ALTERNATIVES_FILE] = export_alternatives(fitted, claims.risks)
        except ExportError:
            fitted = fitted.noting(warnings=[_NO_DRAWS])
    refit = fitted.refit or (lambda task: config.kind.fit(task, options))
    replicates = bootstrap(replace(final.task, progress=progress), refit, config.bootstrap)
    files |= {REPLICATE_FILE.format(at): each.content for at, each in enumerate(replicates)}
    score_grid, is_money = scores.ScoreGrid.of(claims), config.quantity.is_money
    trends = measure_trends(fitted, final.task)
    if trends:
        prices = ServedPrices.of(final.exported.distribution, claims, is_money=is_money)
        trends = tuple(as_quoted(each, prices, claims, book.schema) for each in trends)
    manifest = Manifest(
        kind=config.model,
        family=final.exported.family,
        feature_schema=book.schema,
        data=TrainingData(
            file=table.name,
            fingerprint=table.fingerprint(),
            target=table.resolve(config.target),
            rows=len(claims),
            effective_rows=claims.effective_rows,
            largest=score_grid.largest,
            smallest=score_grid.smallest,
            tail_from=score_grid.tail_from,
            notes=book.rows.notes,
            identifiers=identifiers,
            left_out=tuple(map(_listed, book.rows.left_out)),
            reconciliation=book.rows.steps,
            claims=book.rows.claims,
            sources=table.sources,
            joined_columns=table.joined.columns if table.joined else (),
        ),
        config=config.model_dump(mode="json"),
        options=options.model_dump(mode="json"),
        seed=config.seed,
        device=device.used,
        libraries={name: version(name) for name in _LIBRARIES if any(distributions(name=name))},
        metrics=metrics,
        balance=balance,
        selection=fitted.selection,
        anchor_family=fitted.anchor.family if fitted.anchor else None,
        replicate_families=tuple(each.family for each in replicates),
        alternatives=alternatives,
        counts_above=config.counts_above,
        as_at=config.as_at,
        development=book.rows.development,
        coefficients=fitted.coefficients,
        interactions=fitted.interactions,
        trends=trends,
        notes=(*fitted.notes, *held_out.notes, *device.notes),
        warnings=(
            *book.rows.warnings,
            *(
                Finding(code="gives_target_away", message=x)
                for x in book.leakage_warnings(config.target)
            ),
            *balance_warnings(balance, diagnostics.layers),
            *fitted.warnings,
            *held_out.warnings,
            *library_warnings(options, claims),
            *trend_warnings(trends, claims),
            *check_fit(fitted, final.task),
        ),
    )
    bundle = _with_effects(Bundle.seal(manifest, files), served, inspected.claims, fitted)
    return bundle, twin.exported if twin else None


def _with_effects(bundle: Bundle, served: Distribution, claims: Claims, fitted: Fitted) -> Bundle:
    """The bundle, with what its own graph does with each factor."""
    manifest = bundle.manifest
    effects = measure_effects(Predictor(bundle), served, claims, fitted.credibility)
    added = {
        "notes": (*manifest.notes, *effect_notes(effects)),
        "warnings": (*manifest.warnings, *effect_warnings(effects, manifest.feature_schema)),
    }
    files = {**bundle.files, EFFECTS_FILE: effects.model_dump_json().encode()}
    return Bundle.seal(manifest.model_copy(update=added), files)


def _listed(left_out: RowsLeftOut) -> UnusedRows:
    numbers = left_out.row_numbers
    first = tuple(numbers[:_MOST_ROWS_LISTED].tolist())
    return UnusedRows(column=left_out.column, reason=left_out.fault, count=len(numbers), rows=first)


def _fit_and_score(
    whole: Task, held: IntArray, config: TrainingConfig
) -> tuple[_Fit, _Fit | None, HeldOut, Metrics]:
    """Fit a twin to most rows and score its export on the rest; then fit to all."""
    options = config.checked_options()

    def fit(task: Task, name: str, start: float, end: float, twin: _Fit | None = None) -> _Fit:
        task, refit = task.stage(name, start, end), twin and twin.fitted.refit
        task.progress("starting", 0.0)
        fitted = refit(task) if refit else config.kind.fit(task, options)
        return _Fit(task, fitted, export(fitted, whole.claims.risks))

    rest = whole.claims.take(held)
    if not len(rest):
        return fit(whole, "Fitting", 0, 0.95), None, HeldOut(), Metrics()
    try:
        twin = fit(whole.on(without(whole.claims, held)), "Fitting a twin to score", 0, 0.5)
    except BookError as error:
        note = Finding(code="not_scored", message=f"Too few rows to hold any out: {error}")
        return fit(whole, "Fitting", 0, 0.95), None, HeldOut(notes=(note,)), Metrics()
    # The grid of the published fit, which the manifest records and `evaluate` scores on.
    score_grid = scores.ScoreGrid.of((whole if config.refit else twin.task).claims)
    held_out = score_held_out(twin.fitted, twin.exported, twin.task, rest, score_grid)
    if isinstance(options, LinearOptions) and not isinstance(options, ScaledOptions):
        found = flat_price_warnings(twin.exported, twin.task, rest, score_grid)
        held_out = replace(held_out, warnings=found)
    if any(rule.sign for rule in whole.schema.rules):
        kept = tuple(rule for rule in whole.schema.rules if not rule.sign)
        free = replace(twin.task, schema=whole.schema.model_copy(update={"rules": kept}))
        with suppress(TrainingError, DistributionError):
            rival = fit(free, "Fitting one with no directions", 0.5, 0.5).exported
            note = cost_of_directions(twin.exported, rival, twin.task, rest, score_grid)
            held_out = replace(held_out, notes=(*held_out.notes, note))
    metrics = Metrics(held_out_rows=len(rest), refitted=config.refit, scores=held_out.scores)
    final = fit(whole, "Fitting", 0.5, 0.95, twin) if config.refit else twin
    return final, twin, held_out, metrics


def _inspected(final: _Fit) -> tuple[Task, Distribution]:
    """The rows to compare the model with, and their distributions as they were observed."""
    task = final.task
    if len(task.claims) > _MOST_INSPECTED:
        rows = np.random.default_rng(task.seed).choice(
            len(task.claims), _MOST_INSPECTED, replace=False
        )
        task = task.on(task.claims.take(rows))
    claims = task.claims
    try:
        quoted = final.exported.distribution(claims.risks)
        served = task.quantity.as_observed(quoted, claims)
    except DistributionError as error:
        raise ExportError(
            f"The model can't price its own claims, and was not published. {error}"
        ) from None
    return task, served


def _inspect(
    final: _Fit, task: Task, served: Distribution, held_out: HeldOut
) -> tuple[Balance, Diagnostics, Background, Experience]:
    """Compare the model with the claims that it was fitted to."""
    claims = task.claims
    calibration = held_out.calibration or calibrate(
        scores.Forecast.of(served, claims, np.empty(0)), claims, held_out=False
    )
    diagnostics = diagnose(final.fitted, served, task, calibration)
    return (
        check_balance(served, for_totals(served, claims), task.schema),
        diagnostics,
        *summarise_claims(served, claims, final.task.claims),
    )
