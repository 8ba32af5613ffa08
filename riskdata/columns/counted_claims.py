"""The claims file of a frequency model, with one row for each claim that is to be counted."""

from dataclasses import replace

from riskdata.columns.checks import CheckedColumns
from riskdata.columns.settings import ColumnSettings
from riskdata.errors import ColumnSettingError, RefusedRowsError
from riskdata.table import CountedClaims, Table
from tailquote.messages import mention


def one_row_for_each_claim(claims: Table, settings: ColumnSettings, amounts: str | None) -> Table:
    """A table of one row for each claim. Any `amounts` then holds whole claims in one currency."""
    if not (given := settings.of_listed_claims()):
        return claims
    if settings.net_of and amounts is None:
        raise ColumnSettingError(
            f"In a frequency model, {mention('net_of')} needs {mention('counts_above')} and "
            f"{mention('amounts')}."
        )
    if settings.index is not None and amounts is None:
        raise ColumnSettingError(
            f"In a frequency model, {mention('index')} needs {mention('counts_above')} and "
            f"{mention('amounts')}."
        )
    if settings.development and not settings.develop and amounts is None:
        raise ColumnSettingError(
            f"In a frequency model, {mention('development')} needs {mention('counts_above')} and "
            f"{mention('amounts')}, since it changes only amounts."
        )
    checked = CheckedColumns(claims, ColumnSettings(target=amounts, **given), counts=False)
    for fault in checked.faults.values():
        raise fault
    for each in checked.left_out:
        if each.fault == "missing":
            raise RefusedRowsError(f"{each.note} Such a claim can't be counted, or left out.")
    if settings.net_of:
        hidden = checked.values["net_of"] > (settings.counts_above or 0)
        if (hidden := hidden & checked.checked_rows["net_of"]).any():
            cells = claims.describe_cells(
                settings.net_of, hidden, f"is above {mention('counts_above')}"
            )
            raise RefusedRowsError(f"{cells} Claims between the two would go uncounted.")
    if (indexation := checked.indexation) and checked.usable.any():
        used, above = checked.usable, settings.counts_above or 0
        reported = checked.values.get("reported", checked.values["target"])
        written = reported[used] / checked.index_factors[used]
        days = checked.values["date"][used]
        if smallest := indexation.hidden_threshold(written, days, above):
            raise RefusedRowsError(
                f"{claims.name} has no claim below {smallest:,.12g}, which is indexed to up to "
                f"{indexation.highest_threshold(smallest, days):,.15g}. Raise "
                f"{mention('counts_above')} to that, or the older years would be undercounted."
            )
    counted = CountedClaims(None, 1.0, tuple(checked.warnings))
    if found := checked.developed:
        is_counted = checked.values["target"] > (settings.counts_above or 0) if amounts else True
        weights = checked.values["stands_for"][checked.usable & is_counted]
        counted = CountedClaims(
            found.record, len(weights) / max(weights.sum(), 1), counted.warnings
        )
    return replace(
        checked.usable_table(), notes=checked.notes, counted=counted, steps=(*checked.steps,)
    )
