"""A long table in blocks of rows, to bound the memory that encoding it takes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from riskdata.table import Table


def blocks_of(table: "Table", rows: int) -> Iterator[tuple[int, "Table"]]:
    """Each block, after the position of its first row. A table with no rows is one block.

    An error counts the bad rows of one block, so the block's name says which rows it has.
    """
    for start in range(0, max(len(table), 1), rows):
        block = table.between(start, start + rows)
        if len(block) < len(table):
            first, last = block.row_numbers[[0, -1]]
            block = replace(block, name=f"{table.name} (rows {first} to {last})")
        yield start, block
