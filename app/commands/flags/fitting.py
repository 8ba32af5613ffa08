"""The flags that say what to fit. An unset one leaves the config file's value, or the default."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.commands.flags.groups import FlagsOf
from app.commands.output import print_warnings
from riskdata.notation import doubts

ColumnFlags = Annotated[
    dict[str, Any], FlagsOf("riskdata.columns.settings:ColumnSettings", overrides=True)
]
File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A CSV, Parquet or .xlsx file of claims.")
]
Family = Annotated[str | None, typer.Option(help="lognormal, gamma or poisson.")]
Features = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,C", help='The rating factors; "" for none. All usable columns if unset.'
    ),
]
Trend = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="A column of dates to use as a factor too.")
]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same model. 0 if unset.")]
Device = Annotated[str | None, typer.Option(help="auto, cpu or cuda.")]
Config = Annotated[
    Path | None, typer.Option(metavar="FILE.toml", help="Settings; flags override them.")
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Refuse the rows that would otherwise be left out.")
]


def given(
    columns: ColumnFlags, *, features: str | None = None, strict: bool = False, **flags: Any
) -> dict[str, Any]:
    """The flags that were set, as a config file would hold them."""
    if features is not None:
        flags["features"] = [name.strip() for name in features.split(",") if name.strip()]
    flags |= columns | {"strict": strict or None}
    for name in ("truncation", "above", "counts_above"):
        print_warnings(doubts(columns.get(name, "")))
    if columns.get("index") or columns.get("development"):
        from tailquote.frames import with_side_tables

        flags = with_side_tables(flags)
    return {name: value for name, value in flags.items() if value is not None}
