"""`tailquote simulate`"""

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
from tailquote.quoting.notation import parse_basis


@with_flag_groups
def simulate(
    ref: Ref,
    out: Out,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The risks. Not needed by a model with no factors."),
    ] = None,
    count: Annotated[int, typer.Option(min=1, max=10_000_000, help="Draws for each risk.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same draws.")] = 0,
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
    """Draw claims for every row of a table, for a capital model."""
    from riskdata.files.read import read_table
    from tailquote.settings import open_registry
    from tailquote.tables.risks import encode_rows
    from tailquote.tables.simulations import Simulations
    from tailquote.tables.writing import writer_for

    write = writer_for(out)
    basis = parse_basis(given_above, deductible, policy_limit, inflation, (), alae, alae_treatment)
    with open_registry(create=False) as registry:
        model = registry.load(ref)
    predictor, table = model.predictor(), read_table(file, reading.options()) if file else None
    risks = encode_rows(predictor, table, unknown_levels, project_trend)
    notes = [] if table is None else list(table.notes)
    simulations = Simulations(predictor, risks, count, seed, basis)
    with replacing(out, source=file) as draft:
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
