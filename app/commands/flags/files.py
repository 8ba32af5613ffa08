"""The flags that say how a file is read, and what it is joined to."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from riskdata.read_options import ReadOptions
    from tailquote.claims_source import Join


def _detected(text: str) -> Any:
    return typer.Option(help=f"{text} Detected if unset.")


@dataclass(frozen=True)
class ReadFlags:
    """Each field is the flag for the `ReadOptions` field of the same name."""

    sheet: Annotated[str | None, _detected("A workbook's sheet, by name or place from 1.")] = None
    encoding: Annotated[str | None, _detected("The file's text encoding, such as cp1252.")] = None
    delimiter: Annotated[str | None, _detected("What separates cells, such as ';' or tab.")] = None
    decimal: Annotated[str | None, _detected("The decimal mark, . or , .")] = None
    date_order: Annotated[str | None, _detected("dmy, mdy or ymd, for 01/02/2024.")] = None
    header_row: Annotated[int | None, _detected("The row that holds the column names.")] = None
    missing: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT", help="Means no value, in place of NA and the like. Repeatable."
        ),
    ] = None

    def options(self, base: "ReadOptions | None" = None) -> "ReadOptions":
        """The flags that were given, over any options from a config file."""
        from tailquote.arguments import read_options

        given = {key: value for key, value in vars(self).items() if value is not None}
        return read_options(dict(base or ()) | given)

    def given(self) -> dict[str, Any]:
        """As a config's `[file]` section, once they have been checked under their own names."""
        return self.options().model_dump(exclude_unset=True)


@dataclass(frozen=True)
class JoinFlags:
    policies: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Policies to join to the claims, on --key.")
    ] = None
    key: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The columns to join on; CLAIMS=POLICIES if named apart."),
    ] = None
    policies_sheet: Annotated[str | None, _detected("The sheet of --policies.")] = None
    amounts: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The claims' amounts, to count with --counts-above."),
    ] = None

    def join(self, levels: Path | None = None) -> "Join":
        from tailquote.claims_source import Join

        return Join(**vars(self), levels=levels)
