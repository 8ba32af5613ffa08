"""What training would make of each column of a table, with every fault and not just the first."""

from dataclasses import dataclass

import numpy as np

from riskdata.columns.checks import CheckedColumns
from riskdata.columns.histories import with_claim_ids
from riskdata.columns.settings import Role
from riskdata.encoding.encoder import Encoder
from riskdata.errors import DataError
from riskdata.inference.bounds import bound_warnings
from riskdata.inference.column_use import ColumnUse, use_as_factor
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.infer import SchemaConfig, infer_schema
from riskdata.inference.leakage import leakage_warnings
from riskdata.inference.outcomes import outcome_warnings
from riskdata.inference.row_checks import find_row_faults
from riskdata.inference.suggestion import Suggestion, suggest_training
from riskdata.schema import Schema
from riskdata.table import Table
from riskdata.text import show
from tailquote.messages import mention


@dataclass(frozen=True)
class Inspection:
    file: str
    form: str
    rows: int
    usable_rows: int
    columns: tuple[ColumnUse, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    refusals: tuple[str, ...]
    """Why training would stop, beyond the columns that are refused."""
    suggestion: Suggestion


def inspect_table(table: Table, settings: DataSettings) -> Inspection:
    given, table = table, with_claim_ids(table, settings.claim_id)
    checked = CheckedColumns(table, settings, counts=settings.counts_claims)
    features, config, target = settings.features, settings.factors, checked.names.get("target")
    # With no factors to describe, this only checks the names that the settings give.
    infer_schema(table, features=(), reserved=checked.names.values(), config=_without_dates(config))
    named = None if features is None else {*map(table.resolve, [*features, *config.dates])}
    notes, used = list(checked.notes), checked.usable_table()
    uses = {
        column: ColumnUse(column, setting, _describe(checked, setting, settings.roles()[setting]))
        for setting, column in checked.names.items()
        if setting not in checked.faults
    }
    for setting, fault in checked.faults.items():
        # A setting that is one amount has no column, and can only be at odds with the target.
        column = checked.names.get(setting) or checked.names["target"]
        uses[column] = ColumnUse(column, "refused", str(fault))

    for column in (each for each in table.columns if each not in uses):
        if named is not None and column not in named:
            uses[column] = ColumnUse(column, "left out", f"not among {mention('features')}")
            continue
        try:
            uses[column], own = use_as_factor(used, column, named is not None, config)
        except DataError as error:
            uses[column], own = ColumnUse(column, "refused", str(error)), ()
        notes += own
    columns = tuple(uses[column] for column in table.columns)
    warnings = [message for _, message in checked.warnings]
    refusals: list[str] = []
    if target and uses[target].use != "refused":
        try:
            for finding in find_row_faults(table, settings, checked.left_out):
                (refusals if finding.is_certain else warnings).append(finding.message)
        except DataError as error:
            refusals.append(str(error))
        amounts = used.numbers(target)
        schema = Schema(features=tuple(each.feature for each in columns if each.feature))
        risks = Encoder(schema).encode_table(used).matrix
        warnings += leakage_warnings(schema, risks, amounts, target)
        warnings += [x for _, x in outcome_warnings(given, settings, schema)]
        if not (settings.counts_claims or settings.sum_insured):
            censored = checked.values.get("censored", np.zeros(len(table), bool))[checked.usable]
            warnings += bound_warnings(schema, risks, amounts, censored)
    return Inspection(
        table.name,
        table.form,
        len(table),
        len(used),
        columns,
        tuple(notes),
        tuple(warnings),
        tuple(refusals),
        suggest_training(given, settings),
    )


def _without_dates(config: SchemaConfig) -> SchemaConfig:
    return config.model_copy(update={"dates": ()})


def _describe(checked: CheckedColumns, setting: str, role: Role) -> str:
    values = checked.values[setting][checked.checked_rows[setting]]
    if role.holds in ("flags", "statuses"):
        return f"true in {values.sum():,} rows"
    if role.holds in ("labels", "dates"):
        return f"{len(np.unique(values)):,} different {role.holds}"
    values = values[values >= 0]
    return (
        f"{show(float(values.min()))} to {show(float(values.max()))}, "
        f"total {values.sum():,.2f}, zero in {np.count_nonzero(values == 0):,} rows"
    )
