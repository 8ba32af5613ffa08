"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Ref = Annotated[str, typer.Argument(metavar="REF", help="NAME, NAME@VERSION or NAME@ALIAS.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Out = Annotated[Path, typer.Option("--out", "-o", help="The .csv or .parquet file to write.")]
SheetsOut = Annotated[
    Path | None, typer.Option("--out", "-o", help="An .xlsx or .csv file to write.")
]
UnknownLevels = Annotated[
    Literal["error", "pool"],
    typer.Option(help="Refuse a level that training never saw, or price it with a warning."),
]
