"""`tailquote treaty`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.commands.atomic_file import replacing
from app.commands.flags.alae import Alae, AlaeTreatment
from app.commands.flags.files import ReadFlags
from app.commands.flags.general import GivenAbove, Inflation, Json, Ref, SheetsOut, UnknownLevels
from app.commands.flags.groups import with_flag_groups
from app.commands.flags.trends import ProjectTrend
from app.commands.output import print_blocks, print_json, print_notes, print_text, print_warnings
from tailquote.python_terms import for_command


def _column(holding: str) -> Any:
    return typer.Option(metavar="COLUMN", help=holding)


def _text(example: str, meaning: str) -> Any:
    return typer.Option(metavar=example, help=meaning)


@with_flag_groups
def treaty(
    ref: Ref,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A row for each risk or band. --claims needs none."),
    ] = None,
    *,
    layers: Annotated[
        list[str],
        typer.Option(
            "--layer",
            help="Such as '200k xs 50k; aad 100k; aal 1m; reinstatements free 100%; share 25%'. "
            "Repeat for more.",
        ),
    ],
    frequency: Annotated[
        str | None, typer.Option("--frequency", metavar="REF", help="A model of claim counts.")
    ] = None,
    claims: Annotated[
        float | None, typer.Option(help="The year's expected claims, in all.")
    ] = None,
    premium: Annotated[str | None, _column("Each band's, for exposure rating.")] = None,
    loss_ratio: Annotated[str | None, _text("60%|COLUMN", "Of the premium.")] = None,
    band_from: Annotated[str | None, _column("A band's lowest sum insured.")] = None,
    band_to: Annotated[str | None, _column("Its highest.")] = None,
    exposure: Annotated[str | None, _column("For the frequency model.")] = None,
    expected_claims: Annotated[str | None, _column("In place of a frequency model.")] = None,
    deductible: Annotated[str | None, _column("Each policy's deductible.")] = None,
    policy_limit: Annotated[str | None, _column("Each policy's limit.")] = None,
    sum_insured: Annotated[str | None, _column("A band's, or what a 2% deductible is of.")] = None,
    segment: Annotated[str | None, _column("Give the expected loss for each value.")] = None,
    id: Annotated[str | None, _column("Names the largest contributors.")] = None,
    overdispersion: Annotated[
        float | None, typer.Option(help="The count's variance is mean + this * mean^2.")
    ] = None,
    variance_to_mean: Annotated[float | None, typer.Option(help="The same, as a ratio.")] = None,
    alae: Alae = None,
    alae_treatment: AlaeTreatment = None,
    quota_share: Annotated[str | None, _text("30%", "Ceded before the layers apply.")] = None,
    std_dev_load: Annotated[str | None, _text("20%", "A risk load: this much of it.")] = None,
    cost_of_capital: Annotated[
        str | None, _text("8%", "A risk load, on TVaR less the mean.")
    ] = None,
    capital_level: Annotated[str | None, _text("99.5%", "Of that TVaR.")] = None,
    expenses: Annotated[str | None, _text("5%", "Of the technical premium.")] = None,
    brokerage: Annotated[str | None, _text("10%", "Of the technical premium.")] = None,
    subject_premium: Annotated[str | None, _text("AMOUNT", "What rates are on.")] = None,
    experience: Annotated[Path | None, _text("FILE", "From `burn --json`, to blend in.")] = None,
    beside: Annotated[
        Path | None, _text("FILE", "From `treaty --json` by the other method, to blend in.")
    ] = None,
    experience_weight: Annotated[
        str | None, _text("40%", "In place of its credibility. One, or a list by layer.")
    ] = None,
    exposure_weight: Annotated[str | None, _text("50%", "Its part of the rest.")] = None,
    prior_error: Annotated[str | None, _text("30%", "Of the model, for credibility.")] = None,
    versus: Annotated[
        list[str] | None,
        _text("TEXT", "Compare with another, such as 'bi@2' or 'qs 30% + 1m xs 1m + 3m xs 2m'."),
    ] = None,
    whole_tower: Annotated[bool, typer.Option(help="Give the year's gross, ceded and net.")] = True,
    levels: Annotated[str, typer.Option(help="For VaR and TVaR.")] = "0.99,0.995",
    confidence_level: Annotated[str, typer.Option(help="For the risk adjustment.")] = "0.75",
    contributors: Annotated[int, typer.Option(help="How many to list for each layer.")] = 10,
    uncertainty: Annotated[bool, typer.Option(help="Give ranges and candidates' costs.")] = True,
    inflation: Inflation = None,
    given_above: GivenAbove = None,
    unknown_levels: UnknownLevels = "error",
    project_trend: ProjectTrend = False,
    out: SheetsOut = None,
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Price a tower of layers on a portfolio or a claim count. REF is the severity model."""
    # The options are the Python function's arguments, name for name.
    options: dict[str, Any] = locals() | {"reading": reading.options()}
    for own in ("ref", "file", "out", "as_json"):
        del options[own]

    from tailquote.reinsuring import treaty as price_treaty
    from tailquote.treaties.downloads import as_file, format_of
    from tailquote.treaties.sheets import WARNINGS_TITLE, sheets

    file_format = format_of(out) if out else "csv"
    price = for_command(price_treaty)(ref, file, **options)
    if out:
        with replacing(out, source=file) as draft:
            draft.write_bytes(as_file(price, file_format))
    if as_json:
        print_json(price)
        return

    if out:
        print_blocks(price.blocks())
        print_notes(price.notes)
    else:
        print_blocks(table for table in sheets(price) if table.title != WARNINGS_TITLE)
    print_warnings(price.cautions())
    if out:
        print_text(f"\nWrote {out}.")
