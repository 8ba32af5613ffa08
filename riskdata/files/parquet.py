"""Reading a Parquet file, once its footer has shown that it will fit in memory."""

import io
from typing import Any

import polars as pl

from riskdata.cells.compact_text import LONG_ROWS, compact_type
from riskdata.errors import DataError
from riskdata.files.limits import Limits

_LONGEST_FOOTER = 2**24
# Field numbers in parquet.thrift, of the Apache Parquet format.
_ROWS, _ROW_GROUPS, _CHUNKS, _CHUNK_METADATA, _VALUES, _UNPACKED_BYTES = 3, 4, 1, 3, 5, 6


def read_parquet(content: bytes, name: str, limits: Limits) -> pl.DataFrame:
    damaged = DataError(f"{name} is a damaged or incomplete Parquet file. Copy it again.")
    try:
        rows, values, size = _declared_sizes(content)
    except (LookupError, TypeError, ValueError, RecursionError):
        raise damaged from None
    limits.check_bytes(size, name)
    try:
        width = len(pl.read_parquet_schema(io.BytesIO(content)))
        # A cell that holds a list counts once for each of its values.
        limits.check_shape(max(rows, values // max(width, 1)), width, name)
        if not rows or not width:
            raise DataError(f"{name} has no rows.")
        is_long = rows > LONG_ROWS
        groups = [[index] for index in range(width)] if is_long else [list(range(width))]
        columns, size = [], 0
        for group in groups:
            for cells in pl.read_parquet(content, columns=group):
                size += _text_bytes(cells)
                limits.check_bytes(size, name)
                columns.append(cells.cast(compact_type(cells)) if is_long else cells)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise damaged from None
    return pl.DataFrame(columns)


def _text_bytes(cells: pl.Series) -> int:
    """The size of a column's text once unpacked. The file holds a repeated text only once."""
    if cells.dtype.base_type() in (pl.Categorical, pl.Enum):
        counts = cells.alias("text").value_counts()
        lengths = counts["text"].cast(pl.String).str.len_bytes().cast(pl.Int64) * counts["count"]
    elif cells.dtype == pl.String:
        lengths = cells.str.len_bytes()
    else:
        return 0
    return int(lengths.cast(pl.Int64).sum())


def _declared_sizes(content: bytes) -> tuple[int, int, int]:
    """Rows, values and unpacked bytes. polars reads the last two, but does not tell them."""
    length = int.from_bytes(content[-8:-4], "little")
    if length > _LONGEST_FOOTER:
        raise ValueError("no footer")
    footer = _Thrift(content[-8 - length : -8]).struct()
    chunks = [chunk[_CHUNK_METADATA] for group in footer[_ROW_GROUPS] for chunk in group[_CHUNKS]]
    values, size = (sum(abs(chunk[key]) for chunk in chunks) for key in (_VALUES, _UNPACKED_BYTES))
    return abs(footer[_ROWS]), values, size


class _Thrift:
    """Thrift's compact protocol, as far as it takes to reach a footer's whole numbers."""

    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, 0

    def struct(self) -> dict[int, Any]:
        fields, number = {}, 0
        while head := self._byte():
            step, kind = divmod(head, 16)
            number = number + step if step else self._integer()
            is_boolean = kind in (1, 2)  # and so has its value in its type
            fields[number] = None if is_boolean else self._value(kind)
        return fields

    def _value(self, kind: int) -> Any:
        match kind:
            case 1 | 2 | 3:
                return self._byte()
            case 4 | 5 | 6:
                return self._integer()
            case 7 | 8:
                length = 8 if kind == 7 else self._unsigned()
                self._at += length
                return self._content[self._at - 1]  # which fails if that was past the end
            case 9 | 10:
                count, item = divmod(self._byte(), 16)
                return [self._value(item) for _ in range(count if count < 15 else self._unsigned())]
            case 12:
                return self.struct()
        raise ValueError("no such type in a footer")

    def _integer(self) -> int:
        zigzag = self._unsigned()
        return (zigzag >> 1) ^ -(zigzag & 1)

    def _unsigned(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self._byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("too long for an integer")

    def _byte(self) -> int:
        self._at += 1
        return self._content[self._at - 1]
