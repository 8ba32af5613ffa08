"""`tailquote evaluate`"""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.flags import fitting, general
from app.commands.flags.files import JoinFlags, ReadFlags
from app.commands.output import print_json, print_result


def evaluate(
    ref: general.Ref,
    file: fitting.File,
    *,
    columns: fitting.ColumnFlags,
    strict: fitting.Strict = False,
    unknown_levels: general.UnknownLevels = "error",
    against: Annotated[
        str | None,
        typer.Option(metavar="REF|COLUMN", help="Another version, or a column of today's prices."),
    ] = None,
    by: Annotated[str, typer.Option(metavar="A,B", help="Columns for actual over expected.")] = "",
    frequency: Annotated[
        str | None,
        typer.Option(metavar="REF", help="A model of counts, to judge the pure premium."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="An .html page, or a .csv of each row's prices."),
    ] = None,
    join: JoinFlags,
    reading: ReadFlags,
    as_json: general.Json = False,
) -> None:
    """Score a stored version on new claims.

    The columns are those that it was trained with, unless a flag names another, or none with "".
    """
    from tailquote.validating import evaluate as score_version

    given = fitting.given(columns, strict=strict, unknown_levels=unknown_levels)
    given |= {"against": against, "by": fitting.names_in(by), "frequency": frequency, "out": out}
    result = score_version(ref, file, file=reading, **vars(join), **given)
    (print_json if as_json else print_result)(result)
