"""What training would make of each column of a table, with every fault and not just the first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riskdata.encoding.encoder import Encoder
from riskdata.errors import DataError
from riskdata.inference.amounts import unusable_amounts
from riskdata.inference.infer import SchemaConfig, infer_schema
from riskdata.inference.leakage import giveaways
from riskdata.schema import Feature, Schema
from riskdata.table import RowsLeftOut, Table
from riskdata.text import show, show_all


@dataclass(frozen=True)
class ColumnUse:
    name: str
    use: str
    """`numeric`, `categorical`, `date`, `left out`, `refused`, or a role such as `target`."""
    detail: str
    feature: Feature | None = None


@dataclass(frozen=True)
class Inspection:
    file: str
    form: str
    rows: int
    usable_rows: int
    columns: tuple[ColumnUse, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def inspect_table(
    table: Table, roles: Mapping[str, str], features: Sequence[str] | None, config: SchemaConfig
) -> Inspection:
    """`roles` names the column of the target, the weight and the like."""
    roles = {role: table.resolve(name) for role, name in roles.items()}
    reserved, target = list(roles.values()), roles.get("target")
    # With no factors to describe, this only checks the names that the settings give.
    infer_schema(table, features=(), reserved=reserved, config=_without_dates(config))
    named = None if features is None else {*map(table.resolve, [*features, *config.dates])}
    notes, used = list(table.notes), table
    uses: dict[str, ColumnUse] = {}
    # As in training, each column is checked only in the rows that those before it leave.
    for role, name in roles.items():
        uses[name] = _role(used, name, role)
        if uses[name].use == "refused":
            continue
        usable = np.ones(len(used), np.bool_)
        for rows, fault in _unusable(used, name, role):
            if rows.any():
                usable &= ~rows
                notes.append(RowsLeftOut(name, fault, used.row_numbers[rows]).note)
        used = used.take(usable)
    if not len(used):
        raise DataError(" ".join([f"{table.name} has no rows with a usable amount.", *notes]))

    for column in (each for each in table.columns if each not in uses):
        if named is not None and column not in named:
            uses[column] = ColumnUse(column, "left out", "not among --features")
            continue
        try:
            uses[column], own = _factor(used, column, named is not None, config)
        except DataError as error:
            uses[column], own = ColumnUse(column, "refused", str(error)), ()
        notes += own
    columns = tuple(uses[column] for column in table.columns)
    warnings: Iterator[str] = iter(())
    if target and uses[target].use != "refused":
        amounts = used.numbers(target)
        schema = Schema(features=tuple(each.feature for each in columns if each.feature))
        warnings = giveaways(schema, Encoder(schema).encode_table(used).matrix, amounts, target)
    return Inspection(
        table.name, table.form, len(table), len(used), columns, tuple(notes), tuple(warnings)
    )


def _without_dates(config: SchemaConfig) -> SchemaConfig:
    return config.model_copy(update={"dates": ()})


def _unusable(table: Table, column: str, role: str) -> list[tuple[NDArray[np.bool_], str]]:
    if role == "target":
        return list(unusable_amounts(table.numbers(column)))
    return [(table.numbers(column) == 0, "zero")] if role in ("weight", "exposure") else []


def _role(table: Table, column: str, role: str) -> ColumnUse:
    try:
        if role == "censored":
            return ColumnUse(column, role, f"true in {table.flags(column).sum():,} rows")
        values = table.numbers(column)
    except DataError as error:
        return ColumnUse(column, "refused", str(error))
    if role != "target" and (wrong := ~(values >= 0)).any():
        fault = table.describe_cells(column, wrong, "is not a number of 0 or more")
        return ColumnUse(column, "refused", fault)
    values = values[values >= 0]
    if not len(values):
        return ColumnUse(column, role, "no value of 0 or more")
    detail = (
        f"{show(float(values.min()))} to {show(float(values.max()))}, "
        f"total {values.sum():,.2f}, zero in {np.count_nonzero(values == 0):,} rows"
    )
    return ColumnUse(column, role, detail)


def _factor(
    table: Table, column: str, is_named: bool, config: SchemaConfig
) -> tuple[ColumnUse, tuple[str, ...]]:
    """The column as if it were the table's only one, and the notes on it."""
    lists = {key: value for key, value in config if isinstance(value, tuple)}
    own = {
        key: tuple(x for x in names if table.resolve(x) == column) for key, names in lists.items()
    }
    schema = infer_schema(
        replace(table, frame=table.frame[column].to_frame()),
        features=[column] if is_named else None,
        config=config.model_copy(update=own),
    )
    if schema.left_out:
        return ColumnUse(column, "left out", schema.left_out[0].reason), schema.notes
    (feature,) = schema.features
    use: str = feature.kind
    if feature.kind == "numeric":
        ends = (feature.as_given(end) for end in (feature.minimum, feature.maximum))
        use = "date" if feature.unit == "date" else use
        detail = " to ".join(end if isinstance(end, str) else show(end) for end in ends)
    else:
        detail = show_all(feature.levels, most=6)
        detail += f"; rare levels pooled: {len(feature.pooled):,}" * bool(feature.pooled)
    return ColumnUse(
        column, use, detail + "; some missing" * feature.nullable, feature
    ), schema.notes
