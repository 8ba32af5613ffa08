"""The settings that settle how an ambiguous file is read."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]

_NAMED_MARKS = {
    "tab": "\t",
    r"\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "point": ".",
    "dot": ".",
}


class ReadOptions(BaseModel):
    """The `[file]` section of a config. Whatever is left unset is worked out from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    encoding: str | None = None
    """The file's text encoding, such as cp1252."""
    delimiter: str | None = None
    """What separates cells, such as ';' or tab."""
    decimal: DecimalMark | None = None
    """The decimal mark: a point or a comma."""
    header_row: int | None = Field(default=None, ge=1)
    """The row that holds the column names."""
    missing: tuple[str, ...] | None = None
    """The words that stand for a missing cell, in place of the usual ones."""
    sheet: str | None = None
    """A workbook's sheet, by its name or its place from 1."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/2024: dmy, mdy or ymd."""

    @field_validator("sheet", mode="before")
    @classmethod
    def _accept_places(cls, sheet: object) -> object:
        return str(sheet) if type(sheet) is int else sheet

    @field_validator("delimiter", "decimal", mode="before")
    @classmethod
    def _accept_names(cls, mark: object) -> object:
        return _NAMED_MARKS.get(mark.lower(), mark) if isinstance(mark, str) else mark

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, delimiter: str | None) -> str | None:
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
            raise ValueError("a delimiter is one character, such as ',' or ';', or the word 'tab'")
        return delimiter

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                "a".encode(encoding)
            except (LookupError, ValueError):
                raise ValueError(
                    f"{encoding!r} is no known encoding; usual ones are utf-8, utf-16 and cp1252"
                ) from None
        return encoding
