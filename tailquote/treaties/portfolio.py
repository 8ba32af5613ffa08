"""A portfolio's risks, checked and encoded, and how they are read from a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from lossdist.arrays import FloatArray, IntArray
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded, UnknownLevels
from riskdata.errors import MAX_FAULTS, DataError, RiskError, RiskFault
from riskdata.text import fold, show, show_all
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.projection import encoder_of
from tailquote.treaties.results import TreatyWarning

if TYPE_CHECKING:
    from riskdata.table import Table

LARGEST_COUNT = 1e12
_LARGEST_AMOUNT = 1e100


class PortfolioColumns(BaseModel):
    """Which columns of the file hold what, besides the rating factors."""

    model_config = ConfigDict(
        strict=True, extra="forbid", frozen=True, use_attribute_docstrings=True
    )

    exposure: str | None = None
    """If unset, the column that the frequency model was trained with, or `exposure`."""
    expected_claims: str | None = None
    """If unset, and there is no frequency model, `expected_claims`."""
    id: str | None = None
    """If unset, `id`, `risk_id` or `policy_id`."""
    segment: str | None = None
    """If unset, `segment`."""
    deductible: str | None = None
    """Never presumed, since the training claims may be net of it already."""
    policy_limit: str | None = None
    """Never presumed. A blank cell is no limit."""
    sum_insured: str | None = None
    """What a deductible or a limit such as `2%` is of. If unset, the severity model's, if any."""


@dataclass(frozen=True, eq=False)
class Labels:
    """A text for each risk, as the distinct texts and each risk's position among them."""

    texts: Sequence[str]
    index: NDArray[np.intp]

    @classmethod
    def of(cls, texts: Sequence[str | None]) -> "Labels | None":
        if all(text is None for text in texts):
            return None
        positions: dict[str, int] = {}
        index = [positions.setdefault(text or "", len(positions)) for text in texts]
        return cls(list(positions), np.array(index, dtype=np.intp))


@dataclass(frozen=True, eq=False)
class PortfolioRows:
    severity_risks: Encoded
    frequency_risks: Encoded | None
    exposures: FloatArray
    given_claims: FloatArray
    """NaN where the frequency model is to give them."""
    deductibles: FloatArray
    policy_limits: FloatArray
    rows: IntArray
    ids: Labels | None
    segments: Labels | None
    warnings: Sequence[TreatyWarning] = ()
    notes: Sequence[str] = ()


def read_portfolio(
    table: "Table",
    columns: PortfolioColumns,
    severity: Predictor,
    frequency: Predictor | None,
    unknown_levels: UnknownLevels,
    project_trend: bool = False,
) -> PortfolioRows:
    """Check and encode a table of risks. One bad row refuses the whole table."""
    notes, warnings = list(table.notes), []
    table.check_no_risk_was_skipped(each.name for each in severity.manifest.feature_schema.features)
    for row in table.presumed:
        message = f"Row {row} was taken for totals or a footnote, and was not priced."
        warnings.append(TreatyWarning(code="skipped_row", message=message))

    def column(role: str, *usual: object) -> str | None:
        named: str | None = getattr(columns, role)
        try:
            found = table.resolve(named) if named else _find(table, usual)
        except DataError as error:
            raise UnanswerableError(f"columns.{role}", None, str(error), "a column") from None
        if found:
            notes.append(f"{role} is the column {show(found)}.")
        elif ignored := _find(table, [role]):
            message = f"The column {show(ignored)} was not used as {role}. To use it, name it."
            warnings.append(TreatyWarning(code="unused_column", message=message))
        return found

    if frequency is None:
        counted, exposed = column("expected_claims", "expected_claims"), column("exposure")
        if counted is None:
            raise DataError(
                f"{table.name} has no column 'expected_claims'. Name the column that holds each "
                "risk's expected claims in the year, or give a frequency model."
            )
        if exposed:
            raise DataError("An exposure needs a frequency model. Expected claims allow for it.")
    else:
        counted = column("expected_claims")
        exposed = column("exposure", frequency.manifest.config.get("exposure"), "exposure")
        if exposed is None:
            message = f"{table.name} has no column of exposures, so each row counts as one unit."
            warnings.append(TreatyWarning(code="no_exposure", message=message))
    ids, segments = (
        Labels(*table.distinct(name)) if name else None
        for name in (column("id", "id", "risk_id", "policy_id"), column("segment", "segment"))
    )
    sized = encoder_of(severity, project_trend, frequency).encode_table(table, unknown_levels)
    deductible, limit = column("deductible"), column("policy_limit")
    insured = severity.manifest.feature_schema.sum_insured
    if columns.sum_insured:
        insured = column("sum_insured")
        if not any(table.percentages(name).any() for name in (deductible, limit) if name):
            message = (
                f"The column {show(insured)} was not used, since no deductible or limit is written "
                "as a percentage, such as 2%. It does not cap claims: a policy limit does."
            )
            warnings.append(TreatyWarning(code="unused_column", message=message))
    return PortfolioRows(
        sized,
        encoder_of(frequency, project_trend, severity).encode_table(table, unknown_levels)
        if frequency
        else None,
        _amounts(table, exposed, 1.0, LARGEST_COUNT, may_be_blank=False),
        _amounts(table, counted, np.nan, LARGEST_COUNT, may_be_blank=frequency is not None),
        _money(table, deductible, 0.0, insured),
        _money(table, limit, np.inf, insured),
        table.row_numbers,
        ids,
        segments,
        warnings,
        notes,
    )


