"""Finding a claim that has several rows, and telling it from a policy that has several claims."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskdata.inference import column_names as named
from riskdata.inference.column_names import says
from riskdata.inference.row_evidence import Floats, RowFinding, SpareColumns, ranks
from riskdata.text import fold, show
from tailquote.messages import mention

Positions = NDArray[np.intp]

_FEWEST_IDS, _FEWEST_PAIRS = 15, 20
_MOST_ROWS_EACH = 60
_LEAST_REPEATED = 0.02
_MOST_PERIODS = 130


@dataclass(frozen=True, eq=False)
class _Identifier:
    name: str
    codes: Positions
    """A number for each id. A row without an id has one of its own."""

    @property
    def count(self) -> int:
        return int(np.count_nonzero(np.bincount(self.codes)))

    def pairs(self, order: Floats | None = None) -> tuple[Positions, Positions]:
        """Each row that has a next one of the same id, and that next row."""
        rows = np.lexsort((self.codes,) if order is None else (order, self.codes))
        same = np.diff(self.codes[rows]) == 0
        return rows[:-1][same], rows[1:][same]


def repeated_claims(spare: SpareColumns, amounts: Floats | None) -> Iterator[RowFinding]:
    """At most one finding, for the finest identifier whose rows look like one claim's."""
    identifiers = sorted(_identifiers(spare), key=lambda each: -each.count)
    rows = len(spare.table)
    for each in identifiers:
        if rows - each.count < max(_LEAST_REPEATED * rows, 3):
            continue
        if finding := _judge(each, identifiers, spare, amounts):
            yield finding
            return


def _identifiers(spare: SpareColumns) -> Iterator[_Identifier]:
    table = spare.table
    fewest = max(_FEWEST_IDS, len(table) / _MOST_ROWS_EACH)
    for name in spare.names:
        if name in spare.dated or table.frame[name].n_unique() < fewest:
            continue
        if table.joined and name in table.joined.columns:
            continue
        if name not in spare.whole_numbers and spare.numbers(name) is not None:
            continue
        texts, codes = table.distinct(name)
        values = spare.whole_numbers.get(name)
        # `claim_no` may count a policy's claims from 1, and `loss` may be a round amount.
        if values is not None and _is_a_quantity(values, codes):
            continue
        missing = table.notation.missing_levels
        is_blank = np.array([fold(text) in missing for text in texts])[codes]
        yield _Identifier(name, np.where(is_blank, len(texts) + np.arange(len(codes)), codes))


def _is_a_quantity(values: Floats, codes: Positions) -> bool:
    known = ~np.isnan(values)
    sizes = np.bincount(codes[known])
    is_round = (values[known] % 10 == 0).mean() > 0.9
    return bool(is_round or sizes.max() > max(0.1 * len(values), 15))


def _judge(
    identifier: _Identifier, others: list[_Identifier], spare: SpareColumns, amounts: Floats | None
) -> RowFinding | None:
    name = identifier.name
    is_claim = says(named.CLAIM_ID, name)
    earlier, later = identifier.pairs()
    if len(earlier) < _FEWEST_PAIRS and not is_claim:
        return None
    times = dict(_times(spare, name))
    changes = {column: (x[earlier] != x[later]).mean() for column, x in times.items()}
    for column in sorted(times, key=lambda x: (not says(named.VALUATION, x), x not in spare.dated)):
        if changes[column] > 0.95 and _is_valued(identifier, column, times[column], amounts):
            return _finding(identifier, "valuations", column)

    if amounts is not None and not is_claim and _are_copies(amounts, earlier, later):
        return _finding(identifier, "copies")
    own_dates = [x for x in spare.dated if changes.get(x, 1) < 0.02]
    is_paid = any(changes.get(x, 0) > 0.5 and says(named.PAYMENT, x) for x in spare.dated)
    if not is_claim and not says(named.POLICY, name):
        is_claim = (
            any(_dates_it_within(x, identifier, times[day]) for x in others for day in own_dates)
            or (is_paid and any(says(named.LOSS_DATE, day) for day in own_dates))
            or (amounts is not None and _has_recoveries(identifier, amounts))
        )
    if not is_claim:
        return None
    is_copied = amounts is not None and _are_copies(amounts, earlier, later)
    return _finding(identifier, "copies" if is_copied else "transactions")


def _times(spare: SpareColumns, identifier: str) -> Iterator[tuple[str, Floats]]:
    """The columns that could order a claim's rows: dates, years and development periods."""
    for name in spare.dated:
        if (dates := spare.dates(name)) is not None:
            yield name, np.nan_to_num(dates)
    for name, values in spare.whole_numbers.items():
        if name != identifier and len(np.unique(values)) <= _MOST_PERIODS:
            yield name, np.nan_to_num(values)


