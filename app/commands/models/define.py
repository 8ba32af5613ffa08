"""`tailquote models define`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.flags.files import ReadFlags
from app.commands.flags.general import Json
from app.commands.flags.groups import with_flag_groups
from app.commands.output import print_json, print_notice, print_text
from model_registry.references import check_name
from tailquote.errors import TailquoteError
from tailquote.identity import operator_name
from tailquote.quoting import notation

_AMOUNTS = ("threshold", "truncated_at", "scale", "mean", "limited_mean")
_CURVES = (
    "pareto (alpha, threshold, optional truncated_at); generalised_pareto (scale, shape, optional "
    "threshold and truncated_at); lognormal (mu and sigma, or mean and cv); mbbefd (c, or b and "
    "g); or ilf (--table, optional limited_mean)."
)


@with_flag_groups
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
    from tailquote.curves.bundling import curve_bundle
    from tailquote.curves.ilf_file import ilf_rows
    from tailquote.curves.options import checked_options
    from tailquote.settings import open_registry

    check_name(name)
    given = _parsed(option or [])
    doubts = notation.doubtful_amounts(x for x in option or [] if x.strip().startswith(_AMOUNTS))
    if table is not None:
        given["table"] = ilf_rows(read_table(table, reading.options()))
    bundle = curve_bundle(curve, checked_options(given))
    with open_registry() as registry:
        published = registry.publish(name, bundle, promote=promote, by=operator_name())
    reference = f"{published.name}@{published.version}"
    if as_json:
        print_json(
            {**vars(published), "checksum": bundle.checksum, "warnings": bundle.manifest.warnings}
        )
    elif published.aliases:
        print_text(f"Defined {reference}, which is now the champion.")
    else:
        print_text(f"Defined {reference}. To serve it: tailquote models promote {reference}")
    for message in [x.message for x in doubts] + [x.message for x in bundle.manifest.warnings]:
        print_notice(f"Warning: {message}")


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
        given[name] = notation.parse_number(name, value)
    return given
