"""`tailquote score`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.atomic_file import replacing
from app.commands.flags.alae import Alae, AlaeTreatment
from app.commands.flags.files import ReadFlags
from app.commands.flags.general import (
    Deductible,
    GivenAbove,
    Inflation,
    Json,
    Out,
    PolicyLimit,
    Ref,
    UnknownLevels,
)
from app.commands.flags.groups import with_flag_groups
from app.commands.flags.trends import ProjectTrend
from app.commands.output import print_json, print_notes, print_text, print_warnings

_QUANTILES, _TVAR = "0.5,0.95,0.995", "0.99"


@with_flag_groups
def score(
    ref: Ref,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The risks: CSV, Parquet or .xlsx.")],
    out: Out,
    quantiles: Annotated[
        list[str] | None,
        typer.Option("--quantiles", "--quantile", help=f"Levels; {_QUANTILES} if unset."),
    ] = None,
    tvar: Annotated[list[str] | None, typer.Option(help=f"Levels; {_TVAR} if unset.")] = None,
    layers: Annotated[
        list[str] | None,
        typer.Option("--layer", "--layers", help="Such as '200k xs 50k'. Repeat for more."),
    ] = None,
    cdf: Annotated[
        list[str] | None, typer.Option(help="An amount, such as 10k. Repeat for more.")
    ] = None,
    ilf: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help="Give the ILF at this limit. Repeat for more."),
    ] = None,
    basic_limit: Annotated[
        str | None, typer.Option(metavar="LIMIT", help="The limit whose ILF is 1.")
    ] = None,
    given_above: GivenAbove = None,
    inflation: Inflation = None,
    deductible: Deductible = None,
    policy_limit: PolicyLimit = None,
    alae: Alae = None,
    alae_treatment: AlaeTreatment = None,
    unknown_levels: UnknownLevels = "error",
    project_trend: ProjectTrend = False,
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="Add each figure's 90% range.")
    ] = False,
    *,
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Price every row of a table. No server is needed."""
    from riskdata.files.read import read_table
    from tailquote.arguments import requested_figures
    from tailquote.quoting.quantity import quantity_of
    from tailquote.settings import open_registry
    from tailquote.tables.quotes import QuotedTable
    from tailquote.tables.writing import writer_for

    asked = requested_figures(
        *(quantiles or _QUANTILES, tvar or _TVAR, cdf, layers, ilf, basic_limit),
        given_above=given_above,
        deductible=deductible,
        policy_limit=policy_limit,
        inflation=inflation,
        alae=alae,
        alae_treatment=alae_treatment,
    )
    write = writer_for(out)
    with open_registry(create=False) as registry:
        model = registry.load(ref)
    with replacing(out, source=file) as draft:
        table = read_table(file, reading.options())
        quoted = QuotedTable(
            model, model.predictor(), table, asked, unknown_levels, project_trend, uncertainty
        )
        write(quoted, draft)

    notes = [*table.notes, *quantity_of(model.bundle.manifest).table_notes]
    if quoted.prefix:
        notes.append(
            f"{file.name} has a column named like one of those added, so every added column "
            f"starts with {quoted.prefix!r}."
        )
    if as_json:
        print_json(
            {
                "model": {"name": model.name, "version": model.version},
                "rows": len(table),
                "out": out,
                "columns": quoted.columns,
                "warnings": quoted.tally.as_json(),
                "notes": notes,
            }
        )
        return
    print_notes(notes)
    print_warnings(quoted.tally.in_words(f"see {quoted.columns[-1]!r}"))
    print_text(f"Scored {len(table):,} rows with {model.name}@{model.version} into {out}.")
