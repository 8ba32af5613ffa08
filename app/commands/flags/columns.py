"""The flags that name a file's columns, for `train`, `compare`, `evaluate` and `inspect`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from app.commands.output import print_warnings
from tailquote.quoting.notation import doubtful_amounts


def _checked_for_doubt(text: str) -> str:
    print_warnings(doubt.message for doubt in doubtful_amounts([text]))
    return text


def _amount(text: str) -> float:
    try:
        return float(_checked_for_doubt(text))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is no amount. Write plain digits: 20000.") from None


_PARSERS: dict[str | None, Callable[[str], object]] = {
    "AMOUNT": _amount,
    "COLUMN|AMOUNT": _checked_for_doubt,
}


def _flag(text: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(metavar=metavar, help=text, parser=_PARSERS.get(metavar))


def _row_flag(text: str, metavar: str | None = "COLUMN") -> Any:
    parser = _PARSERS.get(metavar)
    return typer.Option(metavar=metavar, help=text, parser=parser, rich_help_panel="What a row is")


@dataclass(frozen=True)
class ColumnFlags:
    """Each field is the flag for the `ColumnSettings` field of the same name."""

    target: Annotated[str | None, _flag("The amount, or the claim count.")] = None
    weight: Annotated[str | None, _flag("Each row's weight.")] = None
    exposure: Annotated[str | None, _flag("For --family poisson.")] = None
    censored: Annotated[str | None, _flag("1 where the claim is at least its amount.")] = None
    truncation: Annotated[
        str | None, _flag("What a claim had to exceed to be in the file.", "COLUMN|AMOUNT")
    ] = None
    sum_insured: Annotated[str | None, _flag("The most that each risk can lose.")] = None
    counts_above: Annotated[
        float | None, _flag("The target counts only claims above this.", "AMOUNT")
    ] = None
    claim_id: Annotated[str | None, _row_flag("Rows that share it are one claim.")] = None
    valued: Annotated[str | None, _row_flag("Take each claim's latest row by this date.")] = None
    transactions: Annotated[bool | None, _row_flag("Add up each claim's rows.", None)] = None
    negative_payments: Annotated[
        bool | None, _row_flag("Payments are written as negatives.", None)
    ] = None
    total_of: Annotated[str | None, _row_flag("The target totals this many claims.")] = None
    average_of: Annotated[str | None, _row_flag("The target averages this many claims.")] = None
    band_top: Annotated[
        str | None, _row_flag("A size band's upper end. The target is its lower end.")
    ] = None
    claims_in_band: Annotated[str | None, _row_flag("How many claims each band holds.")] = None
    currency: Annotated[str | None, _row_flag("Each row's currency, for --rates.")] = None
    rates: Annotated[
        str | None, _row_flag("Each currency's worth, as in GBP=1,JPY=0.0052.", "CODE=RATE,...")
    ] = None
    above: Annotated[
        float | None, _row_flag("Drop the claims at or below this, and truncate there.", "AMOUNT")
    ] = None
    net_of: Annotated[str | None, _row_flag("The amounts are net of this deductible.")] = None
    date: Annotated[str | None, _flag("Each claim's date of loss, or its year, for --index.")] = (
        None
    )
    index: Annotated[
        str | None, _flag("Index amounts by a yearly rate, or a table of levels.", "5%|FILE")
    ] = None
    as_at: Annotated[str | None, _flag("The date to index them to.", "DATE")] = None
