"""From a user's table to claims: what each row says, and which rows can be used."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lossdist.arrays import BoolArray, FloatArray, IntArray
from model_registry.manifest import Finding
from riskdata.columns.checks import COUNTS, ROUNDING, CheckedColumns
from riskdata.columns.histories import claim_id_columns
from riskdata.columns.time_order import time_order
from riskdata.development.record import Development
from riskdata.encoding.encoder import Encoder
from riskdata.errors import ColumnSettingError, RefusedRowsError
from riskdata.inference.infer import infer_schema
from riskdata.inference.leakage import leakage_warnings
from riskdata.inference.outcomes import outcome_warnings, repeats_of_trend
from riskdata.inference.row_checks import row_warnings
from riskdata.inference.row_evidence import RowFinding
from riskdata.inference.rules import StatedRules
from riskdata.reconciliation import Step
from riskdata.schema import LeftOut, Schema
from riskdata.table import RowsLeftOut, Table, holds_plain_values
from riskdata.text import show
from tailquote.messages import mention
from training.config import TrainingConfig
from training.data.bands import rows_for_claims, stand_ins
from training.data.claims import Claims
from training.data.folds import hold_out, hold_out_latest
from training.errors import BookError, ConfigError
from training.fitting.options import NetworkOptions, Options

LEAST_ROWS, LEAST_WITHOUT_FACTORS = 50, 20
_LEAST_BANDS = 3
_LATE_SHARE = 0.03
_LEAST_AT_LIMIT, _SHARE_AT_LIMIT = 5, 0.005


@dataclass(frozen=True, eq=False)
class UsableRows:
    """The rows of a table that can be used, and all that they hold but the rating factors."""

    table: Table
    amount: FloatArray
    weight: FloatArray
    exposure: FloatArray
    censored: BoolArray
    truncation: FloatArray
    others: Mapping[str, NDArray[Any]]
    """The values of any other column settings, by the setting's name."""
    column_names: Mapping[str, str]
    """The column of each setting that names one."""
    notes: tuple[str, ...]
    left_out: tuple[RowsLeftOut, ...] = ()
    warnings: tuple[Finding, ...] = ()
    """Signs that the rows are not what the settings take them for."""
    development: Development | None = None
    reported_share: float = 1.0
    """The share of a frequency model's claims that are known by now."""
    steps: tuple[Step, ...] = ()
    claims: float = 0
    """How many claims the rows hold."""

    @property
    def reported(self) -> FloatArray:
        """Each amount before any development."""
        return self.others.get("reported", self.amount)

    def with_risks(self, risks: FloatArray) -> Claims:
        # Thresholds are exclusive, so a claim recorded at its own is put just above it.
        amount = np.maximum(self.amount, self.truncation * (1 + 1e-10))
        weight = self.weight / self.weight.max() * self.others.get("stands_for", 1)
        claims = Claims(
            risks,
            amount,
            weight / weight.mean(),
            self.exposure * self.reported_share,
            self.censored,
            self.truncation,
            widening=self.development.widening if self.development else 1.0,
        )
        if (top := self.others.get("band_top")) is not None:
            top = np.where(self.censored, np.inf, top)
            is_open = np.isinf(top)
            band = np.column_stack([amount, np.where(is_open, amount, np.maximum(top, amount))])
            amount = stand_ins(amount, np.maximum(top, amount), weight)
            return replace(claims, amount=amount, censored=is_open, band=band)
        return replace(claims, count=self.counts) if (self.counts > 1).any() else claims

    @property
    def counts(self) -> FloatArray:
        """How many claims each amount is the average of."""
        ones = np.ones(len(self.amount))
        return self.others.get("total_of", self.others.get("average_of", ones))


@dataclass(frozen=True, eq=False)
class TrainingSet:
    claims: Claims
    schema: Schema
    rows: UsableRows

    def held_out_rows(self, config: TrainingConfig) -> IntArray:
        dates = None if config.holdout_by is None else _dates(self.rows.table, config.holdout_by)
        if len(self.claims) < LEAST_ROWS:
            # Scores on a handful of claims would be noise.
            return np.empty(0, np.int64)
        if dates is not None:
            return hold_out_latest(self.claims, config.holdout, dates)
        return hold_out(self.claims, config.holdout, config.seed)

    def leakage_warnings(self, target: str) -> list[str]:
        """A warning for each factor so close to the target that it was likely set by the claim."""
        return list(leakage_warnings(self.schema, self.claims.risks, self.rows.amount, target))


def prepare_training_set(
    table: Table, config: TrainingConfig, options: Options | None = None
) -> TrainingSet:
    """Read the claims to fit, and infer their schema."""
    try:
        return _prepared(table, config, options, StatedRules.of(config, table))
    except ColumnSettingError as error:
        raise ConfigError(str(error)) from None


