"""`tailquote score`"""

from dataclasses import replace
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
from app.commands.output import print_json, print_notice, print_text
from tailquote.quoting.notation import (
    parse_amounts,
    parse_basis,
    parse_layers,
    parse_levels,
    with_ilfs,
)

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
    *,
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Price every row of a table. No server is needed."""
    from riskdata.files.read import read_table
    from tailquote.quoting.quantity import quantity_of
    from tailquote.settings import open_registry
    from tailquote.tables.quotes import QuotedTable
    from tailquote.tables.writing import writer_for

    amounts = [*(cdf or []), *(layers or []), *(ilf or []), basic_limit or ""]
    basis = parse_basis(
        given_above, deductible, policy_limit, inflation, amounts, alae, alae_treatment
    )
    asked = replace(
        with_ilfs(basis, ilf or [], basic_limit),
        quantiles=parse_levels("--quantiles", quantiles or [_QUANTILES]),
        tvar=parse_levels("--tvar", tvar or [_TVAR]),
        cdf=parse_amounts("--cdf", cdf or []),
        layers=parse_layers("--layer", layers or []),
    )
    write = writer_for(out)
    with open_registry(create=False) as registry:
        model = registry.load(ref)
    with replacing(out, source=file) as draft:
        table = read_table(file, reading.options())
        quoted = QuotedTable(model, table, asked, unknown_levels, project_trend)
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
    for note in notes:
        print_notice(f"Note: {note}")
    for warning in quoted.tally.in_words(f"see {quoted.columns[-1]!r}"):
        print_notice(f"Warning: {warning}")
    print_text(f"Scored {len(table):,} rows with {model.name}@{model.version} into {out}.")
