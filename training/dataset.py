"""From a user's table to claims: what each row says, and which rows can be used."""

from dataclasses import dataclass

import numpy as np

from lossdist.arrays import BoolArray, FloatArray
from riskdata.encoding.encoder import Encoder
from riskdata.inference.amounts import unusable_amounts
from riskdata.inference.infer import infer_schema
from riskdata.inference.leakage import giveaways
from riskdata.schema import Schema
from riskdata.table import RowsLeftOut, Table
from training.config import TrainingConfig
from training.data.claims import Claims
from training.errors import BookError, ConfigError
from training.fitting.options import Options

LEAST_ROWS = 50


@dataclass(frozen=True, eq=False)
class UsableRows:
    """The rows of a table that can be used, and all that they hold but the rating factors."""

    table: Table
    amount: FloatArray
    weight: FloatArray
    exposure: FloatArray
    censored: BoolArray
    truncation: FloatArray
    notes: tuple[str, ...]
    left_out: tuple[RowsLeftOut, ...] = ()

    def with_risks(self, risks: FloatArray) -> Claims:
        # Thresholds are exclusive, so a claim recorded at its own is put just above it.
        amount = np.maximum(self.amount, self.truncation * (1 + 1e-10))
        weight = self.weight / self.weight.max()
        return Claims(
            risks, amount, weight / weight.mean(), self.exposure, self.censored, self.truncation
        )


@dataclass(frozen=True, eq=False)
class TrainingSet:
    claims: Claims
    schema: Schema
    outcomes: UsableRows

    def giveaways(self, target: str) -> list[str]:
        """A warning for each factor that can hardly have been known before the claim."""
        return list(giveaways(self.schema, self.claims.risks, self.outcomes.amount, target))


def prepare_training_set(
    table: Table, config: TrainingConfig, options: Options | None = None
) -> TrainingSet:
    """Read the claims to fit, and infer their schema."""
    outcomes = read_usable_rows(table, config)
    _check_enough(outcomes, config)
    reserved = list(_roles(table, config))
    exposure = config.exposure and table.resolve(config.exposure)
    offsets = [table.resolve(name) for name in options.offsets(exposure)] if options else []
    if offsets and offsets[0] in reserved:
        raise ConfigError(f"The column {offsets[0]!r} can't be a GLM's predictions and more.")
    free = [name for name in table.columns if name not in (*reserved, *offsets)]
    features = config.features
    if options and (used := options.factors(free)) is not None:
        if features is not None and set(map(table.resolve, features)) != set(used):
            raise ConfigError("--features and the formula name different factors. Give only one.")
        if unused := [name for name in config.factors.dates if table.resolve(name) not in used]:
            raise ConfigError(f"The trend {unused[0]!r} is not in the formula. Add it there.")
        features = tuple(used)
    schema = infer_schema(
        outcomes.table, features=features, reserved=reserved, offsets=offsets, config=config.factors
    )
    claims = outcomes.with_risks(Encoder(schema).encode_table(outcomes.table).matrix)
    return TrainingSet(claims, schema, outcomes)


def read_usable_rows(table: Table, config: TrainingConfig) -> UsableRows:
    """Leave out, with a note, rows that say nothing of a claim; refuse rows that can't be true."""
    _roles(table, config)
    amount, notes = table.numbers(config.target), list(table.notes)
    used, left_out = np.ones(len(table), dtype=bool), list(table.left_out)

    def leave_out(rows: BoolArray, column: str, fault: str) -> None:
        if (rows := rows & used).any():
            if config.strict:
                raise BookError(
                    f"{table.describe_cells(column, rows, f'is {fault}')} --strict refuses it."
                )
            left_out.append(RowsLeftOut(column, fault, table.row_numbers[rows]))
            notes.append(left_out[-1].note)
            used[rows] = False

    def refuse(rows: BoolArray, column: str, fault: str) -> None:
        if (rows & used).any():
            raise BookError(table.describe_cells(column, rows & used, fault))

    def non_negative(column: str | None, default: float) -> FloatArray:
        if column is None:
            return np.full(len(table), default)
        values = table.numbers(column)
        refuse(~(values >= 0), column, "is not a number of 0 or more")
        return values

    for rows, fault in unusable_amounts(amount):
        leave_out(rows, config.target, fault)
    weight, exposure = non_negative(config.weight, 1.0), non_negative(config.exposure, 1.0)
    if config.weight:
        leave_out(weight == 0, config.weight, "zero")
    if config.exposure:
        refuse((exposure == 0) & (amount > 0), config.exposure, "is no exposure, yet it has claims")
        leave_out(exposure == 0, config.exposure, "zero")
    if config.chosen_family == "poisson":
        refuse(amount != np.floor(amount), config.target, "is not a whole number of claims")

    column, fixed = _truncation(table, config)
    truncation = non_negative(column, fixed)
    refuse(
        amount < truncation,
        config.target,
        "is below its truncation point, so it can't be in the data",
    )
    censored = np.zeros(len(table), dtype=bool)
    if config.censored:
        censored[used] = table.take(used).flags(config.censored)
        refuse(censored & (amount == 0), config.target, "is censored at zero, which says nothing")
    if not used.any():
        raise BookError(" ".join([f"{table.name} has no rows with a usable amount.", *notes]))
    return UsableRows(
        table.take(used),
        amount[used],
        weight[used],
        exposure[used],
        censored[used],
        truncation[used],
        tuple(notes),
        tuple(left_out),
    )


def _truncation(table: Table, config: TrainingConfig) -> tuple[str | None, float]:
    """The column of truncation points, or else the one amount."""
    given = config.truncation
    if not isinstance(given, str):
        return None, given or 0.0
    if given not in table.columns:
        try:
            amount = float(given)
        except ValueError:
            if given[:1].isdigit():
                raise ConfigError(
                    f"--truncation {given} is no column, and an amount is plain digits: 1000."
                ) from None
            return given, 0.0
        if not 0 <= amount < np.inf:
            raise ConfigError(
                f"--truncation must be a column or an amount of 0 or more; got {given}."
            )
        return None, amount
    return given, 0.0


def _roles(table: Table, config: TrainingConfig) -> dict[str, str]:
    """The flag that each reserved column answers to."""
    roles: dict[str, str] = {}
    for flag in ("target", "weight", "exposure", "censored", "truncation"):
        name = _truncation(table, config)[0] if flag == "truncation" else getattr(config, flag)
        if name is not None and roles.setdefault(table.resolve(name), flag) != flag:
            raise ConfigError(
                f"The column {name!r} can't be both --{roles[table.resolve(name)]} and --{flag}."
            )
    return roles


def _check_enough(outcomes: UsableRows, config: TrainingConfig) -> None:
    name, rows = outcomes.table.name, len(outcomes.amount)
    if rows < LEAST_ROWS:
        message = f"{name} has too few rows: {rows} usable, and a fit needs at least {LEAST_ROWS}."
        raise BookError(" ".join([message, *outcomes.notes]))
    positive = outcomes.amount[outcomes.amount > 0]
    if config.chosen_family == "poisson":
        if len(positive) < 10:
            raise BookError(
                f"{name} has too few rows with claims: {len(positive)}, and a fit needs 10."
            )
    elif len(distinct := np.unique(positive)) < 10:
        raise BookError(
            f"{config.target!r} takes only {len(distinct)} different positive values, too few for "
            "a distribution of claim sizes. If it counts claims, use --family poisson."
        )