def _prepared(
    table: Table, config: TrainingConfig, options: Options | None, rules: StatedRules
) -> TrainingSet:
    rows = read_usable_rows(table, config)
    if rows.counts.sum() < LEAST_WITHOUT_FACTORS:
        raise _too_few(rows, config)
    insured, repeats = rows.column_names.get("sum_insured"), list[str]()
    trends = {*map(table.resolve, config.factors.dates)} & {rows.column_names.get("date")}
    reserved = [name for name in rows.column_names.values() if name not in (insured, *trends)]
    if config.features is None:
        ids = [
            x
            for x in claim_id_columns(table, rows.column_names.get("claim_id"))
            if x not in map(table.resolve, config.factors.dates)
        ]
        kinds = {*map(table.resolve, (*config.factors.numeric, *config.factors.categorical))}
        spare = [
            x
            for x in table.columns
            if x not in (*reserved, *kinds, *(y.factor for y in rules.rules))
        ]
        reserved += ids
        for trend in map(table.resolve, config.factors.dates):
            repeats += repeats_of_trend(rows.table, trend, [x for x in spare if x != trend])
    if "band_top" in rows.others and config.features is None:
        labels = _band_labels(rows)
        reserved += labels
        notes = (f"{show(name)} only names each band, and is no factor." for name in labels)
        rows = replace(rows, notes=(*rows.notes, *notes))
    exposure = config.exposure and table.resolve(config.exposure)
    offsets = [table.resolve(name) for name in options.offsets(exposure)] if options else []
    if offsets and insured:
        raise ConfigError(f"glm_column is not supported with {mention('sum_insured')}.")
    if offsets and offsets[0] in reserved:
        raise ConfigError(f"The column {offsets[0]!r} can't be a GLM's predictions and more.")
    if offsets and rules.rules:
        raise ConfigError(f"glm_column is not supported with {mention(rules.rules[0].kind)}.")
    for name in {*rules.offsets} & {*rows.column_names.values()}:
        raise ConfigError(f"The column {name!r} can't be the {mention('offset')} and more.")
    offsets += rules.offsets
    free = [name for name in table.columns if name not in (*reserved, *offsets)]
    features = config.features and tuple(
        x for x in config.features if table.resolve(x) not in rules.offsets
    )
    if options and (used := options.factors(free)) is not None:
        if features is not None and {*map(table.resolve, features), insured} != {*used, insured}:
            raise ConfigError(
                f"{mention('features')} and the formula name different factors. Give only one."
            )
        if unused := [name for name in config.factors.dates if table.resolve(name) not in used]:
            raise ConfigError(f"The trend {unused[0]!r} is not in the formula. Add it there.")
        features = tuple(used)
    schema = infer_schema(
        rows.table,
        features=features,
        reserved=[*reserved, *repeats],
        offsets=offsets,
        sum_insured=insured,
        config=rules.reading_levels(config.factors),
        credibility=options is None or options.credibility,
    )
    ignored = (LeftOut(name=name, reason="the trend has it") for name in repeats)
    schema = rules.added_to(schema.model_copy(update={"left_out": (*schema.left_out, *ignored)}))
    found = (Finding(code=x, message=y) for x, y in outcome_warnings(table, config, schema))
    rows = replace(rows, warnings=(*rows.warnings, *found))
    _check_enough(rows, schema, config, options)
    claims = rows.with_risks(Encoder(schema).encode_table(rows.table).matrix)
    return TrainingSet(claims, schema, rows)


def read_usable_rows(table: Table, config: TrainingConfig) -> UsableRows:
    """Leave out, with a note, rows that say nothing of a claim; refuse rows that can't be true."""
    try:
        checked = CheckedColumns(table, config, counts=config.counts_claims, strict=config.strict)
        for fault in checked.faults.values():
            raise fault
        findings = row_warnings(table, config, checked.left_out)
        usable = checked.usable_table()
    except ColumnSettingError as error:
        raise ConfigError(str(error)) from None
    except RefusedRowsError as error:
        raise BookError(str(error)) from None
    values = {setting: each[checked.usable] for setting, each in checked.values.items()}
    if (insured := values.get("sum_insured")) is not None:
        is_total = np.isclose(values["target"], insured, rtol=ROUNDING, atol=0)
        values["target"] = np.where(is_total, insured, values["target"])
    notes, found = checked.notes, [(each.code, each.message) for each in findings]
    counted = table.joined.listing.counted if table.joined and table.joined.listing else None
    development = (counted.development if counted else None) or _basis(checked, findings)
    found += counted.warnings if counted else checked.warnings
    if development and config.factors.dates:
        found += _trend_warning(development)
    if checked.indexation:
        found += _indexation_warnings(checked, values, config)
    if (counts := values.pop("claims_in_band", None)) is not None:
        each, claims = rows_for_claims(counts)
        usable, values = usable.take(each), {name: x[each] for name, x in values.items()}
        values["weight"] = values.get("weight", 1) * claims
        notes += (f"The {len(counts):,} bands hold {counts.sum():,.0f} claims.",)
    if "band_top" in values:
        notes += (
            "Within a band, the sizes of claims are the model's own, and so are the figures "
            "called observed. There is no burning cost.",
        )
    return UsableRows(
        usable,
        amount=values.pop("target"),
        weight=values.pop("weight", np.ones(len(usable))),
        exposure=values.pop("exposure", np.ones(len(usable))),
        censored=values.pop("censored", np.zeros(len(usable), dtype=bool)),
        truncation=values.pop("truncation", np.zeros(len(usable))),
        others=values,
        column_names=checked.names,
        notes=notes,
        left_out=(*table.left_out, *checked.left_out),
        warnings=tuple(Finding(code=code, message=message) for code, message in found),
        development=development,
        reported_share=counted.reported_share if counted else 1.0,
        steps=tuple(checked.steps),
        claims=checked.claims,
    )


