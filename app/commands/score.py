"""`tailquote score`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.commands.flags.files import ReadFlags
from app.commands.flags.general import Json, Out, Ref
from app.commands.flags.groups import FlagsOf
from app.commands.output import print_json, print_notes, print_text, print_warnings
from tailquote.atomic_file import whole_file


def score(
    ref: Ref,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The risks: CSV, Parquet or .xlsx.")],
    out: Out,
    *,
    terms: Annotated[dict[str, Any], FlagsOf("tailquote.quoting.terms:TableTerms")],
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Price every row of a table. No server is needed.

    Unless others are given, the quantiles are at 0.5, 0.95 and 0.995, and the TVaR is at 0.99.
    """
    from riskdata.files.read import read_table
    from tailquote.arguments import read_options
    from tailquote.model import load, named
    from tailquote.quoting.quantity import quantity_of
    from tailquote.quoting.requested import USUAL_LEVELS
    from tailquote.tables.quotes import QuotedTable
    from tailquote.tables.writing import writer_for

    terms |= {name: terms.get(name) or levels for name, levels in USUAL_LEVELS.items()}
    write, model = writer_for(out), load(ref)
    frequency = named(load(terms["frequency"])) if "frequency" in terms else None
    with whole_file(out, file=file) as draft:
        table = read_table(file, read_options(reading))
        quoted = QuotedTable(named(model), table, terms, frequency)
        write(quoted, draft)

    notes = [*table.notes, *quantity_of(model.manifest).table_notes]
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
