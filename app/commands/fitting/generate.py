"""`tailquote generate`"""

from pathlib import Path
from typing import Annotated, Literal, get_args

import typer

from app.commands.atomic_file import replacing
from app.commands.flags import general
from app.commands.output import print_json, print_text
from tailquote.errors import TailquoteError

Book = Literal[
    "water",
    "water-policies",
    "motor",
    "motor-listing",
    "motor-years",
    "property-profile",
    "liability",
]


def generate(
    context: typer.Context,
    book: Annotated[Book, typer.Argument(metavar="BOOK", help=f"{', '.join(get_args(Book))}.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The CSV file to write.")],
    rows: Annotated[
        int,
        typer.Option(min=1, max=10_000_000, help="By default a listing has fewer: 200 or 3,000."),
    ] = 20_000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    as_json: general.Json = False,
) -> None:
    """Write a made-up book, to try the product on."""
    from training.data.renewal_files import FIXED_TABLES, LISTINGS
    from training.data.synthetic import BOOKS

    source = context.get_parameter_source("rows")
    has_rows = source is not None and source.name != "DEFAULT"
    if book in FIXED_TABLES:
        if has_rows:
            raise TailquoteError(f"{book} is a fixed table, so it takes no --rows.")
        frame = FIXED_TABLES[book]()
    elif book in LISTINGS:
        frame = LISTINGS[book](rows, seed) if has_rows else LISTINGS[book](seed=seed)
    else:
        frame = BOOKS[book](rows, seed).frame
    with replacing(out) as draft:
        frame.write_csv(draft)
    if as_json:
        print_json({"out": out, "rows": len(frame), "columns": frame.columns})
    else:
        print_text(f"Wrote {len(frame):,} made-up rows to {out}.")
