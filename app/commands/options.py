"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.commands.errors import CommandError

if TYPE_CHECKING:
    from riskdata.options import ReadOptions

Ref = Annotated[str, typer.Argument(metavar="REF", help="NAME, NAME@VERSION or NAME@ALIAS.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Out = Annotated[Path, typer.Option("--out", "-o", help="The .csv or .parquet file to write.")]
UnknownLevels = Annotated[
    Literal["error", "pool"],
    typer.Option(help="Refuse a level that training never saw, or price it with a warning."),
]
GivenAbove = Annotated[
    str | None, typer.Option(metavar="AMOUNT", help="Take only the claims above this.")
]
Deductible = Annotated[str | None, typer.Option(metavar="AMOUNT", help="Taken from each claim.")]
PolicyLimit = Annotated[
    str | None,
    typer.Option(metavar="AMOUNT", help="The most paid on a claim, after any deductible."),
]
Inflation = Annotated[
    float | None, typer.Option(metavar="FACTOR", help="Multiplies each claim first: 1.05 for 5%.")
]
Encoding = Annotated[
    str | None, typer.Option(help="The file's text encoding, such as cp1252. Detected if unset.")
]
Delimiter = Annotated[
    str | None, typer.Option(help="What separates cells, such as ';' or tab. Detected if unset.")
]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, . or , . Detected if unset.")]
HeaderRow = Annotated[
    int | None, typer.Option(help="The row that holds the column names. Detected if unset.")
]


def read_options(
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    header_row: int | None = None,
    *,
    base: "ReadOptions | None" = None,
) -> "ReadOptions":
    """The options given on the command line, over any from a config file."""
    from pydantic import ValidationError

    from riskdata.options import ReadOptions

    given = {
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "header_row": header_row,
    }
    settings = dict(base or ()) | {key: value for key, value in given.items() if value is not None}
    try:
        return ReadOptions.model_validate(settings)
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0]).replace("_", "-")
        cause = first["msg"].removeprefix("Value error, ")
        raise CommandError(f"--{option} can't be {first['input']!r}: {cause}.") from None
