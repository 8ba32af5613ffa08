"""`tailquote simulate`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.commands.flags.files import ReadFlags
from app.commands.flags.general import Json, Out, Ref
from app.commands.flags.groups import FlagsOf
from app.commands.output import print_json, print_notes, print_text, print_warnings
from tailquote.atomic_file import whole_file


def simulate(
    ref: Ref,
    out: Out,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The risks. Not needed by a model with no factors."),
    ] = None,
    count: Annotated[int, typer.Option(min=1, max=10_000_000, help="Draws for each risk.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same draws.")] = 0,
    *,
    given: Annotated[dict[str, Any], FlagsOf("tailquote.quoting.terms:Basis")],
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Draw claims for every row of a table, for a capital model."""
    from riskdata.files.read import read_table
    from tailquote.arguments import read_options
    from tailquote.quoting.requested import typed_quote
    from tailquote.settings import open_registry
    from tailquote.tables.quotes import encode_rows
    from tailquote.tables.simulations import Simulations
    from tailquote.tables.writing import writer_for

    write = writer_for(out)
    terms, basis = typed_quote(given)
    with open_registry(create=False) as registry:
        model = registry.load(ref)
    predictor, table = model.predictor(), read_table(file, read_options(reading)) if file else None
    risks = encode_rows(predictor, table, terms)
    notes = [] if table is None else list(table.notes)
    simulations = Simulations(predictor, risks, count, seed, basis)
    with whole_file(out, file=file) as draft:
        write(simulations, draft)

    if (threshold := basis.given_above) is None:
        threshold = predictor.manifest.family.given_above
    rows = len(risks.matrix)
    if as_json:
        label = {"name": model.name, "version": model.version}
        sizes = {"rows": rows, "count": count, "seed": seed, "given_above": threshold, "out": out}
        warnings = simulations.tally.as_json()
        print_json({"model": label, **sizes, "warnings": warnings, "notes": notes})
        return
    print_notes(notes)
    print_warnings(simulations.tally.in_words("`tailquote score` explains each"))
    above = "" if threshold is None else f" above {threshold:,.15g}"
    print_text(
        f"Drew {count:,} claims{above} for each of {rows:,} risks from "
        f"{model.name}@{model.version} into {out}."
    )
