"""`tailquote evaluate`"""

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
    join: JoinFlags,
    reading: ReadFlags,
    as_json: general.Json = False,
) -> None:
    """Score a stored version on new claims.

    The columns are those that it was trained with, unless a flag names another, or none with "".
    """
    from tailquote.validating import evaluate as score_version

    given = fitting.given(columns, strict=strict, unknown_levels=unknown_levels)
    result = score_version(ref, file, file=reading, **vars(join), **given)
    (print_json if as_json else print_result)(result)
