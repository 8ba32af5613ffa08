"""`tailquote generate`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from app.commands.atomic_file import replacing
from app.commands.flags import general
from app.commands.output import print_json, print_text


def generate(
    book: Annotated[
        Literal["water", "water-policies", "motor"],
        typer.Argument(metavar="BOOK", help="water, water-policies or motor."),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", help="The CSV file to write.")],
    rows: Annotated[int, typer.Option(min=1, max=10_000_000)] = 20_000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    as_json: general.Json = False,
) -> None:
    """Write a made-up book, to try the product on."""
    from training.data.synthetic import BOOKS

    frame = BOOKS[book](rows, seed).frame
    with replacing(out) as draft:
        frame.write_csv(draft)
    if as_json:
        print_json({"out": out, "rows": rows, "columns": frame.columns})
    else:
        print_text(f"Wrote {rows:,} made-up rows to {out}.")
