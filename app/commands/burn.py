"""`tailquote burn`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.commands.flags.alae import AlaeTreatment
from app.commands.flags.files import ReadFlags
from app.commands.flags.general import Json, SheetsOut
from app.commands.flags.groups import with_flag_groups
from app.commands.output import print_blocks, print_json, print_notes, print_text, print_warnings
from tailquote.python_terms import for_command


def _flag(text: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(metavar=metavar, help=text)


@with_flag_groups
def burn(
    listing: Annotated[Path, typer.Argument(metavar="LISTING", help="A row for each claim.")],
    *,
    amount: Annotated[str, _flag("Each claim's amount.")],
    date: Annotated[str, _flag("Its date of loss, or its year.")],
    years: Annotated[
        Path, _flag("year, premium and any of development, on_level, count_development.", "FILE")
    ],
    layers: Annotated[
        list[str],
        typer.Option("--layer", help="Such as '400k xs 100k; aad 100k'. Repeat for more."),
    ],
    index: Annotated[str | None, _flag("A yearly rate, or a table of levels.", "5%|FILE")] = None,
    as_at: Annotated[str | None, _flag("Index claims to this date.", "DATE")] = None,
    threshold: Annotated[
        str | None,
        typer.Option(
            "--threshold",
            "--truncation",
            metavar="COLUMN|AMOUNT",
            help="What a claim had to exceed to be listed, before indexation.",
        ),
    ] = None,
    subject_premium: Annotated[
        str | None, _flag("Next year's. The latest year's if unset.", "AMOUNT")
    ] = None,
    counts_above: Annotated[
        str | None, _flag("For next year's count. The highest threshold if unset.", "AMOUNT")
    ] = None,
    year: Annotated[str | None, _flag("The treaty year, if not that of the date.")] = None,
    alae: Annotated[str | None, _flag("Each claim's expenses.")] = None,
    alae_treatment: AlaeTreatment = None,
    claim_id: Annotated[str | None, _flag("Rows that share it are one claim.")] = None,
    valued: Annotated[str | None, _flag("Take each claim's latest row by this date.")] = None,
    transactions: Annotated[bool, typer.Option(help="Add up each claim's rows.")] = False,
    negative_payments: Annotated[bool, typer.Option(help="Payments are negatives.")] = False,
    currency: Annotated[str | None, _flag("Each row's currency, for --rates.")] = None,
    rates: Annotated[str | None, _flag("As in GBP=1,JPY=0.0052.", "CODE=RATE,...")] = None,
    net_of: Annotated[str | None, _flag("A deductible to add back to the amounts.")] = None,
    out: SheetsOut = None,
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Find what a tower would have cost in each past year, and next year's claim count."""
    # The options are the Python function's arguments, name for name.
    options: dict[str, Any] = locals() | {"reading": reading.options()}
    del options["as_json"]

    from tailquote.burning import burn as burning_cost

    cost = for_command(burning_cost)(**options)
    if as_json:
        print_json(cost)
        return

    print_blocks(cost.blocks())
    print_notes(cost.notes)
    print_warnings(cost.cautions())
    if out:
        print_text(f"\nWrote {out}.")
