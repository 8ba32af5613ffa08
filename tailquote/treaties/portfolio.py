"""A portfolio's risks, checked and encoded, and how they are read from a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lossdist.arrays import FloatArray, IntArray
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded, UnknownLevels
from riskdata.errors import DataError
from riskdata.text import show, show_all
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.frequency_severity import encoder_of
from tailquote.tables.columns import find_column, read_amounts, read_money
from tailquote.treaties.encoded_table import encode_in_blocks
from tailquote.treaties.profile import (
    Profile,
    capped_limits,
    outside_bands,
    read_profile,
    with_sums_insured,
)
from tailquote.treaties.results import TreatyWarning
from tailquote.treaties.terms import LARGEST_COUNT, PortfolioColumns

if TYPE_CHECKING:
    from riskdata.table import Table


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
    """Each row's expected claims as given, or NaN where the frequency model is to give them."""
    deductibles: FloatArray
    policy_limits: FloatArray
    rows: IntArray
    ids: Callable[[list[int]], Sequence[str | None]] | None
    """A reader of the ids at some positions. Few are shown, and millions would be a burden."""
    segments: Labels | None
    warnings: Sequence[TreatyWarning] = ()
    notes: Sequence[str] = ()
    profile: Profile | None = None
    """The premiums and loss ratios for exposure rating, in place of `given_claims`."""


def whole_book(severity: Predictor) -> PortfolioRows:
    """One row that stands for every claim, when a treaty has a count and no portfolio."""
    if factors := [each.name for each in severity.manifest.feature_schema.features]:
        message = (
            f"The severity model rates by {show_all(factors)}, so it needs a portfolio with those "
            "factors. The claim count is then spread over its rows."
        )
        raise UnanswerableError("severity_model", None, message, "a model with no factors")
    one = np.ones(1)
    risks = encoder_of(severity, False).encode_risks([{}])
    return PortfolioRows(risks, None, one, one, 0 * one, np.inf * one, np.arange(1), None, None)


def read_portfolio(
    table: "Table",
    columns: PortfolioColumns,
    severity: Predictor,
    frequency: Predictor | None,
    unknown_levels: UnknownLevels,
    project_trend: bool = False,
    loss_ratio: float | None = None,
    has_claim_count: bool = False,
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
            found = table.resolve(named) if named else find_column(table, usual)
        except DataError as error:
            raise UnanswerableError(f"columns.{role}", None, str(error), "a column") from None
        if found:
            notes.append(f"{role} is the column {show(found)}.")
        elif ignored := find_column(table, [role]):
            message = f"The column {show(ignored)} was not used as {role}. To use it, name it."
            warnings.append(TreatyWarning(code="unused_column", message=message))
        return found

    profile, insured = None, severity.manifest.feature_schema.sum_insured
    if loss_ratio is not None or columns.loss_ratio:
        counted, exposed = column("expected_claims"), None
        ends = [column(end) for end in ("band_from", "band_to") if getattr(columns, end)]
        sums = None if ends else column("sum_insured", insured)
        ratios = loss_ratio or column("loss_ratio")
        profile = read_profile(table, column("premium", "premium"), ratios, sums, ends)
        doubts = outside_bands(table, sums, profile) if sums else ()
        warnings += [TreatyWarning(code="outside_band", message=each) for each in doubts]
        if profile.sums_insured is not None:
            insured = insured or sums or "sum_insured"
            table = with_sums_insured(table, insured, profile.sums_insured)
        if ends:
            notes.append("Each band's sum insured is taken to be the middle of its ends.")
    elif frequency is None:
        counted, exposed = column("expected_claims", "expected_claims"), column("exposure")
        if counted is None and not has_claim_count:
            raise DataError(
                f"{table.name} has no column 'expected_claims'. Name the column that holds each "
                "risk's expected claims in the year; or give a frequency model, a claim count, or "
                "premiums and a loss ratio."
            )
        if exposed:
            raise DataError("An exposure needs a frequency model. Expected claims allow for it.")
    else:
        counted = column("expected_claims")
        exposed = column("exposure", frequency.manifest.config.get("exposure"), "exposure")
        if exposed is None:
            message = f"{table.name} has no column of exposures, so each row counts as one unit."
            warnings.append(TreatyWarning(code="no_exposure", message=message))
    identifier, segment = column("id", "id", "risk_id", "policy_id"), column("segment", "segment")
    sized = encode_in_blocks(encoder_of(severity, project_trend, frequency), table, unknown_levels)
    deductible, limit = column("deductible"), column("policy_limit")
    if columns.sum_insured and profile is None:
        insured = column("sum_insured")
        if not any(table.percentages(name).any() for name in (deductible, limit) if name):
            message = (
                f"The column {show(insured)} was not used, since no deductible or limit is written "
                "as a percentage, such as 2%. It does not cap claims: a policy limit does."
            )
            warnings.append(TreatyWarning(code="unused_column", message=message))
    deductibles = read_money(table, deductible, 0.0, insured)
    limits = read_money(table, limit, np.inf, insured)
    if profile and profile.sums_insured is not None:
        limits = capped_limits(table, deductible, deductibles, limits, profile.sums_insured)
    unset = np.nan if frequency else 1.0
    return PortfolioRows(
        sized,
        encode_in_blocks(encoder_of(frequency, project_trend, severity), table, unknown_levels)
        if frequency
        else None,
        read_amounts(table, exposed, 1.0, LARGEST_COUNT, may_be_blank=False),
        read_amounts(table, counted, unset, LARGEST_COUNT, may_be_blank=frequency is not None),
        deductibles,
        limits,
        table.row_numbers,
        partial(_texts_at, table, identifier) if identifier else None,
        Labels(*table.distinct(segment)) if segment else None,
        warnings,
        notes,
        profile,
    )


def _texts_at(table: "Table", column: str, positions: list[int]) -> list[str]:
    texts, index = table.take(positions).distinct(column)
    return [texts[at] for at in index]
