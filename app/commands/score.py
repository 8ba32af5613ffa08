"""`tailquote score`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.atomic_file import replacing
from app.commands.flags import general as options
from app.commands.flags.files import ReadFlags
from app.commands.flags.groups import with_flag_groups
from app.commands.output import print_json, print_notice, print_text
from tailquote.quoting.notation import (
    parse_amounts,
    parse_layers,
    parse_levels,
    parse_policy,
    parse_threshold,
)
from tailquote.quoting.requested import RequestedFigures

_QUANTILES, _TVAR = "0.5,0.95,0.995", "0.99"


@with_flag_groups
def score(
    ref: options.Ref,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The risks: CSV, Parquet or .xlsx.")],
    out: options.Out,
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
    given_above: options.GivenAbove = None,
    inflation: options.Inflation = None,
    deductible: options.Deductible = None,
    policy_limit: options.PolicyLimit = None,
    unknown_levels: options.UnknownLevels = "error",
    *,
    reading: ReadFlags,
    as_json: options.Json = False,
) -> None:
    """Price every row of a table. No server is needed."""
    from riskdata.files.read import read_table
    from tailquote.settings import open_registry
    from tailquote.tables.quotes import QuotedTable
    from tailquote.tables.writing import writer_for

    asked = RequestedFigures(
        quantiles=parse_levels("--quantiles", quantiles or [_QUANTILES]),
        tvar=parse_levels("--tvar", tvar or [_TVAR]),
        cdf=parse_amounts("--cdf", cdf or []),
        layers=parse_layers("--layer", layers or []),
        given_above=parse_threshold(given_above),
        terms=parse_policy(deductible, policy_limit, inflation),
    )
    write = writer_for(out)
    with open_registry(create=False) as registry:
        model = registry.load(ref)
    with replacing(out, source=file) as draft:
        table = read_table(file, reading.options())
        scores = QuotedTable(model, table, asked, unknown_levels)
        write(scores, draft)

    notes = list(table.notes)
    if model.bundle.manifest.family.is_count:
        notes.append("The figures are for one unit of exposure, whatever exposure a row has.")
    if scores.prefix:
        notes.append(
            f"{file.name} has a column named like one of those added, so every added column "
            f"starts with {scores.prefix!r}."
        )
    warned = sorted(scores.rows_by_warning.items())
    if as_json:
        print_json(
            {
                "model": {"name": model.name, "version": model.version},
                "rows": len(table),
                "out": out,
                "columns": scores.columns,
                "warnings": [{"code": code, "rows": rows} for code, rows in warned],
                "notes": notes,
            }
        )
        return
    for note in notes:
        print_notice(f"Note: {note}")
    for code, rows in warned:
        print_notice(f"Warning: {code} in {rows:,} of the rows; see {scores.columns[-1]!r}.")
    print_text(f"Scored {len(table):,} rows with {model.name}@{model.version} into {out}.")
