"""The flags that say how a file is read, and what it is joined to."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskdata.errors import DataError, SeveralSheetsError
from tailquote.errors import TailquoteError

if TYPE_CHECKING:
    from riskdata.inference.data_settings import DataSettings
    from riskdata.read_options import ReadOptions
    from riskdata.table import Table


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
        from pydantic import ValidationError

        from riskdata.read_options import ReadOptions

        given = {key: value for key, value in vars(self).items() if value is not None}
        try:
            return ReadOptions.model_validate(dict(base or ()) | given)
        except ValidationError as error:
            first = error.errors()[0]
            option = str(first["loc"][0]).replace("_", "-")
            cause = first["msg"].removeprefix("Value error, ")
            raise TailquoteError(f"--{option} can't be {first['input']!r}: {cause}.") from None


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

    def read(self, file: Path, settings: "DataSettings") -> "Table":
        """Read the claims, joined to any policies.

        For a frequency model the rows are the policies, and the target counts their claims.
        """
        from riskdata.columns.counted_claims import one_row_for_each_claim
        from riskdata.files.join import Key, add_policies, claims_above, count_claims
        from riskdata.files.read import read_table

        options, strict, above = settings.file, settings.strict, settings.counts_above
        counted = settings.target if settings.counts_claims else None
        by_amount = bool(self.policies and counted) and above is not None
        if by_amount and self.amounts is None:
            raise TailquoteError(
                f"Only claims above {above:,.15g} are counted, so name the column of the claims' "
                "amounts with --amounts."
            )
        if self.amounts is not None and not by_amount:
            raise TailquoteError(
                "To count each policy's claims above an amount, give all of --policies, "
                "--counts-above and --amounts, the column of the claims' amounts."
            )
        if self.policies is None:
            if self.key is not None or self.policies_sheet is not None:
                raise TailquoteError("--key and --policies-sheet need --policies FILE.")
            return read_table(file, options)
        pairs = [part.split("=", 1) for part in (self.key or "").split(",") if part.strip()]
        if not pairs:
            raise TailquoteError("--policies needs --key, the column that both files have.")
        keys = [Key(pair[0].strip(), pair[-1].strip()) for pair in pairs]
        own = options.model_copy(update={"sheet": self.policies_sheet, "header_row": None})
        claims = read_table(file, options)
        try:
            policies = read_table(self.policies, own)
        except SeveralSheetsError as error:
            raise DataError(f"{error.fault} Choose one with --policies-sheet.") from None
        if counted is None:
            return add_policies(claims, policies, keys, strict=strict)
        claims = one_row_for_each_claim(claims, settings, self.amounts)
        if self.amounts is not None and above is not None:
            claims = claims_above(claims, self.amounts, above)
        return count_claims(claims, policies, keys, counted, strict=strict)