def _basis(checked: CheckedColumns, findings: list[RowFinding]) -> Development | None:
    if checked.developed:
        return checked.developed.record
    for each in (each for each in findings if each.code == "open_claims"):
        return Development(basis="reported", in_words=each.evidence, open_share=each.share)
    return None


def _trend_warning(development: Development) -> Iterator[tuple[str, str]]:
    late = sum(each.late_cost for each in development.years)
    if development.basis == "reported":
        why = "Young claims are not developed, so they look small or few"
    elif late > _LATE_SHARE * sum(each.developed for each in development.years):
        why = "Young years lack their late claims, which are allowed for only in the whole book"
    else:
        return
    yield (
        "undeveloped_trend",
        f"{why}. The trend can read that as a fall, and then recent dates are priced too low. "
        f"State the inflation with {mention('index')} instead.",
    )


def _indexation_warnings(
    checked: CheckedColumns, values: Mapping[str, NDArray[Any]], config: TrainingConfig
) -> Iterator[tuple[str, str]]:
    complete = checked.complete_above
    if complete and config.above is not None and config.above < complete:
        yield (
            "indexed_threshold",
            f"Once indexed, every year is complete only above {complete:,.15g}. Each claim is "
            "fitted above its own threshold, but a count from this listing would be too low below "
            f"that amount. Quote with it as {mention('given_above')}, or leave out "
            f"{mention('above')}.",
        )
    # Indexation spreads out the claims at a limit, so the fit's own check can't see them.
    written = values.get("reported", values["target"]) / checked.index_factors[checked.usable]
    at_top = np.isclose(written, written.max(), rtol=ROUNDING, atol=0)
    if "censored" in values:
        at_top &= ~values["censored"]
    if "sum_insured" in values:
        at_top &= values["target"] < values["sum_insured"]
    if "band_top" not in values and at_top.sum() >= max(
        _LEAST_AT_LIMIT, _SHARE_AT_LIMIT * len(written)
    ):
        yield (
            "unflagged_limit",
            f"Before indexation, {at_top.sum():,} claims are at the largest amount, "
            f"{written.max():,.12g}, which looks like a policy limit. Any cover above it is priced "
            "far too low. To model whole claims, give "
            f"{mention('censored', float(f'{written.max():.12g}'))}.",
        )


def _band_labels(rows: UsableRows) -> list[str]:
    """Columns with a value for each band, such as its middle, which would give a claim away."""
    table, (ends, band) = rows.table, np.unique(rows.amount, return_inverse=True)
    spare = [x for x in table.frame if holds_plain_values(x)]
    return [
        x.name
        for x in spare
        if x.name not in rows.column_names.values()
        and x.n_unique()
        == len(ends)
        == len(np.unique(table.distinct(x.name)[1] * len(ends) + band))
    ]


def _check_enough(
    rows: UsableRows, schema: Schema, config: TrainingConfig, options: Options | None
) -> None:
    if rows.counts.sum() < LEAST_ROWS and (
        schema.features or not config.quantity.is_money or isinstance(options, NetworkOptions)
    ):
        raise _too_few(rows, config)
    if (top := rows.others.get("band_top")) is None:
        config.quantity.check_enough(rows.amount[rows.amount > 0], rows.table.name, config.target)
    elif (bands := np.unique([rows.amount, top], axis=1).shape[1]) < _LEAST_BANDS:
        raise BookError(
            f"{rows.table.name} has claims in only {bands} bands, and a distribution needs "
            f"{_LEAST_BANDS}."
        )


def _too_few(rows: UsableRows, config: TrainingConfig) -> BookError:
    noun = "claims" if rows.column_names.keys() & COUNTS else "rows"
    message = (
        f"{rows.table.name} has too few {noun}: {rows.counts.sum():.0f} usable, and a fit needs at "
        f"least {LEAST_ROWS}."
    )
    if config.quantity.is_money:
        message += (
            f" With no rating factors ({mention('features', [])}), auto and glm need "
            f"{LEAST_WITHOUT_FACTORS}."
        )
    return BookError(" ".join([message, *rows.notes, *(each.message for each in rows.warnings)]))


def _dates(table: Table, column: str) -> FloatArray:
    """The order of the rows in time, from dates or from numbers such as years."""
    dates = time_order(table, column)
    if (missing := np.isnan(dates)).any():
        cells = table.describe_cells(column, missing, "is no date")
        raise BookError(f"{cells} {mention('holdout_by')} needs one in every row.")
    if not np.ptp(dates):
        raise BookError(
            f"{mention('holdout_by')} needs more than one date, and {column!r} has only one."
        )
    return dates
