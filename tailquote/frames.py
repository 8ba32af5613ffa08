"""A pandas or polars frame as a table. Neither pandas nor pyarrow is a dependency."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from riskdata.cells.conventions import as_text
from riskdata.columns.developing import development_in
from riskdata.columns.indexation import index_in, names_a_file
from riskdata.files.read import read_table
from riskdata.files.totals import find_totals, unlabelled
from riskdata.read_options import ReadOptions
from riskdata.table import Table, holds_plain_values, show_rows
from riskdata.text import show
from tailquote.errors import TailquoteError


def as_table(frame: Any, options: ReadOptions | None = None, name: str = "the frame") -> Table:
    """The frame as a table whose rows are numbered from 0, whatever the frame's index."""
    if _is_pandas(frame, "DataFrame"):
        frame = _from_pandas(frame)
    if not isinstance(frame, pl.DataFrame):
        kind = type(frame).__name__
        raise TailquoteError(f"Give a pandas or polars DataFrame or a file's path, not a {kind}.")
    table = Table.from_frame(frame, name, options)
    return replace(table, row_numbers=np.arange(frame.height))


def without_totals(table: Table) -> Table:
    """Drop rows of totals, which a frame read from a spreadsheet would pass off as claims."""
    texts = pl.DataFrame(as_text(cells) for cells in table.frame if holds_plain_values(cells))
    totals, _ = find_totals(texts)
    if not len(totals):
        return table
    note = f"Rows left out as totals: {show_rows(table.row_numbers[totals])}."
    presumed = {
        table.row_numbers.item(row): frozenset(cells.name for cells in texts if cells[row])
        for row in unlabelled(texts, totals).tolist()
    }
    kept = table.take(np.delete(np.arange(len(table)), totals))
    return replace(kept, notes=(note,), presumed=presumed)


def table_from(source: Any, options: ReadOptions, name: str = "the frame") -> Table:
    """The table in a frame, or in the file at a path."""
    if isinstance(source, str | PathLike):
        return read_table(Path(source), options)
    return without_totals(as_table(source, options, name))


def is_one_risk(risks: object) -> bool:
    """Whether `risks` is one risk's factors by name: a dict, or a row of a pandas frame."""
    if isinstance(risks, Mapping):
        return not any(isinstance(x, Iterable) and not isinstance(x, str) for x in risks.values())
    return _is_pandas(risks, "Series")


def risks_from(risks: Any, options: ReadOptions) -> Table:
    """A table of risks from a frame, a file's path or one risk. No row of a frame is left out."""
    if isinstance(risks, str | PathLike):
        return read_table(Path(risks), options)
    if isinstance(risks, pl.DataFrame) or _is_pandas(risks, "DataFrame"):
        return as_table(risks, options)
    if not is_one_risk(risks):
        kind = "dict of lists" if isinstance(risks, Mapping) else type(risks).__name__
        raise TailquoteError(
            f"risks is a pandas or polars frame, a file's path or one risk's dict, not a {kind}."
        )
    cells = [_cell(value).alias(str(name)) for name, value in risks.items()]
    return as_table(pl.DataFrame(cells or {"row": [0]}), options, "the risk")


def index_from(given: Any, options: ReadOptions | None = None) -> object:
    """An index as a config holds it: a file or a frame becomes its levels."""
    if names_a_file(given) or hasattr(given, "columns"):
        return index_in(table_from(given, options or ReadOptions()))
    return given


def development_from(given: Any, options: ReadOptions | None = None) -> object:
    """Development factors as a config holds them: a file or a frame becomes its columns."""
    if names_a_file(given) or hasattr(given, "columns"):
        return development_in(table_from(given, options or ReadOptions()))
    return given


def with_side_tables(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with any index or development factors read from their files or frames."""
    readers = {"index": index_from, "development": development_from}
    return {
        name: readers[name](x) if name in readers and (not isinstance(x, str) or x) else x
        for name, x in settings.items()
    }


def with_columns(frame: Any, added: pl.DataFrame) -> Any:
    """A copy of the frame with the columns added, of the same library and with the same index."""
    if isinstance(frame, pl.DataFrame):
        return frame.hstack(added)
    return frame.assign(**{cells.name: cells.to_numpy() for cells in added})


def like(given: object, frame: pl.DataFrame) -> Any:
    """The frame in pandas, if that is what the caller gave."""
    if not (_is_pandas(given, "DataFrame") or _is_pandas(given, "Series")):
        return frame
    return sys.modules["pandas"].DataFrame({cells.name: cells.to_numpy() for cells in frame})


def _is_pandas(given: object, kind: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, getattr(pandas, kind))


def _cell(value: Any) -> pl.Series:
    if (pandas := sys.modules.get("pandas")) and pandas.isna(value) is True:
        value = None
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, bool | float):
        return pl.Series(np.array([value]), nan_to_null=True)
    return pl.Series([_text(value)], dtype=pl.String)


def _from_pandas(frame: Any) -> pl.DataFrame:
    for name, count in Counter(map(str, frame.columns)).items():
        if count > 1:
            raise TailquoteError(f"The frame has {count} columns named {show(name)}. Keep one.")
    return pl.DataFrame([_series(cells).alias(str(name)) for name, cells in frame.items()])


def _series(cells: Any) -> pl.Series:
    if getattr(cells.dtype, "tz", None):
        cells = cells.dt.tz_localize(None)
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biuf":
        return pl.Series(cells.to_numpy(), nan_to_null=True)
    if cells.dtype.kind == "M":
        return pl.Series(cells.to_numpy("datetime64[us]"))
    values = cells.astype(object).where(cells.notna(), None).tolist()
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) == 1 and kinds <= {bool, int, float} and cells.dtype != "category":
        return pl.Series(values)
    # The reader knows numbers and dates in text, and says which cell is neither.
    texts = pl.Series([_text(each) for each in values], dtype=pl.String)
    return texts.cast(pl.Categorical) if cells.dtype == "category" else texts


def _text(value: object) -> str | None:
    """A cell as text, less the ".0" that pandas gives codes in a column with a missing cell."""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return None if value is None else str(value)
