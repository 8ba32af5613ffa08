"""Every reading of a table's rows that survives the tests, with the claims that it gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from riskdata.columns.checks import CheckedColumns
from riskdata.errors import DataError
from riskdata.inference import column_names as named
from riskdata.inference.amounts import possible_amounts
from riskdata.inference.column_names import says
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.grouped_claims import size_bands
from riskdata.inference.row_checks import find_row_faults
from riskdata.inference.row_evidence import Floats, Setting, SpareColumns
from riskdata.table import Table
from riskdata.text import show

_MOST_AMOUNTS, _MOST_STEPS = 4, 6
_ALIKE = 0.005


@dataclass(frozen=True)
class Reading:
    row: str
    """One sentence that says what a row is under it."""
    settings: Mapping[str, Setting]
    claims: float | None
    """The number of claims. It is null if no settings can read the table so."""
    mean: float | None
    """The mean claim. It is null too for counts and for bands."""


@dataclass(frozen=True)
class Trial:
    """Some changes to the given settings, with the reasons for them."""

    settings: DataSettings
    changes: Mapping[str, Setting]
    reasons: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    dismissed: frozenset[str] = frozenset()
    """The codes of the doubts that it takes to be groundless."""

    def changed(self, changes: Mapping[str, Setting], *reasons: str) -> "Trial":
        settings = self.settings.model_copy(update=changes)
        return replace(
            self,
            settings=settings,
            changes={**self.changes, **changes},
            reasons=(*self.reasons, *reasons),
        )


def surviving(
    table: Table, settings: DataSettings, *, is_settled: bool
) -> list[tuple[Trial, Reading | None]]:
    """A trial for each reading that gives other claims, measured if there are several.

    With `is_settled`, the settings already say what a row is.
    """
    starts = list(_with_targets(table, Trial(settings, {})))
    trials = [
        each for start in starts for each in _with_rows(table, start, _MOST_STEPS, is_settled)
    ]
    if len(trials) < 2:
        return [(each, None) for each in trials or [Trial(settings, {})]]
    kept: list[tuple[Trial, Reading]] = []
    for trial in trials:
        reading = _measured(table, trial)
        if reading and not any(_are_alike(reading, other) for _, other in kept):
            kept.append((trial, reading))
    return [*kept] or [(trials[0], None)]


def describe_row(settings: DataSettings) -> str:
    target = show(settings.target)
    if settings.target is None:
        return "What a row is can't be told, since no column looks like claims' amounts or counts."
    if settings.counts_claims:
        return f"A row is taken to be a policy or a group of them, with its claims in {target}."
    if settings.band_top:
        what = f"a band of claim sizes, from {target} to {show(settings.band_top)}"
        what += f", with its claims in {show(x)}" if (x := settings.claims_in_band) else ""
    elif count := settings.total_of or settings.average_of:
        kind = "total" if settings.total_of else "average"
        what = f"a policy or a group of them, with the {kind} of {show(count)} claims in {target}"
    elif settings.claim_id:
        kind = "payment or recovery" if settings.transactions else "valuation"
        what = f"one {kind} of the claim in {show(settings.claim_id)}, with its amount in {target}"
    else:
        what = f"one whole claim, with its amount in {target}"
    point = settings.truncation if settings.above is None else settings.above
    what += f", from a listing of claims above {show(point)}" if point else ""
    what += f", in the currency of {show(settings.currency)}" if settings.currency else ""
    what += f", net of {show(settings.net_of)}" if settings.net_of else ""
    what += ", developed to its final cost" if settings.develops else ""
    what += ", where payments are negative" if settings.negative_payments else ""
    return f"A row is taken to be {what}."


def unusable(error: DataError) -> str:
    return f"These settings may not be all, as a column can't be used yet. {error}"


def _with_targets(table: Table, trial: Trial) -> Iterator[Trial]:
    settings, spare = trial.settings, SpareColumns.left_by(table, trial.settings)
    if settings.target is not None:
        yield _with_exposure(spare, trial)
        return
    counts = {x: y for x, y in spare.whole_numbers.items() if np.nanmax(y) and np.nanmedian(y) < 50}
    counted = [name for name in counts if says(named.CLAIM_COUNT, name)]
    amounts = [] if settings.counts_claims else possible_amounts(spare)[:_MOST_AMOUNTS]
    if not settings.counts_claims and (bands := size_bands(spare, None, None, settings.weight)):
        yield from (trial.changed(each, bands.evidence) for each in bands.readings)
        return
    # A cost is nil where there is no claim, and hours worked or a payroll are not.
    for name in [name for name in amounts if not says(named.AMOUNT, name)]:
        values = np.nan_to_num(spare.table.numbers(name, mixed_units=True))
        if any(values[counts[x] == 0].any() for x in counted):
            amounts.remove(name)
        else:
            counted += [x for x in counts if x not in counted and _grows_with(counts[x], values)]
    for name in amounts:
        yield trial.changed({"target": name}, f"{show(name)} looks like the amounts.")
    by_name = (x for x in spare.names if says(named.AMOUNT, x) and x not in spare.dated)
    unreadable = [
        x for x in by_name if spare.numbers(x) is None and any(map(str.isdigit, table.text(x, 0)))
    ]
    if unreadable and not (amounts or settings.counts_claims):
        yield trial.changed(
            {"target": unreadable[0]}, f"{show(unreadable[0])} is named as amounts."
        )
        return
    for name in (x for x in counted if not amounts or not says(named.CLAIM_COUNT, x)):
        reason = f"{show(name)} looks like a number of claims."
        yield _with_exposure(spare, trial.changed({"target": name, "family": "poisson"}, reason))


def _with_exposure(spare: SpareColumns, trial: Trial) -> Trial:
    settings = trial.settings
    if not settings.counts_claims or settings.exposure is not None or settings.target is None:
        return trial
    columns = {
        x: y
        for x in spare.names
        if x != settings.target and (y := spare.numbers(x)) is not None and (y >= 0).all()
    }
    counts = spare.table.numbers(settings.target)
    by_name = [x for x in columns if says(named.EXPOSURE, x)]
    for name in by_name or [x for x, values in columns.items() if _grows_with(counts, values)]:
        return trial.changed({"exposure": name}, f"{show(name)} looks like the exposure.")
    return trial


def _grows_with(counts: Floats, exposures: Floats) -> bool:
    """Whether small counts are clearly in proportion to a column, as claims are to exposure."""
    counts = np.nan_to_num(counts)
    if (counts == 0).mean() < 0.1 or not (exposures > 0).all() or counts.sum() < 30:
        return False
    low = exposures <= np.median(exposures)
    wanted, seen = (x[low].sum() / x.sum() for x in (exposures, counts))
    error = np.sqrt(0.25 / counts.sum())
    return bool(
        abs(seen - wanted) < max(2.5 * error, 0.03) and low.mean() - seen > max(4 * error, 0.15)
    )


def _with_rows(table: Table, trial: Trial, steps: int, is_settled: bool) -> Iterator[Trial]:
    """Settle one finding at a time, since each changes what the next would be."""
    try:
        findings = find_row_faults(table, trial.settings, with_doubts=not is_settled)
    except DataError as error:
        yield replace(trial, cautions=(unusable(error),))
        return
    findings = [each for each in findings if each.is_shown or each.code not in trial.dismissed]
    open_to = (
        each for each in findings if each.readings and not (is_settled and each.readings[1:])
    )
    if not steps or (finding := next(open_to, None)) is None:
        cautions = tuple(each.evidence for each in findings)
        yield replace(
            trial, cautions=cautions, reasons=tuple(x for x in trial.reasons if x not in cautions)
        )
        return
    for changes in finding.readings:
        own = (
            trial.changed(changes, finding.evidence)
            if changes
            else replace(trial, dismissed=trial.dismissed | {finding.code})
        )
        if "valued" in changes and changes["valued"] is None:
            yield own
        else:
            yield from _with_rows(table, own, steps - 1, is_settled)


def _measured(table: Table, trial: Trial) -> Reading | None:
    """The reading with its claims, or None if the table can't be read so."""
    settings, row = trial.settings, describe_row(trial.settings)
    if settings.claim_id and not (settings.valued or settings.transactions):
        return Reading(
            f"{row} That needs a column which orders its rows.", trial.changes, None, None
        )
    plain = {"develop": False, "development": None, "index": None, "as_at": None}
    plain |= {} if settings.rates else {"currency": None}
    try:
        checked = CheckedColumns(
            table, settings.model_copy(update=plain), counts=settings.counts_claims
        )
    except DataError:
        return None
    if checked.faults or not checked.claims:
        return None
    total = checked.steps[-1].amount
    mean = None if settings.counts_claims or total is None else total / checked.claims
    return Reading(row, trial.changes, checked.claims, mean)


def _are_alike(one: Reading, other: Reading) -> bool:
    pairs = (one.claims, other.claims), (one.mean, other.mean)
    return all(x == y or (x and y and abs(x / y - 1) < _ALIKE) for x, y in pairs)
