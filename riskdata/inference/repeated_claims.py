"""Rows that share an identifier: one claim's payments, its valuations, or several claims.

Each reading is tested by what must be true of it, and all that survive are reported.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskdata.inference import column_names as named
from riskdata.inference.amounts import thins_out
from riskdata.inference.column_names import says
from riskdata.inference.identifiers import is_named_as_postcode
from riskdata.inference.row_evidence import Floats, RowFinding, Setting, SpareColumns, ranks
from riskdata.text import fold, show, show_all
from tailquote.messages import mention

Positions = NDArray[np.intp]
Reading = Mapping[str, Setting]

_FEWEST_IDS, _FEWEST_PAIRS = 15, 20
_MOST_ROWS_EACH, _USUAL_ROWS_EACH = 60, 12
_LEAST_REPEATED, _SELDOM = 0.02, 0.02
_MOST_PERIODS, _LARGEST_AGE = 130, 300


@dataclass(frozen=True, eq=False)
class _Identifier:
    columns: tuple[str, ...]
    codes: Positions
    """A number for each id. A row without an id has one of its own."""

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(np.bincount(self.codes)))

    def pairs(self, order: Floats | None = None, lag: int = 1) -> tuple[Positions, Positions]:
        """Each row that has a next one of the same id, and that next row."""
        rows = np.lexsort((self.codes,) if order is None else (order, self.codes))
        same = self.codes[rows[lag:]] == self.codes[rows[:-lag]]
        return rows[:-lag][same], rows[lag:][same]

    def changes(self, values: NDArray[np.generic]) -> float:
        """The share of an id's further rows that bring a new value."""
        distinct = np.unique(values, return_inverse=True)[1]
        kept = len(np.unique(self.codes * (distinct.max() + 1) + distinct))
        return (kept - self.count) / max(len(values) - self.count, 1)

    def and_by(self, column: str, values: Floats) -> "_Identifier":
        distinct = np.unique(values, return_inverse=True)[1]
        codes = np.unique(self.codes * (distinct.max() + 1) + distinct, return_inverse=True)[1]
        return _Identifier((*self.columns, column), codes)


def repeated_claims(spare: SpareColumns, target: str, amounts: Floats | None) -> RowFinding | None:
    """The finding for the finest identifier whose rows are one claim's or, failing that, may be."""
    rows, possible = len(spare.table), None
    for each in sorted(_identifiers(spare), key=lambda each: -each.count):
        if rows - each.count >= max(_LEAST_REPEATED * rows, 3):
            finding = _Rows(each, spare, target, amounts).finding()
            if finding and finding.is_shown:
                return finding
            possible = possible or finding
    return possible


