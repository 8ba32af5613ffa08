"""`tailquote evaluate`"""

from app.commands.flags import fitting, general
from app.commands.flags.columns import ColumnFlags
from app.commands.flags.files import JoinFlags, ReadFlags
from app.commands.flags.groups import with_flag_groups
from app.commands.output import print_json, print_result
from tailquote.python_terms import for_command


@with_flag_groups
def evaluate(
    ref: general.Ref,
    file: fitting.File,
    *,
    columns: ColumnFlags,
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
    result = for_command(score_version)(ref, file, file=reading.given(), **vars(join), **given)
    (print_json if as_json else print_result)(result)
