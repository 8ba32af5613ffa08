"""The flags that say what to fit. An unset one leaves the config file's value, or the default."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class RuleFlags:
    increasing: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="No price falls as these rise. For levels: 'band=low < mid < high'."
        ),
    ] = None
    decreasing: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="No price rises as these rise.")
    ] = None
    offset: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="A known relativity, which multiplies the scale."),
    ] = None

    def settings(self) -> dict[str, Any]:
        directions = {"increasing": self.increasing, "decreasing": self.decreasing}
        listed = {name: x and names_in(",".join(x)) for name, x in directions.items()}
        return {**listed, "offset": self.offset}


def names_in(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def given(
    columns: ColumnFlags, *, features: str | None = None, strict: bool = False, **flags: Any
) -> dict[str, Any]:
    """The flags that were set, as a config file would hold them."""
    if features is not None:
        flags["features"] = names_in(features)
    flags |= columns | {"strict": strict or None}
    for name in ("truncation", "above", "counts_above"):
        print_warnings(doubts(columns.get(name, "")))
    if columns.get("index") or columns.get("development"):
        from tailquote.frames import with_side_tables

        flags = with_side_tables(flags)
    return {name: value for name, value in flags.items() if value is not None}
