"""The settings that a table most likely needs, for a user to confirm. No wording names a flag."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskdata.cells.units import currency_named
from riskdata.encoding.encoder import Encoder
from riskdata.errors import DataError
from riskdata.inference import column_names as named
from riskdata.inference.bounds import bound_warnings
from riskdata.inference.column_names import says
from riskdata.inference.column_use import use_as_factor
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.leakage import leakage_warnings
from riskdata.inference.open_claims import loss_date
from riskdata.inference.row_checks import find_row_faults, likely_amount
from riskdata.inference.row_evidence import Floats, Setting, SpareColumns
from riskdata.schema import Schema
from riskdata.table import Table
from riskdata.text import show

_MOST_ROWS = 100_000
_FEWEST_TREND_YEARS = 3
_MOST_STEPS = 6


@dataclass(frozen=True)
class Suggestion:
    row: str
    """One sentence that says what a row is taken to be."""
    amount: str | None
    """The target: the column of amounts or, for a frequency, of counts."""
    date: str | None
    threshold: float | str | None
    censored: str | None
    sum_insured: str | None
    factors: tuple[str, ...]
    currencies: tuple[str, ...]
    """The currencies that need a rate, which only the user knows."""
    settings: Mapping[str, Setting]
    """What to change in the given settings, by name. `trend` names a date, and None unsets."""
    reasons: tuple[str, ...]
    cautions: tuple[str, ...]
    """What was noticed, and no setting settles."""


def suggest_training(table: Table, settings: DataSettings | None = None) -> Suggestion:
    """Work out what `settings` leave unsaid, the target included."""
    draft = _Draft(table, settings or DataSettings())
    try:
        draft.choose_target()
        if draft.settings.target is not None:
            draft.choose_rows()
            draft.choose_censoring()
            draft.choose_factors()
    except DataError:
        draft.cautions.append("A column can't be used as it is, so these settings may not be all.")
    chosen = draft.settings
    currencies = table.distinct(chosen.currency)[0] if chosen.currency and not chosen.rates else []
    return Suggestion(
        row=describe_row(chosen),
        amount=chosen.target,
        date=draft.date,
        threshold=chosen.truncation if chosen.above is None else chosen.above,
        censored=chosen.censored,
        sum_insured=chosen.sum_insured,
        factors=tuple(draft.factors),
        currencies=tuple(filter(currency_named, currencies)),
        settings=draft.changes,
        reasons=tuple(draft.reasons),
        cautions=tuple(draft.cautions),
    )


def describe_row(settings: DataSettings) -> str:
    target = show(settings.target)
    if settings.target is None:
        return "What a row is can't be told, since no column looks like claims' amounts or counts."
    if settings.counts_claims:
        return f"A row is taken to be a policy or a group of them, with its claims in {target}."
    if settings.band_top:
        what = f"a band of claim sizes, from {target} to {show(settings.band_top)}"
    elif count := settings.total_of or settings.average_of:
        kind = "total" if settings.total_of else "average"
        what = f"a policy or a group of them, with the {kind} of {show(count)} claims in {target}"
    elif settings.claim_id and (settings.valued or settings.transactions):
        kind = "valuation" if settings.valued else "payment or recovery"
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


class _Draft:
    def __init__(self, table: Table, settings: DataSettings) -> None:
        self.table, self.settings = table, settings
        self.changes: dict[str, Setting] = {}
        self.reasons: list[str] = []
        self.cautions: list[str] = []
        self.factors: list[str] = []
        self.date: str | None = None
        self._is_undeveloped = False
        self._outcomes: set[str] = set()
        """Columns that describe the claim, and so are not known when a risk is quoted."""

    def choose_target(self) -> None:
        spare = self._spare(self.table)
        if self.settings.target is None:
            counts = [x for x in spare.whole_numbers if says(named.CLAIM_COUNT, x)]
            by_name = (x for x in spare.names if says(named.AMOUNT, x) and x not in spare.dated)
            unreadable = [x for x in by_name if self._holds_digits(x) and spare.numbers(x) is None]
            if not self.settings.counts_claims and (amount := likely_amount(spare)):
                self._set({"target": amount}, f"{show(amount)} looks most like the amounts.")
            elif unreadable and not self.settings.counts_claims:
                self._set({"target": unreadable[0]}, f"{show(unreadable[0])} is named as amounts.")
            elif counts:
                reason = f"{show(counts[0])} looks like a number of claims."
                self._set({"target": counts[0], "family": "poisson"}, reason)
        if self.settings.counts_claims and self.settings.exposure is None:
            for name in (x for x in spare.names if says(named.EXPOSURE, x)):
                if (values := spare.numbers(name)) is not None and (values >= 0).all():
                    self._set({"exposure": name}, f"{show(name)} looks like the time on cover.")
                    break

    def choose_rows(self) -> None:
        """Settle one finding at a time, since each changes what the next would be."""
        for _ in range(_MOST_STEPS):
            findings = find_row_faults(self.table, self.settings)
            if not (settled := next((each for each in findings if each.settings), None)):
                self.cautions += [each.evidence for each in findings]
                self.reasons = [each for each in self.reasons if each not in self.cautions]
                self._is_undeveloped = any(each.code == "open_claims" for each in findings)
                return
            if "band_top" in settled.settings:
                self._outcomes.add(self.table.resolve(self.settings.target or ""))
            self._set(settled.settings, settled.evidence)

    def choose_censoring(self) -> None:
        """Find a flag that is set just where the amount is at a limit, or that is named so."""
        if self.settings.censored or self.settings.counts_claims:
            return
        spare, amounts = self._spare(self.table), self._amounts(self.table)
        for name in (x for x in spare.names if self.table.frame[x].n_unique() == 2):
            try:
                flags = self.table.flags(name)
            except DataError:
                continue
            is_named = says(named.CENSORED, name) and flags.mean() <= 0.5
            if is_named or _are_at_limits(flags, amounts, spare):
                self._set({"censored": name}, f"{show(name)} marks the claims that were cut short.")
                return
            if _are_at_limits(~flags, amounts, spare):
                self._outcomes.add(name)
                self.cautions.append(
                    f"{show(name)} is false just where a claim is at its limit. To model claims "
                    "above the limits, add a censoring column that is its opposite."
                )

    def choose_factors(self) -> None:
        table = self.table
        if len(table) > _MOST_ROWS:
            table = table.take(np.random.default_rng(0).choice(len(table), _MOST_ROWS, False))
        table = table.take(self._amounts(table) >= 0)
        spare, given = self._spare(table), self.settings.features
        self._choose_date(spare)
        if given is not None:
            self.factors = [*map(table.resolve, given)]
            return
        is_complete = True
        for name in (x for x in spare.names if x not in spare.dated):
            try:
                is_complete &= self._consider(table, name)
            except DataError:
                is_complete = False
                self.cautions.append(f"{show(name)} can't be read as a rating factor.")
        if not is_complete:
            self.changes["features"] = tuple(self.factors)

    def _consider(self, table: Table, name: str) -> bool:
        """Take the column as a factor if it is one. False if training must be told to drop it."""
        chosen = self.settings
        if (feature := use_as_factor(table, name, False, chosen.factors)[0].feature) is None:
            return True
        schema, amounts = Schema(features=(feature,)), self._amounts(table)
        risks = Encoder(schema).encode_table(table).matrix
        is_claim = not (chosen.counts_claims or chosen.total_of or chosen.band_top)
        may_bound = is_claim and not (chosen.sum_insured or chosen.censored or self._outcomes)
        is_cover = says(named.COVER, name) or not says(named.AMOUNT, name)
        bounds = bound_warnings(schema, risks, amounts, np.zeros(len(table), np.bool_))
        leaks = any(leakage_warnings(schema, risks, amounts, name))
        if may_bound and is_cover and any(bounds) and (says(named.COVER, name) or not leaks):
            if not says(named.LIMIT, name) and (risks > 0).all():
                self._set({"sum_insured": name}, f"No claim exceeds its {show(name)}.")
                return True
            self.cautions.append(f"Claims stop at {show(name)}, and none is marked as cut short.")
        elif leaks or name in self._outcomes or (chosen.band_top and _follows(risks, amounts)):
            self.reasons.append(f"{show(name)} is no rating factor, as it follows from the claim.")
            return False
        self.factors.append(name)
        return True

    def _choose_date(self, spare: SpareColumns) -> None:
        if self.settings.factors.dates:
            self.date = self.settings.factors.dates[0]
            return
        self.date = self.settings.date or loss_date(spare, by_name=self.settings.transactions)
        if not self.date or self.settings.index is not None or self._is_undeveloped:
            return
        with suppress(DataError):
            if (span := np.ptp(spare.table.dates(self.date))) >= _FEWEST_TREND_YEARS:
                self.changes["trend"] = self.date
                self.reasons.append(
                    f"{show(self.date)} spans {span:.0f} years, enough for a trend."
                )

    def _holds_digits(self, name: str) -> bool:
        return any(map(str.isdigit, self.table.text(name, 0)))

    def _set(self, changes: Mapping[str, Setting], reason: str) -> None:
        self.settings = self.settings.model_copy(update=changes)
        self.changes |= changes
        self.reasons.append(reason)

    def _spare(self, table: Table) -> SpareColumns:
        names = self.settings.named_columns(table.columns).values()
        return SpareColumns(table, {*map(table.resolve, names)})

    def _amounts(self, table: Table) -> Floats:
        amounts = table.numbers(self.settings.target or "", mixed_units=True)
        return -amounts if self.settings.negative_payments else amounts


def _are_at_limits(flags: NDArray[np.bool_], amounts: Floats, spare: SpareColumns) -> bool:
    if flags.sum() < 3 or flags.mean() > 0.5:
        return False
    if (amounts[flags] == np.nanmax(amounts)).all():
        return True
    # Paid equals incurred on closed claims, but a limit is a round amount.
    limits = (x for x in spare.whole_numbers.values() if not (x % 10 > 0).any())
    return any((x == amounts)[flags].all() and (x == amounts)[~flags].mean() < 0.01 for x in limits)


def _follows(risks: Floats, amounts: Floats) -> bool:
    """Whether a column has one value for each band, as its middle or its label has."""
    pairs = np.unique(np.column_stack([np.nan_to_num(risks), amounts]), axis=0)
    return len(pairs) == len(np.unique(amounts))
