"""Signs that a row is not one whole, final claim in one currency, when no setting says so."""

from collections.abc import Iterator, Sequence

import numpy as np

from riskdata.cells.units import CURRENCY_CODES, currency_named
from riskdata.errors import RefusedRowsError
from riskdata.inference import column_names as named
from riskdata.inference.column_names import says
from riskdata.inference.cut_claims import reversed_flag, threshold
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.grouped_claims import grouped_claims
from riskdata.inference.identifiers import words
from riskdata.inference.open_claims import censored_by_status, undeveloped
from riskdata.inference.repeated_claims import repeated_claims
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
    table: Table, settings: DataSettings, left_out: Sequence[RowsLeftOut] = ()
) -> list[RowFinding]:
    """The findings of `row_warnings`, with those that it would refuse."""
    if not len(table):
        return []
    findings: list[RowFinding] = []
    if settings.counts_claims:
        findings += _in_listing(table, settings)
    elif settings.target is not None:
        names = {key: table.resolve(x) for key, x in settings.named_columns(table.columns).items()}
        findings += _in_claims(table, settings, names)
    return [*findings, *_left_out(table, left_out)]


def _in_claims(table: Table, settings: DataSettings, names: dict[str, str]) -> Iterator[RowFinding]:
    # A target that is all percentages is a ratio, such as of damage, and is modelled as one.
    plain = table.numbers(names["target"], mixed_units=True)[~table.percentages(names["target"])]
    is_ratio = not np.nan_to_num(plain).any() and "sum_insured" not in names
    for setting in (each for each in _MONEY if each in names and not is_ratio):
        table.check_no_percentages(names[setting], f"Give {mention(setting)} a column of amounts.")
    target, spare = names["target"], SpareColumns(table, names.values())
    amounts = table.numbers(target, mixed_units=bool(settings.currency))
    is_grouped = settings.total_of or settings.average_of or settings.band_top
    repeats = []
    if not (settings.claim_id or is_grouped):
        repeats = list(repeated_claims(spare, amounts))
    if settings.negative_payments:
        amounts = -amounts
    if signs := _signs(target, amounts, settings.negative_payments, repeats):
        yield from (signs, *repeats)
        return
    grouped = []
    if not (is_grouped or settings.transactions):
        grouped = list(grouped_claims(spare, target, amounts, names.get("weight")))
    # A policy with a row for each year repeats too, but its count has said what a row is.
    yield from grouped or repeats
    if not settings.currency:
        yield from _currencies(spare, target)
    has_threshold = settings.truncation is not None or settings.above is not None
    if not (grouped or repeats or is_grouped or has_threshold or settings.net_of):
        yield from threshold(target, _claim_sizes(table, settings, names, amounts))
    if "censored" in names and (known := amounts >= 0).any():
        flags = table.take(known).flags(names["censored"])
        yield from reversed_flag(names["censored"], flags, amounts[known])
        own = SpareColumns(table.take(known), names.values())
        yield from censored_by_status(own, names["censored"], amounts[known])
    if not (grouped or repeats or is_grouped):
        yield from undeveloped(
            spare, settings, names, _in_one_currency(table, settings, names, amounts)
        )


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
    amount = likely_amount(spare)
    amounts = spare.numbers(amount) if amount else None
    # The amount is a guess, and a policy's value would repeat just as a settled claim does.
    if amounts is not None and is_whole(np.abs(amounts)) and not says(named.AMOUNT, amount or ""):
        amounts = None
    spare, names = SpareColumns(listing, [amount or ""]), {}
    if settings.open:
        names["open"] = listing.resolve(settings.open)
    repeats = [] if settings.claim_id else list(repeated_claims(spare, amounts))
    costs = np.ones(len(listing)) if amounts is None else amounts
    yield from repeats or undeveloped(spare, settings, names, costs)


def likely_amount(spare: SpareColumns) -> str | None:
    """The column that looks most like claims' amounts: varied, skewed, and then named so."""
    scores = {}
    for name in spare.names:
        values = spare.numbers(name)
        if values is None or not len(sizes := np.abs(values[np.nan_to_num(values) != 0])):
            continue
        is_named = says(named.AMOUNT, name) or says(named.AVERAGE, name)
        variety = len(np.unique(sizes)) / len(sizes)
        skew = min(float(sizes.mean() / np.median(sizes)) - 1, 0.5)
        if is_named or (variety > 0.2 and skew > 0.03):
            is_cover = says(named.COVER, name) or says(named.CLAIM_COUNT, name)
            names = 2 * is_named + says(named.INCURRED, name) - 3 * is_cover
            scores[name] = variety + 2 * skew + names + (sizes % 1 > 0).any() / 2
    return max((x for x in scores if scores[x] > 0), key=scores.__getitem__, default=None)


def _signs(
    target: str, amounts: Floats, are_reversed: bool, repeats: Sequence[RowFinding]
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
        " ".join([advice, *(each.message for each in repeats)]),
        {"negative_payments": not are_reversed},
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
                {"currency": name},
            )
            return


def _left_out(table: Table, left_out: Sequence[RowsLeftOut]) -> Iterator[RowFinding]:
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
