"""Write chunks of rows as one CSV or Parquet file."""

from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from riskdata.errors import DataError
from riskdata.table import holds_plain_values
from tailquote.tables.formula_escaping import all_kept_as_text

TableWriter = Callable[[Iterable[pl.DataFrame], Path], None]


def writer_for(path: Path) -> TableWriter:
    writers = {".csv": _write_csv, ".parquet": _write_parquet, ".pq": _write_parquet}
    if path.suffix.lower() not in writers:
        raise DataError(f"Can't tell what format {path} should be. End it in .csv or .parquet.")
    return writers[path.suffix.lower()]


def _write_csv(chunks: Iterable[pl.DataFrame], path: Path) -> None:
    with path.open("wb") as file:
        for index, chunk in enumerate(chunks):
            if index == 0:
                names = all_kept_as_text(pl.Series(chunk.columns))
                names.to_frame().transpose().write_csv(file, include_header=False)
            cells = pl.DataFrame([_csv_cells(column) for column in chunk.iter_columns()])
            cells.write_csv(file, include_header=False)


def _csv_cells(column: pl.Series) -> pl.Series:
    if not holds_plain_values(column):
        raise DataError(
            f"Column {column.name!r} holds values of type {column.dtype}, which CSV can't. "
            "Write a .parquet file instead."
        )
    is_text = column.dtype.base_type() in (pl.String, pl.Categorical, pl.Enum)
    return all_kept_as_text(column.cast(pl.String)) if is_text else column


def _write_parquet(chunks: Iterable[pl.DataFrame], path: Path) -> None:
    # polars can't append to a Parquet file, but it can stream many into one.
    with TemporaryDirectory(dir=path.parent) as folder:
        parts = []
        for index, chunk in enumerate(chunks):
            parts.append(Path(folder, f"{index}.parquet"))
            chunk.write_parquet(parts[-1], compression="lz4")
        pl.scan_parquet(parts, glob=False, hive_partitioning=False).sink_parquet(path)
