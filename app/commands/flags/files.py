"""The flags that say how a file is read, and what it is joined to."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.commands.flags.groups import FlagsOf

if TYPE_CHECKING:
    from tailquote.claims_source import Join


ReadFlags = Annotated[dict[str, Any], FlagsOf("riskdata.read_options:ReadOptions", overrides=True)]


@dataclass(frozen=True)
class JoinFlags:
    policies: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Policies to join to the claims, on --key.")
    ] = None
    key: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The columns to join on; CLAIMS=POLICIES if named apart."),
    ] = None
    policies_sheet: Annotated[str | None, typer.Option(help="The sheet of --policies.")] = None
    amounts: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The claims' amounts, to count with --counts-above."),
    ] = None

    def join(self, levels: Path | None = None) -> "Join":
        from tailquote.claims_source import Join

        return Join(**vars(self), levels=levels)
