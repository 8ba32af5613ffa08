"""Read an uploaded file as a table, for as long as its client waits."""

from typing import TYPE_CHECKING

from lossdist.cancellation import checkpoint
from riskdata.files.limits import UPLOAD, Limits
from riskdata.read_options import ReadOptions

if TYPE_CHECKING:
    from riskdata.table import Table


class _WhileWanted(Limits):
    """Limits that also stop an unwanted read, since every reader checks them block by block."""

    def check_bytes(self, size: int, name: str) -> None:
        checkpoint()
        super().check_bytes(size, name)

    def check_shape(self, rows: int, columns: int, name: str) -> None:
        checkpoint()
        super().check_shape(rows, columns, name)


def read_uploaded(content: bytes, name: str, options: ReadOptions) -> "Table":
    from riskdata.files.read import read_bytes  # A server that only quotes never loads polars.

    return read_bytes(content, name, options, _WhileWanted(**vars(UPLOAD)))