def mixed_claims(spare: SpareColumns, columns: str, codes: Positions) -> Iterator[RowFinding]:
    """A finding if the rows of a stated claim id have several dates of loss."""
    for day in (x for x in spare.dated if named.is_loss_date(x)):
        dates = spare.dates(day)
        if (
            dates is not None
            and _Identifier((), codes).changes(np.nan_to_num(dates) // 0.25) > 0.05
        ):
            both = f"{columns},{day}"
            yield RowFinding(
                "rows_mixed_claims",
                f"Rows that share a {show(columns)} differ in {show(day)}, and one claim has one "
                "date of loss. If numbers are used again, several claims were taken as one.",
                f"To tell them apart, give {mention('claim_id', both)}.",
                ({"claim_id": both},),
            )
            return


def _identifiers(spare: SpareColumns) -> Iterator[_Identifier]:
    table = spare.table
    for name in spare.names:
        is_claim = says(named.CLAIM_ID, name)
        fewest = _FEWEST_IDS if is_claim else max(_FEWEST_IDS, len(table) / _MOST_ROWS_EACH)
        if name in spare.dated or table.frame[name].n_unique() < fewest:
            continue
        if table.joined and name in table.joined.columns:
            continue
        if name not in spare.whole_numbers and spare.numbers(name) is not None:
            continue
        texts, codes = table.distinct(name)
        values = spare.whole_numbers.get(name)
        if values is not None and _is_a_quantity(values, codes, is_claim=is_claim):
            continue
        missing = table.notation.missing_levels
        is_blank = np.array([fold(text) in missing for text in texts])[codes]
        own = _Identifier((name,), np.where(is_blank, len(texts) + np.arange(len(codes)), codes))
        yield own
        if not (says(named.POLICY, name) or is_named_as_postcode(name)):
            yield from _with_a_date(own, spare)


def _with_a_date(own: _Identifier, spare: SpareColumns) -> Iterator[_Identifier]:
    """The id and a date together, if the id has several dates and each comes in several rows."""
    changes = {x: (own.changes(dates), dates) for x, dates in _dates(spare).items()}
    if any(share < _SELDOM for share, _ in changes.values()):
        return
    for name, (share, dates) in changes.items():
        by_chance = own.changes(np.random.default_rng(0).permutation(dates))
        if share < by_chance - 0.1 and not (
            says(named.PAYMENT, name) or says(named.VALUATION, name)
        ):
            yield own.and_by(name, dates)


def _is_a_quantity(values: Floats, codes: Positions, *, is_claim: bool) -> bool:
    """Whether whole numbers measure something. Even `claim_no` may count a policy's claims."""
    known = values[~np.isnan(values)]
    if np.bincount(codes[~np.isnan(values)]).max() > max(0.1 * len(values), 15):
        return True
    is_small = (
        known.min() > 1 and known.max() < _LARGEST_AGE and len(np.unique(known)) < len(known) / 2
    )
    return bool((known % 10 == 0).mean() > 0.9 or (not is_claim and (is_small or thins_out(known))))


def _dates(spare: SpareColumns) -> dict[str, Floats]:
    return {x: np.nan_to_num(y) for x in spare.dated if (y := spare.dates(x)) is not None}


class _Rows:
    """The tests of one identifier's rows."""

    def __init__(
        self, identifier: _Identifier, spare: SpareColumns, target: str, amounts: Floats | None
    ) -> None:
        self.id, self.spare, self.target, self.amounts = identifier, spare, target, amounts
        self.name, self.dates = identifier.columns[0], _dates(spare)
        self.own_dates = [x for x, y in self.dates.items() if identifier.changes(y) < _SELDOM]
        self.is_named = says(named.CLAIM_ID, self.name)

    def finding(self) -> RowFinding | None:
        if len(self.id.pairs()[0]) < _FEWEST_PAIRS and not self.is_named:
            return None
        if any(named.is_loss_date(x) and self.id.changes(y) > 0.2 for x, y in self.dates.items()):
            return None
        claim: Reading = {"claim_id": ",".join(self.id.columns)}
        added: Reading = {**claim, "transactions": True}
        if payments := self._payments():
            other = {} if payments == self.target else {"target": payments}
            return self._found("their payments add up to a running total", {**added, **other})
        order = self._order()
        latest: Reading = {**claim, "valued": order}
        if order and self._develop(order):
            return self._found(f"they look like valuations at each {show(order)}", latest)
        is_claim = self._is_one_claim()
        if is_claim is False:
            return None
        readings = [added, *[latest] * self._could_be_valuations(order)]
        what = "payments" if len(readings) == 1 else "payments or valuations"
        if is_claim:
            return self._found(f"they look like one claim's {what}", *readings)
        return self._found(f"they may be one claim's {what}", {}, *readings)

    def _found(self, why: str, *readings: Reading) -> RowFinding:
        own = next(each for each in readings if each)
        flag, valued = mention("claim_id", own["claim_id"]), readings[-1].get("valued")
        advice = [
            f"To add up each claim's rows, give {flag} with {mention('transactions', True)}"
            + (f", and {mention('target', own['target'])}." if "target" in own else "."),
            f"To take its latest row, give {flag} with {mention('valued', valued)}.",
        ]
        wanted = (any("transactions" in each for each in readings), bool(valued))
        return RowFinding(
            "rows_repeated_claims",
            f"The {len(self.id.codes):,} rows have only {self.id.count:,} different "
            f"{show_all(self.id.columns)}, and {why}. Taken as separate claims, they would be too "
            "many, and of the wrong size.",
            " ".join(text for text, is_wanted in zip(advice, wanted, strict=True) if is_wanted),
            readings,
        )

    def _payments(self) -> str | None:
        """The column of payments, if it and the amounts are payments and their running total."""
        if self.amounts is None:
            return None
        codes, amounts = self.id.codes, np.nan_to_num(self.amounts)
        several = np.bincount(codes) > 1
        for name in self.spare.names:
            if (values := self.spare.numbers(name)) is None or name in self.id.columns:
                continue
            values = np.nan_to_num(values)
            for paid, parts, running in ((self.target, amounts, values), (name, values, amounts)):
                totals = np.bincount(codes, parts)[codes]
                is_total = np.isclose(running, totals, rtol=1e-4) & (totals != 0)
                reached = np.bincount(codes, is_total & (running != parts)) > 0
                if reached[several].mean() > 0.8:
                    return paid
        return None

    def _order(self) -> str | None:
        """The column that orders each id's rows, and along which its amounts move least."""
        spare, moves = self.spare, {}
        for name in (each for each in spare.names if each not in self.id.columns):
            values = self.dates.get(name, None if name in spare.dated else spare.numbers(name))
            if values is None or self.id.changes(np.nan_to_num(values)) < 0.95:
                continue
            if name not in self.dates and (says(named.AMOUNT, name) or not self._is_time(values)):
                continue
            before, after = self._steps(name)
            move = np.abs(np.log(after / before)).mean() if len(before) else 0.0
            moves[name] = (
                not says(named.VALUATION, name),
                round(float(move), 6),
                name not in self.dates,
            )
        return min(moves, key=moves.__getitem__, default=None)

    def _is_time(self, values: Floats) -> bool:
        """Whether numbers are spread as times are, or run with each id's rows in the file."""
        earlier, later = self.id.pairs()
        return not thins_out(values) or abs((values[later] > values[earlier]).mean() - 0.5) > 0.49

    def _steps(self, order: str | None, lag: int = 1) -> tuple[Floats, Floats]:
        """The positive amounts of the rows that are `lag` apart in this order, or the file's."""
        if self.amounts is None:
            return np.empty(0), np.empty(0)
        before, after = (self.amounts[each] for each in self.id.pairs(self._times(order), lag))
        known = (before > 0) & (after > 0)
        return before[known], after[known]

    def _times(self, order: str | None) -> Floats | None:
        return None if order is None else self.dates.get(order, self.spare.numbers(order))

    def _develop(self, order: str) -> bool:
        """Whether the amounts move in this order as only one claim's estimates would."""
        times = np.nan_to_num(self._times(order))  # type: ignore[arg-type]
        (earlier, later), periods = self.id.pairs(times), np.unique(times, return_inverse=True)[1]
        # Every open claim is valued on the same days, while claims happen on any.
        is_regular = (
            periods.max() < _MOST_PERIODS and (periods[later] - periods[earlier] == 1).mean() > 0.9
        )
        if says(named.VALUATION, order) and (self.is_named or is_regular) and not self._is_paid():
            return True
        before, after = self._steps(order)
        if len(before) < (3 if self.is_named else _FEWEST_PAIRS):
            return False
        if is_regular and order in self.dates and self._keep_their_ranks(periods, earlier, later):
            return not (says(named.PAYMENT, order) or self._is_paid())
        if _likeness(before, after) < 0.5:
            return False
        moved, is_same = np.abs(np.log(after / before)), before == after
        rises = (after > before)[~is_same]
        if len(rises) >= 3 and rises.mean() > 0.5 + max(0.3, 1.8 / np.sqrt(len(rises))):
            return True
        if says(named.PAYMENT, order) or self._is_paid():
            return False
        # An estimate drifts ever further from where it was. A claim's payments are in no order.
        first, third = self._steps(order, 2)
        further = np.abs(np.log(third / first))
        drifts = len(further) > _FEWEST_PAIRS and (
            further.mean() - moved.mean() > 3 * further.std() / np.sqrt(len(further))
        )
        is_estimate = says(named.INCURRED, self.target) and (self.is_named or is_regular)
        return bool(drifts or is_estimate)

    def _keep_their_ranks(self, periods: Positions, earlier: Positions, later: Positions) -> bool:
        """Whether a claim that is large at one date is large at the next, whatever all grew by."""
        assert self.amounts is not None
        known = self.amounts > 0
        logs = np.log(np.where(known, self.amounts, 1))
        logs -= (np.bincount(periods, logs) / np.maximum(np.bincount(periods, known), 1))[periods]
        both = known[earlier] & known[later]
        return _likeness(logs[earlier][both], logs[later][both]) > 0.8

    def _is_paid(self) -> bool:
        return says(named.ONE_PAYMENT, self.target)

    def _could_be_valuations(self, order: str | None) -> bool:
        if self.amounts is None or (self.amounts < 0).mean() > _SELDOM or self._is_paid():
            return False
        if says(named.INCURRED, self.target):
            return True
        before, after = self._steps(order)
        return (
            len(before) >= 3
            and _likeness(before, after) > 0.6
            and not says(named.PAYMENT, order or "")
        )

    def _is_one_claim(self) -> bool | None:
        """Whether an id's rows are one claim. None if they may be and may not."""
        rows_each = len(self.id.codes) / self.id.count
        if self.id.columns[1:]:
            numbers = self.spare.whole_numbers.get(self.name)
            return bool(self.is_named or (numbers is not None and np.nanmin(numbers) <= 1)) or None
        if self.amounts is not None and (
            _has_recoveries(self.id, self.amounts) or _are_copies(self.amounts, *self.id.pairs())
        ):
            return True
        if any(map(named.is_loss_date, self.own_dates)) and rows_each <= _USUAL_ROWS_EACH:
            return True
        if says(named.POLICY, self.name) or is_named_as_postcode(self.name):
            return False
        # A claim's rows lie close together in time, beside the span of the whole file.
        earlier, later = self.id.pairs()
        spans = [
            np.abs(x[later] - x[earlier]).mean() / max(np.abs(x - x.mean()).mean(), 1e-9)
            for x in self.dates.values()
        ]
        if spans and min(spans) > 1:
            return None if self.is_named else False
        if self.is_named:
            return None if self._is_counted_anew() else True
        # One claim is of one risk, so something about it stays the same.
        table, others = self.spare.table, [x for x in self.spare.names if x != self.name]
        changes = [
            self.id.changes(table.distinct(x)[1]) for x in others if table.frame[x].n_unique() > 1
        ]
        if not spans and len(changes) > 2 and min(changes) > _SELDOM:
            return False
        return None if rows_each <= _USUAL_ROWS_EACH or spans else False

    def _is_counted_anew(self) -> bool:
        """Whether the ids may start again in each year, so that each row is a claim after all."""
        years = (
            x for x in self.spare.whole_numbers.values() if np.isin(x, np.arange(1901, 2200)).all()
        )
        return any(self.id.changes(each) > _SELDOM for each in years) and not self.own_dates


def _likeness(before: Floats, after: Floats) -> float:
    """The correlation of the ranks of an id's successive amounts."""
    places = ranks(np.concatenate([before, after])).reshape(2, -1)
    return float(1 - np.square(places[0] - places[1]).mean() / max(2 * float(places.var()), 1e-12))


def _are_copies(amounts: Floats, earlier: Positions, later: Positions) -> bool:
    """Whether an id's rows often share their amount, where it is no nil, tariff or limit."""
    _, index, counts = np.unique(amounts, return_inverse=True, return_counts=True)
    known = (amounts[earlier] != 0) & ~np.isnan(amounts[earlier])
    is_rare = counts[index[earlier]] <= max(0.01 * len(amounts), 12)
    equal = known & is_rare & (amounts[earlier] == amounts[later])
    return bool(equal.sum() > 0.3 * known.sum() and len(np.unique(amounts[earlier][equal])) >= 10)


def _has_recoveries(identifier: _Identifier, amounts: Floats) -> bool:
    """Whether amounts of the rarer sign nearly always undo part of their own id's others."""
    signed = np.nan_to_num(amounts) * (1 if (amounts > 0).sum() >= (amounts < 0).sum() else -1)
    recovered = np.unique(identifier.codes[signed < 0])
    net = np.bincount(identifier.codes, signed)[recovered]
    # With many rows to an id, as a postcode has, a stray recovery is outweighed by chance.
    is_fine = identifier.count > len(amounts) / 5
    are_many = len(recovered) >= max(_FEWEST_PAIRS, 0.03 * len(amounts))
    return bool(is_fine and are_many and (net > -0.01).mean() > 0.97)