def _is_valued(identifier: _Identifier, column: str, times: Floats, amounts: Floats | None) -> bool:
    """Whether each id's amounts develop in this order, as one claim's do."""
    earlier, later = identifier.pairs(times)
    periods = np.unique(times, return_inverse=True)[1]
    # Every open claim is valued on the same days, while claims happen on any.
    is_regular = periods.max() < _MOST_PERIODS and (
        (periods[later] - periods[earlier] == 1).mean() > 0.9
    )
    is_claim, is_named = says(named.CLAIM_ID, identifier.name), says(named.VALUATION, column)
    if is_named and (is_claim or is_regular):
        return True
    if amounts is None:
        return False
    known = (amounts[earlier] > 0) & (amounts[later] > 0)
    before, after = amounts[earlier][known], amounts[later][known]
    if len(before) < (3 if is_claim else _FEWEST_PAIRS):
        return False
    places = ranks(np.concatenate([before, after])).reshape(2, -1)
    likeness = 1 - np.square(places[0] - places[1]).mean() / max(2 * float(places.var()), 1e-12)
    grows = (after >= before).mean() > 0.5 + max(0.3, 1.8 / np.sqrt(len(before)))
    if says(named.PAYMENT, column):
        # Instalments are alike too. Only a running total keeps growing.
        return bool(grows and (after > before).mean() > 0.9 and likeness > 0.5)
    if is_claim and (grows or (is_regular and likeness > 0.7)):
        return True
    settles = _are_copies(amounts, earlier, later, share=0.2)
    return bool(likeness > 0.5 and (grows or settles or (is_regular and likeness > 0.8)))


def _are_copies(amounts: Floats, earlier: Positions, later: Positions, share: float = 0.8) -> bool:
    """Whether an id's rows share their amount, where that is no nil claim, tariff or limit."""
    _, index, counts = np.unique(amounts, return_inverse=True, return_counts=True)
    known = (amounts[earlier] != 0) & ~np.isnan(amounts[earlier])
    is_rare = counts[index[earlier]] <= max(0.01 * len(amounts), 12)
    equal = known & is_rare & (amounts[earlier] == amounts[later])
    return bool(equal.sum() > share * known.sum() and len(np.unique(amounts[earlier][equal])) >= 10)


def _dates_it_within(parent: _Identifier, child: _Identifier, dates: Floats) -> bool:
    """Whether the child's ids lie within the parent's, and have dates of their own there."""
    earlier, later = child.pairs()
    if parent is child or (parent.codes[earlier] != parent.codes[later]).any():
        return False
    earlier, later = parent.pairs()
    is_policy = says(named.POLICY, parent.name)
    return is_policy and int((dates[earlier] != dates[later]).sum()) >= 5


def _has_recoveries(identifier: _Identifier, amounts: Floats) -> bool:
    """Whether amounts of the rarer sign nearly always undo part of their own id's others."""
    signed = np.nan_to_num(amounts) * (1 if (amounts > 0).sum() >= (amounts < 0).sum() else -1)
    recovered = np.unique(identifier.codes[signed < 0])
    net = np.bincount(identifier.codes, signed)[recovered]
    # With many rows to an id, as a postcode has, a stray recovery is outweighed by chance.
    is_fine = identifier.count > len(amounts) / 5
    are_many = len(recovered) >= max(_FEWEST_PAIRS, 0.03 * len(amounts))
    return bool(is_fine and are_many and (net > -0.01).mean() > 0.97)


def _finding(identifier: _Identifier, kind: str, valued: str = "") -> RowFinding:
    name, flag = identifier.name, mention("claim_id", identifier.name)
    seen = f"The {len(identifier.codes):,} rows have only {identifier.count:,} different "
    seen += show(name)
    if kind == "valuations":
        return RowFinding(
            "rows_repeated_claims",
            f"{seen}, and look like the same claims valued again at each {show(valued)}. Taken as "
            "separate claims, they are too many, and most are not fully developed.",
            f"To take each claim's latest row, give {flag} with {mention('valued', valued)}. If "
            f"the rows are payments, give {mention('transactions')} in place of "
            f"{mention('valued')}.",
            {"claim_id": name, "valued": valued},
        )
    if kind == "copies":
        return RowFinding(
            "rows_repeated_claims",
            f"{seen}, and those that share one mostly share their amount. They look like copies "
            "of one claim, which would count more than once.",
            f"Remove the copies, or give {flag} with {mention('valued')} to take the latest.",
        )
    return RowFinding(
        "rows_repeated_claims",
        f"{seen}, and look like the payments of fewer claims. Taken as separate claims, they are "
        "too many and too small.",
        f"To add up each claim's rows, give {flag} with {mention('transactions', True)}. If the "
        f"rows are valuations, give {mention('valued')} in place of {mention('transactions')}.",
        {"claim_id": name, "transactions": True},
    )
