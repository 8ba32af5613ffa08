"""`tailquote generate`"""

from pathlib import Path
from typing import Annotated, Literal, get_args

import typer

from app.commands.atomic_file import replacing
from app.commands.flags import general
from app.commands.output import print_json, print_text
from tailquote.errors import TailquoteError

_BOOK_ROWS = 20_000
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
    book: Annotated[Book, typer.Argument(metavar="BOOK", help=f"{', '.join(get_args(Book))}.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The CSV file to write.")],
    rows: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000_000,
            help="If unset, 20,000; 200 for motor-listing, 3,000 for liability.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    as_json: general.Json = False,
) -> None:
    """Write a made-up book, to try the product on."""
    from training.data.renewal_files import FIXED_TABLES, LISTINGS
    from training.data.synthetic import BOOKS

    if book in FIXED_TABLES:
        if rows is not None:
            raise TailquoteError(f"{book} is a fixed table, so it takes no --rows.")
        frame = FIXED_TABLES[book]()
    elif book in LISTINGS:
        frame = LISTINGS[book](seed=seed) if rows is None else LISTINGS[book](rows, seed)
    else:
        frame = BOOKS[book](rows or _BOOK_ROWS, seed).frame
    with replacing(out) as draft:
        frame.write_csv(draft)
    if as_json:
        print_json({"out": out, "rows": len(frame), "columns": frame.columns})
    else:
        print_text(f"Wrote {len(frame):,} made-up rows to {out}.")
