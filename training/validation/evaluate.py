"""Score a stored version on new claims."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lossdist.arrays import FloatArray
from model_registry.diagnostics import LayerCheck
from model_registry.manifest import Balance, Finding, Manifest
from model_registry.predictor import Predictor
from riskdata.columns.settings import NEEDS, without_listing
from riskdata.encoding.encoder import UnknownLevels
from riskdata.table import Table
from riskdata.text import fold, show
from tailquote.messages import mention
from training.config import TrainingConfig, load_config
from training.data.claims import Claims
from training.dataset import read_usable_rows
from training.errors import BookError, ConfigError
from training.metrics import scores
from training.metrics.balance import balance_warnings, check_balance, check_layers, row_totals
from training.quantities import quantity_of
from training.validation.observed import for_layers, for_totals


@dataclass(frozen=True)
class Estimate:
    name: str
    value: float | None
    standard_error: float | None
    at_training: float | None
    """The value on the rows that training held out."""


@dataclass(frozen=True)
class Evaluation:
    rows: int
    scores: tuple[Estimate, ...]
    balance: Balance
    layers: tuple[LayerCheck, ...]
    notes: tuple[str, ...]
    warnings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class EvaluatedRows:
    table: Table
    claims: Claims
    actual: FloatArray
    """Each row's amount. Where that is not known in full, it is what the model expects of it."""
    weight: FloatArray
    """How many claims, or policies, each row stands for."""


def stored_config(
    manifest: Manifest, flags: Mapping[str, Any], *, with_policies: bool = False
) -> TrainingConfig:
    """The columns that the version was trained with, unless a flag names another, or none as ""."""
    settings = {name: x for name, x in manifest.config.items() if name in TrainingConfig.roles()}
    settings["target"] = manifest.data.target
    if manifest.family.is_count and not with_policies:
        settings = without_listing(settings)
    for setting, partner in NEEDS:
        if flags.get(partner) == "":
            settings.pop(setting, None)
    own, given = manifest.feature_schema.sum_insured, flags.get("sum_insured")
    if own and given and fold(given) != fold(own):
        raise ConfigError(
            f"The model prices with {show(own)} as its sum insured, so {mention('sum_insured')} "
            f"can't name {show(given)}. Rename that column to {show(own)}."
        )
    settings |= {name: None if value == "" else value for name, value in flags.items()}
    settings["develop"] = bool(settings.get("develop"))
    if settings.get("index") is None and not (
        settings.get("develop") or settings.get("development")
    ):
        settings["date"] = flags.get("date") or None
    family = quantity_of(manifest).glm_family
    return load_config(None, settings | {"model": "glm", "family": family})


def evaluate_version(
    predictor: Predictor, table: Table, config: TrainingConfig, unknown_levels: UnknownLevels
) -> tuple[Evaluation, EvaluatedRows]:
    manifest, usable = predictor.manifest, read_usable_rows(table, config)
    data, quantity = manifest.data, quantity_of(manifest)
    if threshold := manifest.family.given_above:
        if (usable.counts > 1).any():
            raise BookError(
                f"The model knows only claims above {threshold:,.15g}, and a total does not show "
                "which those are."
            )
        if (below := usable.amount < threshold).any():
            fault = f"is below {threshold:,.15g}, and the model knows only claims above that"
            raise BookError(usable.table.describe_cells(config.target, below, fault))
        usable = replace(usable, truncation=np.maximum(usable.truncation, threshold))
    if not usable.others.get("band_top", usable.amount).any():
        raise BookError(f"{table.name} has no claims to score: every {config.target!r} is zero.")
    encoded = predictor.encoder.encode_table(usable.table, unknown_levels)
    claims = usable.with_risks(encoded.matrix)

    # The training grid, so that the scores can be set beside those in the manifest.
    score_grid = scores.ScoreGrid.of(claims)
    if data.smallest and data.tail_from:
        score_grid = scores.ScoreGrid(data.smallest, data.largest, data.tail_from)
    quoted = predictor.distribution(claims.risks)
    forecast = quantity.forecast(quoted, claims, score_grid)
    rows = quantity.row_scores(forecast, claims, score_grid)
    before = {score.name: score.value for score in manifest.metrics.scores}
    estimates = []
    for name, value in scores.summary(forecast, claims, rows).items():
        finite = math.isfinite(value)
        error = (
            scores.standard_error(rows[name], claims.weight) if finite and name in rows else None
        )
        estimates.append(Estimate(name, value if finite else None, error, before.get(name)))

    served = quantity.as_observed(quoted, claims)
    totals = for_totals(served, claims)
    balance = check_balance(served, totals, manifest.feature_schema)
    single = for_layers(served, claims) if quantity.is_money else None
    layers = tuple(check_layers(*single)[0]) if single else ()
    warnings = [*usable.warnings, *balance_warnings(balance, layers)]
    if manifest.basis == "reported" and config.develops:
        message = "The model is of claims as reported, and these were developed."
        warnings.append(Finding(code="other_basis", message=message))
    if table.fingerprint() == data.fingerprint:
        message = "These are the claims that the model was fitted to, so its scores flatter it."
        warnings.append(Finding(code="training_data", message=message))
    flagged = Counter(
        code for own in encoded.warnings.values() for code in {each.code for each in own}
    )
    notes = [
        *usable.notes,
        *(f"Rows with the warning {code}: {count:,}." for code, count in flagged.items()),
    ]
    weight = usable.weight * usable.others.get("stands_for", 1) * usable.counts
    return (
        Evaluation(len(claims), tuple(estimates), balance, layers, tuple(notes), tuple(warnings)),
        EvaluatedRows(usable.table, claims, row_totals(served, totals)[0], weight),
    )
