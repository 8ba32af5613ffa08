"""How large a table may be. A small packed file can unpack to far more than memory holds."""

from dataclasses import dataclass

from riskdata.errors import TooLargeError

MAX_COLUMNS = 1_000
MAX_LINE_CHARACTERS = 2**20
MAX_DISTINCT_LEVELS = 100_000


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int
    rows: int
    cells: int
    sheet_cells: int
    """The most cells from A1 to a sheet's furthest value, since empty ones take memory too."""
    advice: str

    def check_bytes(self, size: int, name: str) -> None:
        if size > self.unpacked_bytes:
            self._refuse(name, f"{self.unpacked_bytes / 2**20:,.0f} MiB when unpacked")

    def check_shape(self, rows: int, columns: int, name: str) -> None:
        if columns > MAX_COLUMNS:
            raise TooLargeError(
                f"{name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
                "Remove those that are not needed."
            )
        if rows > self.rows:
            self._refuse(name, f"{self.rows:,} rows")
        if rows * columns > self.cells:
            self._refuse(name, f"{self.cells:,} cells")

    def check_sheet(self, rows: int, columns: int, name: str) -> None:
        self.check_shape(rows, columns, name)
        if rows * columns > self.sheet_cells:
            raise TooLargeError(
                f"{name} has values as far as row {rows:,} and column {columns:,}, and the limit "
                f"is {self.sheet_cells:,} cells. Clear any stray cell, or save the sheet as CSV."
            )

    def _refuse(self, name: str, limit: str) -> None:
        raise TooLargeError(f"{name} is over the limit of {limit}. {self.advice}")


LOCAL = Limits(
    unpacked_bytes=4 * 2**30,
    rows=50_000_000,
    cells=500_000_000,
    sheet_cells=50_000_000,
    advice="Split it, or remove the columns that are not needed.",
)
UPLOAD = Limits(
    unpacked_bytes=256 * 2**20,
    rows=5_000_000,
    cells=40_000_000,
    sheet_cells=5_000_000,
    advice="Remove the columns that are not needed, or use the command line, which takes more.",
)
