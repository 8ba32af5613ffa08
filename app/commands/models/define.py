"""`tailquote models define`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.flags.files import ReadFlags
from app.commands.flags.general import Json
from app.commands.output import print_json, print_published, print_warnings
from model_registry.references import check_name
from tailquote.errors import TailquoteError
from tailquote.identity import operator_name

_CURVES = (
    "pareto (alpha, threshold, optional truncated_at); generalised_pareto (scale, shape, optional "
    "threshold and truncated_at); lognormal (mu and sigma, or mean and cv); mbbefd (c, or b and "
    "g); or ilf (--table, optional limited_mean)."
)


def define(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The model to add a version to.")],
    *,
    curve: Annotated[str, typer.Option("--curve", metavar="CURVE", help=_CURVES)],
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Such as alpha=2 or threshold=50k. Repeat it."),
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="ILFs, in the columns limit and factor.")
    ] = None,
    promote: Annotated[bool, typer.Option("--promote", help="Make it the champion.")] = False,
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Publish a stated curve as a new version, with no data and no training."""
    from riskdata.files.read import read_table
    from tailquote.arguments import read_options
    from tailquote.curves.bundling import curve_bundle
    from tailquote.curves.ilf_file import ilf_rows
    from tailquote.curves.options import checked_options
    from tailquote.settings import open_registry

    check_name(name)
    given = _parsed(option or [])
    if table is not None:
        given["table"] = ilf_rows(read_table(table, read_options(reading)))
    options, doubts = checked_options(given)
    bundle = curve_bundle(curve, options)
    with open_registry() as registry:
        published = registry.publish(name, bundle, promote=promote, by=operator_name())
    if as_json:
        print_json(
            {**vars(published), "checksum": bundle.checksum, "warnings": bundle.manifest.warnings}
        )
    else:
        print_published("Defined", published)
    print_warnings([*doubts, *(each.message for each in bundle.manifest.warnings)])


def _parsed(texts: list[str]) -> dict[str, object]:
    given: dict[str, object] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or name in given:
            raise TailquoteError(
                f"--option can't be {text!r}. Give each once, as NAME=VALUE, such as alpha=2."
            )
        if name == "table":
            raise TailquoteError("Give a table of ILFs as a file, with --table.")
        given[name] = value
    return given
