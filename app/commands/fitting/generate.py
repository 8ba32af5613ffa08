"""`tailquote generate`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from app.commands.flags import general
from app.commands.output import print_json, print_text
from tailquote.atomic_file import whole_file
from tailquote.errors import TailquoteError

Book = Literal[
    "water",
    "water-policies",
    "motor",
    "motor-listing",
    "motor-history",
    "motor-years",
    "property-profile",
    "liability",
    "fire",
    "fire-policies",
    "valuations",
]


def generate(
    context: typer.Context,
    book: Annotated[Book, typer.Argument(metavar="BOOK", help="One of those above.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The CSV file to write.")],
    rows: Annotated[
        int,
        typer.Option(min=1, max=10_000_000, help="By default a listing has fewer."),
    ] = 20_000,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other rows.")] = 0,
    as_json: general.Json = False,
) -> None:
    """Write a made-up book, to try the product on.

    \b
    water             Escape-of-water claims on homes, of three typical sizes.
    water-policies    Such homes, each with its exposure and its number of claims.
    motor             Injury claims, with a Pareto tail.
    motor-listing     Large motor claims over ten years, reported above 250,000.
    motor-history     Such claims at each year end, while their reserves develop.
    liability         Claims that stop at their policies' limits.

    These are fixed tables, which take no --rows or --seed:

    \b
    motor-years       The listing's yearly premiums and development factors.
    property-profile  Premiums by band of sum insured.
    fire              Dated claims that stop at the sum insured.
    fire-policies     Their policies, with the rating factors.
    valuations        Claims that have a row for each year end.
    """
    from training.data.example_files import EXAMPLE_TABLES
    from training.data.renewal_files import FIXED_TABLES, LISTINGS
    from training.data.synthetic import BOOKS

    def is_given(option: str) -> bool:
        source = context.get_parameter_source(option)
        return source is not None and source.name != "DEFAULT"

    if book in (fixed := FIXED_TABLES | EXAMPLE_TABLES):
        if is_given("rows") or is_given("seed"):
            raise TailquoteError(f"{book} is a fixed table, so it takes no --rows or --seed.")
        frame = fixed[book]()
    elif book in LISTINGS:
        frame = LISTINGS[book](rows, seed) if is_given("rows") else LISTINGS[book](seed=seed)
    else:
        frame = BOOKS[book](rows, seed).frame
    with whole_file(out) as draft:
        frame.write_csv(draft)
    if as_json:
        print_json({"out": out, "rows": len(frame), "columns": frame.columns})
    else:
        print_text(f"Wrote {len(frame):,} made-up rows to {out}.")
