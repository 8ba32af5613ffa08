"""`tailquote report`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.flags.general import Json, Ref
from app.commands.output import print_json, print_text


def report(
    ref: Ref,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The file to write; NAME-VERSION.html if unset."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a version's validation report, as one HTML file."""
    from tailquote.model import load

    model = load(ref)
    out = model.report().save(out)
    if as_json:
        print_json({"model": {"name": model.name, "version": model.version}, "out": out})
    else:
        print_text(f"Wrote the report on {model.name}@{model.version} to {out}.")
