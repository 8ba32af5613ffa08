"""The options for claim expenses."""

from typing import Annotated, Literal

import typer

Alae = Annotated[
    str | None,
    typer.Option(
        metavar="COST", help="Expenses on each paid claim: 2200, 10%, or both as '2200 + 10%'."
    ),
]
AlaeTreatment = Annotated[
    Literal["included", "pro_rata"] | None,
    typer.Option(help="Whether a limit includes ALAE, or pays its part of them in addition."),
]
