"""Signs that a row is not one whole, final claim in one currency, when no setting says so."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from riskdata.cells.units import CURRENCY_CODES, currency_named
from riskdata.columns.histories import with_claim_ids
from riskdata.columns.money import limits_in
from riskdata.errors import DataError, RefusedRowsError
from riskdata.inference import column_names as named
from riskdata.inference.amounts import possible_amounts
from riskdata.inference.column_names import says
from riskdata.inference.cut_claims import lowest_band, reversed_flag, threshold
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.grouped_claims import grouped_claims
from riskdata.inference.identifiers import words
from riskdata.inference.open_claims import censored_by_status, undeveloped
from riskdata.inference.repeated_claims import mixed_claims, repeated_claims
from riskdata.inference.row_evidence import Floats, RowFinding, SpareColumns, is_whole
from riskdata.table import RowsLeftOut, Table
from riskdata.text import fold, show, show_all
from tailquote.messages import mention

_MOST_LEFT_OUT, _MOST_UNMATCHED = 0.1, 0.05
_MOST_CURRENCIES = 60
_MONEY = ("target", "truncation", "sum_insured", "band_top", "net_of")


def row_warnings(
    table: Table, settings: DataSettings, left_out: Sequence[RowsLeftOut] = ()
) -> list[RowFinding]:
    """Each sign that the rows are not what `settings` take them for.

    `table` is as it was read, before any rows were merged or left out. Raises a `DataError`
    where any price would be wrong.
    """
    findings = find_row_faults(table, settings, left_out)
    if certain := [each.message for each in findings if each.is_certain]:
        raise RefusedRowsError(f"{table.name}: {certain[0]}")
    return findings


def find_row_faults(
    table: Table,
    settings: DataSettings,
    left_out: Sequence[RowsLeftOut] = (),
    *,
    with_doubts: bool = False,
) -> list[RowFinding]:
    """The findings of `row_warnings`, with those that it would refuse.

    `with_doubts` adds other readings that nothing rules out, though nothing shows them either.
    """
    if not len(table):
        return []
    findings: list[RowFinding] = []
    if settings.counts_claims:
        findings += _in_listing(table, settings)
    elif settings.target is not None:
        table = with_claim_ids(table, settings.claim_id)
        names = {key: table.resolve(x) for key, x in settings.named_columns(table.columns).items()}
        findings += _in_claims(table, settings, names)
    return [
        x for x in (*findings, *_left_out(table, settings, left_out)) if with_doubts or x.is_shown
    ]


def _in_claims(table: Table, settings: DataSettings, names: dict[str, str]) -> Iterator[RowFinding]:
    # A target that is all percentages is a ratio, such as of damage, and is modelled as one.
    plain = table.numbers(names["target"], mixed_units=True)[~table.percentages(names["target"])]
    is_ratio = not np.nan_to_num(plain).any() and "sum_insured" not in names
    for setting in (each for each in _MONEY if each in names and not is_ratio):
        table.check_no_percentages(names[setting], f"Give {mention(setting)} a column of amounts.")
    target, spare = names["target"], SpareColumns(table, names.values())
    amounts = table.numbers(target, mixed_units=bool(settings.currency))
    if settings.negative_payments:
        amounts = -amounts
    is_grouped = settings.total_of or settings.average_of or settings.band_top
    repeats = None if settings.claim_id or is_grouped else repeated_claims(spare, target, amounts)
    if signs := _signs(target, amounts, settings.negative_payments, repeats):
        yield from filter(None, (signs, repeats))
        return
    if settings.claim_id:
        yield from mixed_claims(spare, names["claim_id"], table.distinct(names["claim_id"])[1])
    grouped = None
    if not (is_grouped or settings.claim_id):
        grouped = grouped_claims(spare, target, amounts, names.get("weight"))
    # A policy with a row for each year repeats too, but its count has said what a row is.
    shapes = [each for each in (grouped, repeats) if each]
    shown = [each for each in shapes if each.is_shown][:1]
    yield from shown or shapes
    if not settings.currency:
        yield from _currencies(spare, target)
    has_threshold = settings.truncation is not None or settings.above is not None or settings.net_of
    if settings.band_top and not has_threshold:
        yield from lowest_band(
            target, amounts, limits_in(table, names["band_top"], mixed_units=True)
        )
    if not (shown or is_grouped or has_threshold):
        yield from threshold(target, _claim_sizes(table, settings, names, amounts))
    if "censored" in names and (known := amounts >= 0).any():
        with suppress(DataError):  # It may hold limits.
            flags = table.take(known).flags(names["censored"])
            yield from reversed_flag(names["censored"], flags, amounts[known])
            own = SpareColumns(table.take(known), names.values())
            yield from censored_by_status(own, names["censored"], amounts[known])
    if not (shown or is_grouped):
        converted = _in_one_currency(table, settings, names, amounts)
        yield from undeveloped(spare, settings, names, converted)


def _in_one_currency(
    table: Table, settings: DataSettings, names: dict[str, str], amounts: Floats
) -> Floats:
    if not settings.currency:
        return amounts
    texts, index = table.distinct(names["currency"])
    rates = {fold(code): rate for code, rate in (settings.rates or {}).items()}
    worth: Floats = np.array([rates.get(fold(text), np.nan) for text in texts])[index]
    return amounts * worth


def _claim_sizes(
    table: Table, settings: DataSettings, names: dict[str, str], amounts: Floats
) -> Floats:
    """Each claim's amount, in one currency, as near as is needed to see a threshold."""
    amounts = _in_one_currency(table, settings, names, amounts)
    if not settings.claim_id:
        return amounts
    claims = table.distinct(names["claim_id"])[1]
    if settings.transactions:
        return np.bincount(claims, np.nan_to_num(amounts)).astype(np.float64)
    largest = np.zeros(claims.max() + 1)
    np.fmax.at(largest, claims, amounts)
    return largest


