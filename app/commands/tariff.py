"""`tailquote tariff`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.flags import general
from app.commands.flags.files import ReadFlags
from app.commands.output import print_json, print_result, print_text


def tariff(
    ref: general.Ref,
    portfolio: Annotated[Path, typer.Argument(metavar="PORTFOLIO", help="A row for each risk.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The .xlsx or .csv file to write.")],
    *,
    layer: Annotated[
        str | None,
        typer.Option(metavar="'200k xs 50k'", help="Price this layer, and not the mean."),
    ] = None,
    frequency: Annotated[
        str | None, typer.Option(metavar="REF", help="A model of counts, for the annual cost.")
    ] = None,
    exposure: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Each risk's weight.")
    ] = None,
    unknown_levels: general.UnknownLevels = "error",
    reading: ReadFlags,
    as_json: general.Json = False,
) -> None:
    """Write a base rate and multiplicative tables that stand in for a model."""
    from tailquote.tariffing import tariff as fit

    terms = {"layer": layer, "frequency": frequency, "exposure": exposure}
    found = fit(ref, portfolio, unknown_levels=unknown_levels, reading=reading, out=out, **terms)
    if as_json:
        print_json(found)
        return
    print_result(found)
    print_text(f"\nWrote {out}.")
