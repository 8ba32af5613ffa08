"""The one way in for a user's file."""

import gzip
import io
import zlib
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO

from riskdata.cells.conventions import CellConventions
from riskdata.errors import DataError
from riskdata.files.csv import split_rows
from riskdata.files.header import find_body
from riskdata.files.limits import LOCAL, UPLOAD, Limits
from riskdata.files.parquet import read_parquet
from riskdata.files.text_encoding import decode
from riskdata.read_options import ReadOptions
from riskdata.table import Table
from riskdata.text import show

__all__ = ["ReadOptions", "read_bytes", "read_table"]

_DETECT = ReadOptions()
_GZIP = b"\x1f\x8b"
_PARQUET = b"PAR1"
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"


def read_table(path: Path, options: ReadOptions = _DETECT) -> Table:
    """Read a local CSV, TSV, Parquet or .xlsx file, gzipped or not."""
    try:
        LOCAL.check_bytes(path.stat().st_size, path.name)
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    return read_bytes(content, path.name, options, LOCAL)


def read_bytes(
    content: bytes, name: str, options: ReadOptions = _DETECT, limits: Limits = UPLOAD
) -> Table:
    """Read a file's content. That decides the format, since names are often wrong."""
    if content.startswith(_GZIP):
        content = _unpack(content, name, limits)
    limits.check_bytes(len(content), name)
    if content.startswith(_OLE):
        raise DataError(
            f"{name} is an old Excel workbook (.xls), or has a password. Save it as .xlsx with no "
            "password, or as CSV."
        )
    if content.startswith(_ZIP):
        from riskdata.files.xlsx import read_workbook  # Other files need not wait for fastexcel.

        return read_workbook(content, name, options, limits)
    if content.startswith(_PARQUET) and b"\0" in content:
        frame = read_parquet(content, name, limits)
        table = replace(Table.from_frame(frame, name, options), form="Parquet")
    else:
        table = _read_text(content, name, options, limits)
    if options.sheet is None:
        return table
    # Not an error, since a job takes the options of a champion that may have come from a workbook.
    note = f"{name} is no workbook, so the sheet {show(options.sheet)} does not apply."
    return replace(table, notes=(*table.notes, note))


def _unpack(content: bytes, name: str, limits: Limits) -> bytes:
    def opened() -> IO[bytes] | gzip.GzipFile:
        return gzip.GzipFile(fileobj=io.BytesIO(content))

    try:
        # Measured first and kept nowhere, so that a file over the limit costs no memory.
        size = 0
        with opened() as file:
            while piece := file.read(2**20):
                size += len(piece)
                limits.check_bytes(size, name)
        with opened() as file:
            return file.read(size)
    except (OSError, EOFError, zlib.error):
        raise DataError(f"{name} is a damaged or incomplete gzip file. Copy it again.") from None


def _read_text(content: bytes, name: str, options: ReadOptions, limits: Limits) -> Table:
    blocks, encoding, notes = decode(content, name, options.encoding)
    start = next(blocks, "")
    if start.lstrip().startswith(("{", "[{", "[\n", "<?xml", "<html", "<!DOCTYPE", "%PDF")):
        raise DataError(f"{name} is not a table. Save the data as CSV, TSV, Parquet or .xlsx.")
    rows, delimiter = split_rows(chain([start], blocks), name, options.delimiter)
    body = find_body(rows, name, options.header_row, limits)
    notation = CellConventions(
        name, body.frame, options, usual_mark="." if delimiter == "," else None
    )
    parted = f"delimiter {delimiter!r}" if delimiter else "one column"
    form = f"text in {encoding}, {parted}, header in row {body.header_row}"
    said = (*notes, *body.notes)
    return Table(name, body.frame, body.row_numbers, notation, said, form, presumed=body.presumed)
