"""`tailquote models export`"""

import zipfile
from pathlib import Path
from typing import Annotated

import typer

from app.commands.flags.general import Json, Ref
from app.commands.output import print_json, print_text
from tailquote.atomic_file import whole_file
from tailquote.errors import TailquoteError


def export(
    ref: Ref,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The zip to write; NAME-VERSION.zip if unset."),
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="The same as FILE.")] = None,
    as_json: Json = False,
) -> None:
    """Write a version as a zip, for another registry to import."""
    from model_registry.archive import write_archive
    from tailquote.settings import open_registry

    if file and out:
        raise TailquoteError("Give the file to write once: as FILE or as --out.")
    with open_registry(create=False) as registry:
        model = registry.load(ref)
    target = file or out or Path(f"{model.name}-{model.version}.zip")
    if target.is_file() and target.stat().st_size and not zipfile.is_zipfile(target):
        raise TailquoteError(f"{target} already exists and is not a zip. Give another name.")
    with whole_file(target) as draft:
        write_archive(model.bundle, model.name, draft)
    if as_json:
        checksum = model.bundle.checksum
        print_json(
            {"name": model.name, "version": model.version, "checksum": checksum, "out": target}
        )
    else:
        print_text(f"Exported {model.name}@{model.version} to {target}.")
