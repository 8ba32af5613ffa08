"""`tailquote treaty`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.commands.flags.files import ReadFlags
from app.commands.flags.general import Json, Ref, SheetsOut
from app.commands.flags.groups import FlagsOf
from app.commands.output import print_blocks, print_json, print_notes, print_text, print_warnings

_TERMS = FlagsOf("tailquote.treaties.terms:TreatyFileTerms", without=("severity", "reading"))


def treaty(
    ref: Ref,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A row for each risk or band. --claims needs none."),
    ] = None,
    *,
    terms: Annotated[dict[str, Any], _TERMS],
    experience: Annotated[
        Path | None, typer.Option(metavar="FILE", help="From `burn --json`, to blend in.")
    ] = None,
    beside: Annotated[
        Path | None, typer.Option(metavar="FILE", help="From `treaty --json` by the other method.")
    ] = None,
    experience_weight: Annotated[
        str | None, typer.Option(metavar="40%", help="In place of credibility. One, or by layer.")
    ] = None,
    out: SheetsOut = None,
    reading: ReadFlags,
    as_json: Json = False,
) -> None:
    """Price a tower of layers on a portfolio or a claim count. REF is the severity model.

    A LAYER is such as '200k xs 50k; aad 100k; aal 1m; reinstatements 2 at 100%; share 25%'. The
    TEXT of an alternative is such as 'bi@2' or 'qs 30% + 1m xs 1m + 3m xs 2m'.
    """
    from tailquote.reinsuring import treaty as price_treaty
    from tailquote.treaties.sheets import WARNINGS_TITLE, sheets

    terms |= {"experience": experience, "beside": beside, "experience_weight": experience_weight}
    price = price_treaty(ref, file, reading=reading, out=out, **terms)
    if as_json:
        print_json(price)
        return

    if out:
        print_blocks(price.blocks())
        print_notes(price.notes)
    else:
        print_blocks(table for table in sheets(price) if table.title != WARNINGS_TITLE)
    print_warnings(price.cautions())
    if out:
        print_text(f"\nWrote {out}.")
