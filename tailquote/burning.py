"""Experience rating from Python. `tailquote burn` calls the same function."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from riskdata.columns.price_index import checked_index
from riskdata.read_options import ReadOptions
from tailquote.arguments import Figure, Reading, as_path, as_texts, read_options
from tailquote.atomic_file import whole_file
from tailquote.declaring import stated
from tailquote.display import Block, Displayed, by_layer
from tailquote.errors import TailquoteError
from tailquote.experience.rating import burning_cost
from tailquote.experience.results import BurningCost
from tailquote.experience.sheets import FOR_FILES_ONLY, sheets
from tailquote.experience.terms import BurnTerms
from tailquote.frames import development_from, index_from, table_from
from tailquote.messages import mention, spelled
from tailquote.python_calls import for_python, warn
from tailquote.quoting.requested import Layer
from tailquote.treaties.downloads import format_of, tables_as_file
from tailquote.treaties.results import TreatyWarning
from tailquote.treaties.sheets import layer_name


class DisplayedCost(Displayed, BurningCost):
    def blocks(self) -> list[Block]:
        return [each for each in sheets(self) if each.title not in FOR_FILES_ONLY]

    def cautions(self) -> list[str]:
        return by_layer(self.warnings, list(map(layer_name, self.layers)))


@for_python()
def burn(
    listing: Any,
    *,
    amount: str,
    date: str,
    years: Any,
    layers: Layer | str | Iterable[Layer | str],
    index: Any = None,
    as_at: datetime.date | str | None = None,
    threshold: Figure | None = None,
    subject_premium: Figure | None = None,
    counts_above: Figure | None = None,
    year: str | None = None,
    alae: str | None = None,
    alae_treatment: Literal["included", "pro_rata"] | None = None,
    claim_id: str | Sequence[str] | None = None,
    valued: str | None = None,
    transactions: bool = False,
    negative_payments: bool = False,
    currency: str | None = None,
    rates: Mapping[str, float] | str | None = None,
    net_of: str | None = None,
    open: str | None = None,
    develop: bool = False,
    development: Any = None,
    policy_limit: str | None = None,
    quota_share: Figure | None = None,
    reading: Reading = None,
    out: str | PathLike[str] | None = None,
) -> DisplayedCost:
    """Find what a tower would have cost in each past year, and its rate (docs/experience.md).

    Args:
        listing: A frame or a file's path, with a row for each claim.
        amount: The column of the claims' amounts.
        date: The column of their dates of loss. A year alone is taken as its 1 July.
        years: A frame or a file's path, with the columns `year` and `premium`, and optionally the
            factors `development`, `on_level` and `count_development`. List years with no claim too.
        layers: Each a `Layer`, or text such as "400k xs 100k; aad 100k; reinstatements 100%".
        index: A yearly rate such as "5%", or levels by year or date: a mapping, a frame or a file.
        as_at: The date that claims are indexed to, usually the middle of the year that is priced.
        threshold: What a claim had to exceed to be listed, before indexation: an amount or a
            column. By default it is presumed from the smallest claim.
        subject_premium: Next year's premium. By default, the latest year's.
        counts_above: What next year's counted claims exceed. By default, the highest indexed
            threshold.
        year: The column of each claim's treaty year, if that is not the year of its date.
        alae: The column of each claim's expenses.
        alae_treatment: "included" in the limit, or "pro_rata" in addition to it.
        claim_id: Rows that share this column, or these, are one claim (docs/rows.md).
        valued: The column of valuation dates. Each claim's latest row is taken.
        transactions: Whether to add up each claim's rows.
        negative_payments: Whether payments are written as negatives.
        currency: The column of each row's currency.
        rates: Each currency's worth in that of the layers, such as `{"GBP": 1, "JPY": 0.0052}`.
        net_of: The column of the deductible that has been taken from each amount. It is added back.
        open: The column of each claim's status, as a flag or in words.
        develop: Whether to learn final costs and late claims from the valuations, in place of the
            years' factors. It needs `claim_id` and `valued` (docs/open-claims.md).
        development: Your own factors for each claim, in place of the years': a number, or a frame,
            a file or a mapping with `age`, `factor` and optionally `spread`.
        policy_limit: The column of each claim's policy limit, which caps it once it is indexed.
        quota_share: The fraction of every claim that is ceded before the layers apply. The files
            are gross of it. The subject premium, and the result's losses and premiums, are net.
        reading: Settles a listing that is ambiguous, such as `{"date_order": "dmy"}`. Its `decimal`
            and `date_order` also apply to the other files.
        out: An .xlsx or .csv file to write, as the record of the rating.

    Returns:
        The burning cost, with the fields of the HTTP reply. It prints as tables, in a notebook
        too. `tailquote.treaty` takes it as `experience`.

    Raises:
        TailquoteError: If an argument or a row is wrong. No row is left out.

    Warns:
        ModelWarning: For each of the result's `warnings`.

    Example:
        >>> import polars as pl
        >>> claims = pl.DataFrame({"day": ["2023-03-01", "2023-09-15"], "paid": [150, 700]})
        >>> years = pl.DataFrame({"year": [2023, 2024], "premium": [4000, 6000]})
        >>> cost = tailquote.burn(
        ...     claims, amount="paid", date="day", years=years, layers="400 xs 100",
        ...     index={2023: 100, 2025: 120}, as_at="2025-07-01", threshold=50,
        ... )
        >>> round(cost.layers[0].loss), round(cost.layers[0].rate, 3)
        (480, 0.048)
    """
    given, out, reading = dict(locals()), as_path("out", out), read_options(reading)
    file_format = format_of(out) if out else "csv"
    alike = ReadOptions(decimal=reading.decimal, date_order=reading.date_order)
    claims = table_from(listing, reading)
    given["development"] = development_from(development, alike)
    given["claim_id"] = ",".join(as_texts(claim_id)) or None
    terms, doubts = stated(BurnTerms, given, claims.columns)
    levels = index_from(index, alike)
    try:
        prices = None if index is None else checked_index(levels)
    except ValueError as error:
        raise TailquoteError(f"{mention('index')} can't be used: it {error}.") from None
    cost = spelled(burning_cost(claims, table_from(years, alike), terms, prices))
    found = [*(TreatyWarning(code="ambiguous_amount", message=x) for x in doubts), *cost.warnings]
    cost = DisplayedCost.model_validate(dict(cost) | {"warnings": found})
    warn(by_layer(found))
    if out:
        with whole_file(
            out, listing=listing, file_of_years=years, index=index, development=development
        ) as draft:
            draft.write_bytes(tables_as_file(sheets(cost), file_format))
    return cost
