"""From a table to a bundle that is ready to publish."""

import math
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from lossdist.errors import DistributionError
from model_registry.bundle import GRAPH_FILE, Bundle
from model_registry.manifest import Finding, Manifest, Metrics, Score, TrainingData
from riskdata.table import Table
from training import scores
from training.book import prepare_book
from training.checks import check_fit
from training.claims import Claims
from training.config import TrainingConfig
from training.devices import choose_device
from training.errors import BookError, TrainingError
from training.export import Exported, export
from training.kinds.glm import GLM, GlmOptions
from training.task import Fitted, Progress, Task, silent

_MOST_HELD_OUT = 20_000
_LIBRARIES = ("tailquote", "torch", "onnx", "onnxruntime", "numpy", "scipy", "numba", "polars")


def train(table: Table, config: TrainingConfig, progress: Progress = silent) -> Bundle:
    """Fit to most rows and score the export on the rest; then fit to all, and seal the result."""
    options, device = config.checked_options(), choose_device(config.device)
    book = prepare_book(table, config, options)
    whole = Task(book.claims, book.schema, config.chosen_family, config.seed, device)
    kept, held_out = split(book.claims, config.holdout, config.seed)
    refit = config.refit or not len(held_out)

    def fit_and_export(claims: Claims, stage: Progress) -> tuple[Fitted, Exported]:
        stage("starting", 0.0)
        fitted = config.kind.fit(replace(whole.on(claims), progress=stage), options)
        return fitted, export(fitted, book.claims.risks)

    halfway = 0.5 if refit and len(held_out) else 1.0
    fitted, exported = fit_and_export(
        book.claims if refit else kept, _stage(progress, "Fitting", 0, halfway)
    )
    metrics, notes = Metrics(), []
    if len(held_out):
        try:
            trial = (
                fit_and_export(kept, _stage(progress, "Scoring", halfway, 1))
                if refit
                else (fitted, exported)
            )
        except BookError as error:
            notes.append(
                Finding(code="not_scored", message=f"Too few rows to hold any out: {error}")
            )
        else:
            metrics = _score(*trial, whole.on(kept), held_out, refit)
            notes += _gain_over_glm(metrics) if trial[0].glm else []
    progress("Done", 1.0)

    used = book.claims if refit else kept
    manifest = Manifest(
        kind=config.model,
        family=exported.family,
        feature_schema=book.schema,
        data=TrainingData(
            file=table.name,
            fingerprint=table.fingerprint(),
            target=table.resolve(config.target),
            rows=len(used),
            effective_rows=used.effective_rows,
            largest=float(used.amount.max()),
            notes=book.notes,
        ),
        config=config.model_dump(mode="json"),
        options=options.model_dump(mode="json"),
        seed=config.seed,
        device=device.type,
        libraries={name: version(name) for name in _LIBRARIES},
        metrics=metrics,
        coefficients=fitted.coefficients,
        interactions=fitted.interactions,
        notes=(*fitted.notes, *notes),
        warnings=(*fitted.warnings, *check_fit(exported, whole.on(used))),
    )
    return Bundle.seal(manifest, {GRAPH_FILE: exported.content})


def split(claims: Claims, share: float, seed: int) -> tuple[Claims, Claims]:
    """The rows to fit, and the rows to hold out."""
    order = np.random.default_rng([seed, 1]).permutation(len(claims))
    # A model says nothing below the lowest threshold or of nil claims unless it has seen one.
    needed = np.unique([claims.truncation.argmin(), claims.amount.argmin()])
    held = np.zeros(len(claims), dtype=bool)
    held[order[~np.isin(order, needed)][: min(int(share * len(claims)), _MOST_HELD_OUT)]] = True
    return claims.take(~held), claims.take(held)


def _stage(progress: Progress, name: str, start: float, end: float) -> Progress:
    return lambda activity, share: progress(f"{name}: {activity}", start + (end - start) * share)


def _score(
    fitted: Fitted, exported: Exported, task: Task, claims: Claims, refitted: bool
) -> Metrics:
    yardstick, is_count = scores.Yardstick.of(task.claims), task.family == "poisson"

    def summarise(model: Exported) -> dict[str, float]:
        try:
            served = scores.as_observed(model.distribution(claims.risks), claims, is_count=is_count)
        except DistributionError:
            return {}
        forecast = scores.Forecast.of(served, claims, yardstick.grid)
        every = scores.summary(forecast, claims, yardstick, is_count=is_count)
        return {name: value for name, value in every.items() if math.isfinite(value)}

    try:
        plain = replace(task, family="poisson" if is_count else "gamma")
        glm = summarise(export(fitted.glm or GLM.fit(plain, GlmOptions()), claims.risks))
    except TrainingError:
        glm = {}
    own = summarise(exported)
    listed = [Score(name=name, value=own.get(name), glm=glm.get(name)) for name in glm | own]
    return Metrics(held_out_rows=len(claims), refitted=refitted, scores=tuple(listed))


def _gain_over_glm(metrics: Metrics) -> list[Finding]:
    for score in metrics.scores:
        if score.name == "deviance" and score.value is not None and score.glm:
            gain = 1 - score.value / score.glm
            verdict = (
                "the GLM is enough" if gain < 0.01
                else "a modest gain" if gain < 0.03
                else "the GLM has blind spots"
            )  # fmt: skip
            message = f"Held-out deviance gained over the GLM: {gain:.2%}; {verdict}."
            return [Finding(code="deviance_gain", message=message)]
    return []
