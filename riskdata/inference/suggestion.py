"""The settings that a table most likely needs, for a user to confirm."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskdata.cells.units import currency_named
from riskdata.columns.histories import claim_id_columns
from riskdata.encoding.encoder import Encoder
from riskdata.errors import DataError
from riskdata.inference import column_names as named
from riskdata.inference.amounts import avoids_ties
from riskdata.inference.bounds import bound_warnings
from riskdata.inference.column_names import says
from riskdata.inference.column_use import use_as_factor
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.leakage import leakage_warnings
from riskdata.inference.open_claims import loss_date
from riskdata.inference.outcomes import claim_outcomes, repeats_of_trend
from riskdata.inference.readings import Reading, Trial, describe_row, surviving, unusable
from riskdata.inference.row_checks import find_row_faults
from riskdata.inference.row_evidence import Floats, Setting, SpareColumns
from riskdata.schema import Schema
from riskdata.table import Table
from riskdata.text import show

_MOST_ROWS = 100_000
_FEWEST_TREND_YEARS = 3


@dataclass(frozen=True)
class Suggestion:
    row: str
    """One sentence that says what a row is taken to be."""
    amount: str | None
    """The target: the column of amounts or, for a frequency, of counts."""
    date: str | None
    threshold: float | str | None
    censored: str | float | None
    sum_insured: str | None
    factors: tuple[str, ...]
    currencies: tuple[str, ...]
    """The currencies that need a rate, which only the user knows."""
    settings: Mapping[str, Setting]
    """What to change in the given settings, by name. `trend` names a date, and None unsets."""
    reasons: tuple[str, ...]
    cautions: tuple[str, ...]
    """What was noticed, and no setting settles."""
    readings: tuple[Reading, ...] = ()
    """The readings that all fit the table, if they differ. Then nothing is suggested."""


def suggest_training(
    table: Table, settings: DataSettings | None = None, *, is_settled: bool = False
) -> Suggestion:
    """Work out what `settings` leave unsaid, the target included.

    With `is_settled`, the user has chosen among the readings, and they are not offered again.
    """
    given = settings or DataSettings()
    (trial, _), *rivals = found = surviving(table, given, is_settled=is_settled)
    if rivals:
        draft = _Draft(table, Trial(given, {}))
        draft.cautions.append("These readings all fit the table, and give different prices.")
    else:
        draft = _Draft(table, trial)
    try:
        if not rivals and draft.settings.target is not None:
            draft.choose_censoring()
            draft.choose_factors()
    except DataError as error:
        draft.cautions.append(unusable(error))
    chosen = draft.settings
    currencies = table.distinct(chosen.currency)[0] if chosen.currency and not chosen.rates else []
    return Suggestion(
        row="What a row is can't be told from the table alone." if rivals else describe_row(chosen),
        amount=chosen.target,
        date=draft.date,
        threshold=chosen.truncation if chosen.above is None else chosen.above,
        censored=chosen.censored,
        sum_insured=chosen.sum_insured,
        factors=tuple(draft.factors),
        currencies=tuple(filter(currency_named, currencies)),
        settings=draft.changes,
        reasons=tuple(dict.fromkeys(draft.reasons)),
        cautions=tuple(dict.fromkeys(draft.cautions)),
        readings=tuple(reading for _, reading in found if reading and rivals),
    )


class _Draft:
    def __init__(self, table: Table, trial: Trial) -> None:
        self.table, self.settings, self.changes = table, trial.settings, dict(trial.changes)
        self.reasons, self.cautions = list(trial.reasons), list(trial.cautions)
        self.factors: list[str] = []
        self.date: str | None = None
        self._outcomes: dict[str, str] = {}
        """Why each column that is not known when a risk is quoted is not."""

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
                self._outcomes[name] = "is false just where a claim is at its limit"

    def choose_factors(self) -> None:
        table, chosen = self.table, self.settings
        if not chosen.counts_claims:
            self._outcomes |= claim_outcomes(table, chosen)
        if len(table) > _MOST_ROWS:
            table = table.take(np.random.default_rng(0).choice(len(table), _MOST_ROWS, False))
        table = table.take(self._amounts(table) >= 0)
        spare = self._spare(table)
        self._choose_date(spare)
        if chosen.features is not None:
            self.factors = [*map(table.resolve, chosen.features)]
            return
        ids = claim_id_columns(table, chosen.claim_id)
        names = [x for x in spare.names if x not in spare.dated and x not in ids]
        if trend := self.changes.get("trend") or next(iter(chosen.factors.dates), None):
            for name in list(repeats_of_trend(table, str(trend), names)):
                self.reasons.append(f"{show(name)} is no rating factor, as the trend has it.")
                names.remove(name)
        is_complete = True
        for name in names:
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
        if feature.kind == "numeric" and avoids_ties(np.nan_to_num(table.numbers(name))):
            self.reasons.append(f"{show(name)} is no rating factor, as it never repeats.")
            return False
        schema, amounts = Schema(features=(feature,)), self._amounts(table)
        risks = Encoder(schema).encode_table(table).matrix
        is_claim = not (chosen.counts_claims or chosen.total_of or chosen.band_top)
        is_cut = chosen.sum_insured or chosen.censored
        is_cover = says(named.COVER, name) or not says(named.AMOUNT, name)
        may_bound = is_claim and not is_cut and is_cover and name not in self._outcomes
        bounds = bound_warnings(schema, risks, amounts, np.zeros(len(table), np.bool_))
        leaks = any(leakage_warnings(schema, risks, amounts, name))
        if may_bound and any(bounds) and (says(named.COVER, name) or not leaks):
            if says(named.LIMIT, name):
                self._set(
                    {"censored": name}, f"Claims stop at {show(name)}, and were cut short there."
                )
                return True
            if (risks > 0).all():
                self._set({"sum_insured": name}, f"No claim exceeds its {show(name)}.")
                return True
            self.cautions.append(
                f"Claims stop at {show(name)}, but it is blank or nil in some rows."
            )
        elif leaks or name in self._outcomes or (chosen.band_top and _follows(risks, amounts)):
            why = self._outcomes.get(name, "follows from the claim")
            self.reasons.append(f"{show(name)} is no rating factor, as it {why}.")
            return False
        self.factors.append(name)
        return True

    def _choose_date(self, spare: SpareColumns) -> None:
        if self.settings.factors.dates:
            self.date = self.settings.factors.dates[0]
            return
        self.date = self.settings.date or loss_date(spare, by_name=self.settings.transactions)
        if not self.date or self.settings.index is not None or self._is_undeveloped():
            return
        with suppress(DataError):
            if (span := np.ptp(spare.table.dates(self.date))) >= _FEWEST_TREND_YEARS:
                self.changes["trend"] = self.date
                self.reasons.append(
                    f"{show(self.date)} spans {span:.0f} years, enough for a trend."
                )

    def _is_undeveloped(self) -> bool:
        return any(
            each.code == "open_claims" for each in find_row_faults(self.table, self.settings)
        )

    def _set(self, changes: Mapping[str, Setting], reason: str) -> None:
        self.settings = self.settings.model_copy(update=changes)
        self.changes |= changes
        self.reasons.append(reason)

    def _spare(self, table: Table) -> SpareColumns:
        return SpareColumns.left_by(table, self.settings)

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
