"""`tailquote report`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.atomic_file import replacing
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
    from tailquote.reports.page import render_report
    from tailquote.settings import open_registry

    with open_registry(create=False) as registry:
        model = registry.load(ref)
    out = out or Path(f"{model.name}-{model.version}.html")
    with replacing(out) as draft:
        page = render_report(model.name, model.version, model.bundle, model.acknowledgements)
        draft.write_text(page, encoding="utf-8")
    if as_json:
        print_json({"model": {"name": model.name, "version": model.version}, "out": out})
    else:
        print_text(f"Wrote the report on {model.name}@{model.version} to {out}.")
