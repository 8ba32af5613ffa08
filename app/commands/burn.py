"""`tailquote burn`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.commands.flags.files import ReadFlags
from app.commands.flags.general import Json, SheetsOut
from app.commands.flags.groups import FlagsOf
from app.commands.output import print_blocks, print_json, print_notes, print_text, print_warnings

_YEARS = "year, premium and any of development, on_level, count_development."
_INDEX = "A yearly rate, or a table of levels."


def burn(
    listing: Annotated[Path, typer.Argument(metavar="LISTING", help="A row for each claim.")],
    *,
    years: Annotated[Path, typer.Option(metavar="FILE", help=_YEARS)],
    index: Annotated[str | None, typer.Option(metavar="5%|FILE", help=_INDEX)] = None,
    terms: Annotated[dict[str, Any], FlagsOf("tailquote.experience.terms:BurnTerms")],
    out: SheetsOut = None,
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Find what a tower would have cost in each past year, and next year's claim count.

    A LAYER is such as '400k xs 100k; aad 100k; reinstatements 2 at 100%'.
    """
    from tailquote.burning import burn as rate

    cost = rate(listing, years=years, index=index, reading=reading, out=out, **terms)
    if as_json:
        print_json(cost)
        return

    print_blocks(cost.blocks())
    print_notes(cost.notes)
    print_warnings(cost.cautions())
    if out:
        print_text(f"\nWrote {out}.")
