"""`tailquote models import`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.flags.general import Json
from app.commands.output import print_json, print_published
from model_registry.references import check_name
from tailquote.errors import TailquoteError
from tailquote.identity import operator_name


def import_model(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A zip from 'models export'.")],
    name: Annotated[
        str | None, typer.Option(help="The model to add it to; the name it had if unset.")
    ] = None,
    promote: Annotated[bool, typer.Option("--promote", help="Make it the champion.")] = False,
    as_json: Json = False,
) -> None:
    """Check an exported zip, and publish it as a new version."""
    from model_registry.archive import read_archive
    from tailquote.settings import open_registry

    archive = read_archive(file)
    if name is None and not archive.name:
        raise TailquoteError(f"{file} doesn't say what its model is called. Give --name.")
    name = check_name(archive.name if name is None else name)
    with open_registry() as registry:
        published = registry.publish(name, archive.bundle, promote=promote, by=operator_name())
    if as_json:
        print_json({**vars(published), "checksum": archive.bundle.checksum})
    else:
        print_published("Imported", published)
