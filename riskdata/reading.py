"""The one way in for a user's file."""

import gzip
import io
import zlib
from pathlib import Path

import polars as pl

from riskdata.decoding import decode
from riskdata.delimited import split_rows
from riskdata.errors import DataError
from riskdata.layout import find_body
from riskdata.notation import Notation
from riskdata.options import ReadOptions
from riskdata.table import Table

__all__ = ["ReadOptions", "read_bytes", "read_table"]

_DETECT = ReadOptions()
_GZIP = b"\x1f\x8b"
_PARQUET = b"PAR1"
_ZIP_OR_OLE = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, options: ReadOptions = _DETECT) -> Table:
    """Read a CSV, TSV or Parquet file, gzipped or not."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    return read_bytes(content, path.name, options)


def read_bytes(content: bytes, name: str, options: ReadOptions = _DETECT) -> Table:
    """Read a file's content. That decides the format, since names are often wrong."""
    if content.startswith(_GZIP):
        content = _unpack(content, name)
    if content.startswith(_ZIP_OR_OLE):
        raise DataError(
            f"{name} is an Excel workbook or a zip archive, which cannot be read. "
            "Save the sheet as CSV (in Excel: Save As, CSV UTF-8), or unpack the archive."
        )
    if content.startswith(_PARQUET) and b"\0" in content:
        return _read_parquet(content, name, options)
    return _read_text(content, name, options)


def _unpack(content: bytes, name: str) -> bytes:
    try:
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error):
        raise DataError(f"{name} is a damaged or incomplete gzip file. Copy it again.") from None


def _read_parquet(content: bytes, name: str, options: ReadOptions) -> Table:
    try:
        frame = pl.read_parquet(io.BytesIO(content))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise DataError(f"{name} is a damaged or incomplete Parquet file. Copy it again.") from None
    if frame.is_empty():
        raise DataError(f"{name} has no rows.")
    return Table.from_frame(frame, name, options)


def _read_text(content: bytes, name: str, options: ReadOptions) -> Table:
    text, notes = decode(content, name, options.encoding)
    if text.lstrip().startswith(("{", "[{", "[\n", "<?xml", "<html", "<!DOCTYPE", "%PDF")):
        raise DataError(f"{name} is not a table. Save the data as CSV, TSV or Parquet.")
    rows, delimiter = split_rows(text, name, options.delimiter)
    del text
    body = find_body(rows, name, options.header_row)
    notation = Notation(name, body.frame, options, usual_mark="." if delimiter == "," else None)
    return Table(name, body.frame, body.row_numbers, notation, (*notes, *body.notes))
