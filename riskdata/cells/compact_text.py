"""Holding a long column of text in a quarter of the memory, where its cells repeat."""

import polars as pl

LONG_ROWS = 100_000
# The namespace tells such a column from one that a Parquet file declares to be categorical.
_NAMESPACE = "riskdata.text"
_SAMPLE_ROWS = 10_000


def compact_type(cells: pl.Series) -> pl.DataType:
    """The type to hold a long column in, to judge by its first cells."""
    sample = cells.head(_SAMPLE_ROWS)
    if cells.dtype != pl.String or sample.n_unique() > len(sample) / 2:
        return cells.dtype
    return pl.Categorical(pl.Categories.random(_NAMESPACE))


def is_text(dtype: pl.DataType) -> bool:
    if isinstance(dtype, pl.Categorical):
        return dtype.categories.namespace() == _NAMESPACE
    return dtype == pl.String


def expanded(frame: pl.DataFrame) -> pl.DataFrame:
    """With its text as plain strings again."""
    return pl.DataFrame(cells.cast(pl.String) if is_text(cells.dtype) else cells for cells in frame)