def _in_listing(table: Table, settings: DataSettings) -> Iterator[RowFinding]:
    """Claims that a frequency model has counted more than once, or too early."""
    listing = table.joined.listing if table.joined else None
    if listing is None or not len(listing):
        return
    spare = SpareColumns(listing, ())
    amount = next(iter(possible_amounts(spare)), "")
    amounts = spare.numbers(amount) if amount else None
    # The amount is a guess, and a policy's value would repeat just as a settled claim does.
    if amounts is not None and is_whole(np.abs(amounts)) and not says(named.AMOUNT, amount):
        amounts = None
    spare, names = SpareColumns(listing, [amount]), {}
    if settings.open:
        names["open"] = listing.resolve(settings.open)
    repeats = None if settings.claim_id else repeated_claims(spare, amount, amounts)
    costs = np.ones(len(listing)) if amounts is None else amounts
    yield from (
        [repeats] if repeats and repeats.is_shown else undeveloped(spare, settings, names, costs)
    )


def _signs(
    target: str, amounts: Floats, are_reversed: bool, repeats: RowFinding | None
) -> RowFinding | None:
    negative, signed = int((amounts < 0).sum()), np.count_nonzero(np.nan_to_num(amounts))
    if negative <= signed / 2:
        return None
    sign = "positive" if are_reversed else "negative"
    advice = f"If payments are written as negatives, give {mention('negative_payments')}."
    if are_reversed:
        advice = f"Leave out {mention('negative_payments')}."
    return RowFinding(
        "rows_negative",
        f"{show(target)} is {sign} in {negative:,} of {len(amounts):,} rows, so a model would be "
        "of the recoveries alone.",
        f"{advice} {repeats.message}" if repeats and repeats.is_shown else advice,
        ({"negative_payments": not are_reversed},),
        is_certain=True,
    )


def _currencies(spare: SpareColumns, target: str) -> Iterator[RowFinding]:
    table = spare.table
    # Amounts under a name such as `paid_gbp` have been converted.
    if CURRENCY_CODES & set(words(target).upper().split()):
        return
    for name in spare.names:
        if not 1 < table.frame[name].n_unique() <= _MOST_CURRENCIES:
            continue
        texts, index = table.distinct(name)
        currencies = [currency_named(text) for text in texts]
        shown = list({x: text for x, text in zip(currencies, texts, strict=True) if x}.values())
        is_known = np.array([x is not None for x in currencies])[index]
        is_filled = np.array([bool(text) for text in texts])[index]
        is_named = says(named.CURRENCY, name)
        if len(shown) > 1 and (is_named or is_known.sum() > 0.8 * is_filled.sum()):
            rates = ",".join(f"{text}=RATE" for text in shown)
            yield RowFinding(
                "rows_currencies",
                f"{show(name)} holds the currencies {show_all(shown)}. Unless {show(target)} is "
                "already in one currency, amounts of different worth are taken as alike.",
                f"To convert them, give {mention('currency', name)} with "
                f"{mention('rates', rates)}.",
                ({"currency": name},),
            )
            return


def _left_out(
    table: Table, settings: DataSettings, left_out: Sequence[RowsLeftOut]
) -> Iterator[RowFinding]:
    joined = table.joined
    claims = len(joined.listing if joined and joined.listing is not None else table)
    for each in table.left_out:
        count = len(each.row_numbers)
        if each.fault.startswith("not in ") and count > _MOST_UNMATCHED * (claims + count):
            yield RowFinding(
                "rows_unmatched",
                f"{count:,} of {claims + count:,} claims were left out, as their "
                f"{show(each.column)} is {each.fault}. The model knows nothing of them.",
                f"Check {mention('key')}, and that {mention('policies')} covers the same years as "
                "the claims.",
            )
    recoveries = (
        f"To add recoveries to their claims, give {mention('claim_id')} with "
        f"{mention('transactions')}."
    )
    repeats = (x for x in table.frame if says(named.CLAIM_ID, x.name) and x.is_duplicated().any())
    if settings.claim_id or not any(True for _ in repeats):
        recoveries = "Correct them, with 0 for a claim that cost nothing."
    advice = {
        "negative": recoveries,
        "a recovery": recoveries,
        "missing": (
            f"Fill them in, with 0 for none, or check {mention('target')} and "
            f"{mention('reading.missing')}."
        ),
    }
    lost = [each for each in left_out if each.fault in advice]
    count = sum(len(each.row_numbers) for each in lost)
    if count > _MOST_LEFT_OUT * len(table):
        most = max(lost, key=lambda each: len(each.row_numbers))
        yield RowFinding(
            "rows_left_out",
            f"{count:,} of {len(table):,} rows were left out, most as {show(most.column)} is "
            f"{most.fault}. The rest may not stand for the whole book.",
            advice[most.fault],
        )