def _find(table: "Table", names: Sequence[object]) -> str | None:
    spelt = {fold(column).replace(" ", "_"): column for column in table.columns}
    wanted = (fold(name).replace(" ", "_") for name in names if isinstance(name, str))
    return next((spelt[name] for name in wanted if name in spelt), None)


def _money(table: "Table", column: str | None, unset: float, insured: str | None) -> FloatArray:
    """A policy term as amounts. A cell that is a percentage is of the risk's sum insured."""
    if column is None or not (is_share := table.percentages(column)).any():
        return _amounts(table, column, unset, _LARGEST_AMOUNT)
    if insured is None:
        advice = "Name what it is a percentage of with --sum-insured (columns.sum_insured)."
        _refuse(table, column, is_share, "an amount of money", advice)
    _check_one_currency(table, column)
    values = _amounts(table, column, unset, _LARGEST_AMOUNT, mixed_units=True)
    sums = table.try_numbers(insured)[0]
    if (wrong := is_share & (values > 1)).any():
        _refuse(table, column, wrong, "a percentage of up to 100")
    if (wrong := is_share & (table.percentages(insured) | ~(sums > 0))).any():
        _refuse(table, insured, wrong, "an amount above 0")
    values[is_share] *= sums[is_share]
    return values


def _check_one_currency(table: "Table", column: str) -> None:
    from riskdata.cells.units import usual_sign  # It needs polars, and an inline treaty doesn't.

    notation = table.notation_of(column)
    units = {*notation.numerals(column).units.drop_nulls(), *notation.formatted_rows(column)}
    if len(currencies := sorted({usual_sign(unit) for unit in units - {"%"}})) > 1:
        raise DataError(
            f"{table.name}: column {show(column)} mixes the currencies {show_all(currencies)}. "
            "Convert its amounts to one."
        )


def _amounts(
    table: "Table",
    column: str | None,
    unset: float,
    most: float,
    *,
    may_be_blank: bool = True,
    mixed_units: bool = False,
) -> FloatArray:
    if column is None:
        return np.full(len(table), unset)
    values, unreadable = table.try_numbers(column, mixed_units=mixed_units)
    blank, is_limit = np.isnan(values) & ~unreadable, unset == np.inf
    # Systems write a limit of 0 for no limit and for no cover alike, so neither is presumed.
    fits = (values > 0 if is_limit else values >= 0) & (values <= most)
    wrong = ~(fits | blank & may_be_blank)
    if wrong.any():
        allowed = "a number above 0" if is_limit else "a number of 0 or more"
        _refuse(table, column, wrong, allowed + ", or a blank" * may_be_blank)
    return np.where(blank, unset, values)


def _refuse(
    table: "Table", column: str, wrong: NDArray[np.bool_], allowed: str, advice: str = ""
) -> NoReturn:
    message = f"It must be {allowed}. {advice}".rstrip()
    problems = [
        RiskFault(at, column, table.text(column, at), message, allowed)
        for at in np.flatnonzero(wrong)[:MAX_FAULTS].tolist()
    ]
    located = table.describe_cells(column, wrong, f"is not {allowed}")
    raise RiskError(f"{located} {advice}".rstrip(), problems)
