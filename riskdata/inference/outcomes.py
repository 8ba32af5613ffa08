"""Finding the columns that are known only after a claim, and so are no rating factors."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from riskdata.columns.histories import Histories, with_claim_ids
from riskdata.columns.settings import ColumnSettings
from riskdata.columns.statuses import is_status
from riskdata.errors import DataError
from riskdata.inference import column_names as named
from riskdata.inference.column_names import says
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.row_evidence import Floats, SpareColumns
from riskdata.schema import Schema
from riskdata.table import Table
from riskdata.text import show, show_all
from tailquote.messages import mention

_MOST_ROWS, _MOST_COLUMNS, _ROWS_FOR_A_COLUMN = 5_000, 60, 5
_OFTEN_CHANGED, _SAME_TIME = 0.1, 0.95
_NAMED = (
    (named.EXPENSES, "is named as a claim's expenses"),
    (named.MOVEMENT, "is named as a part of a claim's cost"),
    (named.DEVELOPMENT, "is named as a claim's development"),
)


def claim_outcomes(table: Table, settings: ColumnSettings) -> dict[str, str]:
    """Why each of the columns that follow from the claim does, in words that follow "it"."""
    spare, target = SpareColumns.left_by(table, settings), str(settings.target)
    found: dict[str, str] = {}
    amounts, histories = table.numbers(target, mixed_units=True), None
    if settings.claim_id:
        histories = Histories.of(with_claim_ids(table, settings.claim_id), settings.claim_id)
    for name in (each for each in spare.names if not says(named.PAST, each)):
        found.update((name, why) for kind, why in _NAMED if says(kind, name))
        if is_status(table, name):
            found[name] = "is a claim's status"
    if histories:
        is_later = ~histories.last(np.ones(len(table), np.bool_))
        for name in set(histories.changing_columns(table)) & set(spare.names):
            changes = histories.differing(table.distinct(name)[1], np.ones(len(table), np.bool_))
            # A few rows may have been corrected.
            if changes[is_later].mean() > _OFTEN_CHANGED:
                found[name] = "changes within a claim's history"
    numbers = {x: y for x in spare.names if (y := spare.numbers(x)) is not None}
    logs = {x: np.log(np.where(y > 0, y, np.nan)) for x, y in numbers.items() if (y > 0).all()}
    logs[target] = np.ones(len(table))  # A product may have a constant factor.
    for whole, parts in (
        (amounts, numbers),
        (np.log(np.where(amounts > 0, amounts, np.nan)), logs),
    ):
        together = [name for name in parts_of_total(whole, parts) if name != target]
        for name in together if len(together) > 1 else ():
            others = show_all([each for each in together if each != name])
            found[name] = f"gives {show(target)}, together with {others}"
    return found


def outcome_warnings(
    table: Table, settings: DataSettings, schema: Schema
) -> Iterator[tuple[str, str]]:
    """A warning for each rating factor that follows from the claim, or repeats a trend."""
    names = [each.name for each in schema.features if schema.is_rated(each)]
    remedy = f"Leave it out of {mention('features')}, or list it under {mention('schema.exclude')}."
    found = {} if settings.counts_claims else claim_outcomes(table, settings)
    for name in (name for name in names if name in found):
        yield (
            "gives_target_away" if found[name].startswith("gives") else "known_after_claim",
            f"{show(name)} {found[name]}, so it is not known when a risk is quoted. As a rating "
            f"factor it makes prices too sure and layers too cheap. {remedy}",
        )
    for trend in map(table.resolve, settings.factors.dates):
        for name in repeats_of_trend(table, trend, [x for x in names if x != trend]):
            yield (
                "repeated_trend",
                f"{show(name)} repeats the trend in {show(trend)}, and takes its growth. {remedy}",
            )


def parts_of_total(total: Floats, columns: Mapping[str, Floats]) -> dict[str, float]:
    """The columns whose weighted sum is the total in nearly every row, with their weights."""
    rows = np.flatnonzero(np.nan_to_num(total) != 0)[:_MOST_ROWS]
    names = list(columns)[:_MOST_COLUMNS]
    if not names or len(np.unique(total[rows])) < _ROWS_FOR_A_COLUMN * (len(names) + 1):
        return {}
    # In shares of the total, so that the largest claims do not decide it.
    terms = np.nan_to_num(np.column_stack([columns[x][rows] for x in names])) / total[rows, None]
    terms, near = terms.clip(-1e12, 1e12), np.ones(len(rows), np.bool_)
    for _ in range(4):
        weights = np.linalg.lstsq(terms[near], np.ones(near.sum()))[0]
        gaps = np.abs(terms @ weights - 1)
        near = gaps <= np.quantile(gaps, 0.8)
    if np.quantile(gaps, 0.9) > 0.005:
        return {}
    shares = np.abs(terms * weights).mean(axis=0)
    return {x: float(y) for x, y, z in zip(names, weights, shares, strict=True) if z > 0.005}


def repeats_of_trend(table: Table, trend: str, names: list[str]) -> Iterator[str]:
    """The columns of numbers that say the same as a trend's dates, such as their year."""
    spare = SpareColumns(table, set(table.columns) - set(names))
    with suppress(DataError):
        dates = table.dates(trend)
        for name in spare.names:
            values = spare.numbers(name)
            known = ~np.isnan(dates + (np.nan if values is None else values))
            if (
                values is not None
                and known.sum() > 2
                and np.ptp(values[known])
                and np.ptp(dates[known])
            ):
                is_year = (np.abs(values - dates)[known] < 1).all()
                if is_year or abs(np.corrcoef(values[known], dates[known])[0, 1]) > _SAME_TIME:
                    yield name
