"""`tailquote treaty`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.commands.atomic_file import replacing
from app.commands.flags.files import ReadFlags
from app.commands.flags.general import GivenAbove, Inflation, Json, Ref, UnknownLevels
from app.commands.flags.groups import with_flag_groups
from app.commands.flags.trends import ProjectTrend
from app.commands.output import print_json, print_notice, print_table, print_text
from tailquote.errors import TailquoteError
from tailquote.quoting.notation import (
    doubtful_amounts,
    parse_levels,
    parse_threshold,
    parse_treaty_layer,
)

if TYPE_CHECKING:
    from tailquote.treaties.terms import TreatyFileTerms


def _column(holding: str) -> Any:
    return typer.Option(metavar="COLUMN", help=holding)


@with_flag_groups
def treaty(
    ref: Ref,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The portfolio: a row a risk.")],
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
    exposure: Annotated[str | None, _column("For the frequency model.")] = None,
    expected_claims: Annotated[str | None, _column("In place of a frequency model.")] = None,
    deductible: Annotated[str | None, _column("Each policy's deductible.")] = None,
    policy_limit: Annotated[str | None, _column("Each policy's limit.")] = None,
    sum_insured: Annotated[str | None, _column("What a deductible such as 2% is of.")] = None,
    segment: Annotated[str | None, _column("Give the expected loss for each value.")] = None,
    id: Annotated[str | None, _column("Names the largest contributors.")] = None,
    overdispersion: Annotated[
        float | None, typer.Option(help="The count's variance is mean + this * mean^2.")
    ] = None,
    variance_to_mean: Annotated[float | None, typer.Option(help="The same, as a ratio.")] = None,
    levels: Annotated[str, typer.Option(help="For VaR and TVaR.")] = "0.99,0.995",
    confidence_level: Annotated[str, typer.Option(help="For the risk adjustment.")] = "0.75",
    contributors: Annotated[int, typer.Option(help="How many to list for each layer.")] = 10,
    uncertainty: Annotated[bool, typer.Option(help="Give ranges and candidates' costs.")] = True,
    inflation: Inflation = None,
    given_above: GivenAbove = None,
    unknown_levels: UnknownLevels = "error",
    project_trend: ProjectTrend = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="An .xlsx or .csv file to write.")
    ] = None,
    *,
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Price a tower of layers on a portfolio, for a year. REF is the severity model."""
    from tailquote.settings import open_registry
    from tailquote.treaties.downloads import as_file
    from tailquote.treaties.from_table import price_file
    from tailquote.treaties.results import TreatyWarning
    from tailquote.treaties.sheets import MEDIA_TYPES, WARNINGS_TITLE, sheets

    file_format = out.suffix.lower().lstrip(".") if out else "csv"
    if file_format not in MEDIA_TYPES:
        raise TailquoteError(f"Can't tell what format {out} should be. End it in .xlsx or .csv.")
    confidence = parse_levels("--confidence-level", [confidence_level])
    terms = _checked(
        severity_model=ref,
        frequency_model=frequency,
        layers=[parse_treaty_layer("--layer", text) for text in layers],
        overdispersion=overdispersion,
        variance_to_mean=variance_to_mean,
        levels=parse_levels("--levels", [levels]),
        confidence_level=confidence[0] if len(confidence) == 1 else confidence_level,
        inflation=1.0 if inflation is None else inflation,
        given_above=parse_threshold(given_above),
        unknown_levels=unknown_levels,
        project_trend=project_trend,
        contributors=contributors,
        uncertainty=uncertainty,
        columns={
            "exposure": exposure,
            "expected_claims": expected_claims,
            "id": id,
            "segment": segment,
            "deductible": deductible,
            "policy_limit": policy_limit,
            "sum_insured": sum_insured,
        },
        reading=reading.options(),
    )
    with open_registry(create=False) as registry:
        price = price_file(file, terms, registry)
    doubts = [TreatyWarning(**vars(each)) for each in doubtful_amounts([*layers, given_above])]
    price = price.model_copy(update={"warnings": doubts + price.warnings})
    tables = sheets(price)
    if out:
        with replacing(out, source=file) as draft:
            draft.write_bytes(as_file(tables, file_format))
    if as_json:
        print_json(price)
        return
    for table in tables[:1] if out else reversed(tables):
        if table.title != WARNINGS_TITLE:
            figures = table.columns[1:] if table is tables[0] else table.columns[2:]
            print_table(table.title, table.columns, table.rows, numeric=figures)
    for note in price.notes if out else ():
        print_notice(f"Note: {note}")
    for each in price.warnings:
        layer = "" if each.layer is None else f"{tables[0].columns[1 + each.layer]}: "
        print_notice(f"Warning: {layer}{each.message}")
    if out:
        print_text(f"\nWrote {out}.")


def _checked(**settings: object) -> "TreatyFileTerms":
    """The command takes what the route does, so the two are checked by one set of rules."""
    from pydantic import ValidationError

    from tailquote.treaties.terms import TreatyFileTerms

    try:
        return TreatyFileTerms.model_validate(settings)
    except ValidationError as error:
        first = error.errors()[0]
        option, *rest = first["loc"]
        place = " ".join(f"{step + 1}:" if isinstance(step, int) else step for step in rest)
        option = "layer" if option == "layers" else str(option).replace("_", "-")
        cause = first["msg"].replace("Input", "It", 1)
        raise TailquoteError(
            f"{f'--{option} {place}'.strip()} can't be {str(first['input'])[:60]}. {cause}."
        ) from None
