"""Gathering the rows below a header into columns, a block at a time to spare memory."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.cells.compact_text import LONG_ROWS, compact_type
from riskdata.cells.conventions import as_text
from riskdata.files.limits import Limits

_SPILLS_KEPT = 20


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that hold something. A position is a row's number less one."""

    frame: pl.DataFrame
    positions: NDArray[np.int64]
    widths: NDArray[np.uint32]
    spills: NDArray[np.bool_]
    """Whether a row has something beyond the header's last cell."""
    spilt: dict[int, list[str]]
    """All the cells of the first such rows, by position."""
    repeated_headers: NDArray[np.int64]

    def cells(self, position: int) -> list[str]:
        if position in self.spilt:
            return self.spilt[position]
        row = int(np.searchsorted(self.positions, position))
        width = int(self.widths[row])
        return ([cell or "" for cell in self.frame.row(row)] + [""] * width)[:width]


def is_occupied(rows: pl.Series) -> NDArray[np.bool_]:
    return (as_text(rows.list.join("")) != "").to_numpy()


def gather(
    blocks: Iterable[pl.Series], start: int, header: list[str], name: str, limits: Limits
) -> Grid:
    """Make a grid of `blocks`, which hold a list of cells for each row from position `start` on."""
    columns = [
        pl.first().list.get(index, null_on_oob=True).replace("", None).alias(str(index))
        for index in range(len(header))
    ]
    frames: list[pl.DataFrame] = []
    spilt: dict[int, list[str]] = {}
    positions, widths, spills, repeats = [], [], [], []
    types, height = None, 0
    for rows in blocks:
        joined = rows.list.join("")
        is_header = (joined == "".join(header)).to_numpy()
        kept = np.flatnonzero((as_text(joined) != "").to_numpy() & ~is_header)
        repeats.append(start + np.flatnonzero(is_header))
        positions.append(start + kept)
        start, height, rows = start + len(rows), height + len(kept), rows.gather(kept)
        limits.check_shape(height, len(header), name)
        limits.check_shape(start, 1, name)  # Empty rows take time too.
        widths.append(rows.list.len().to_numpy())
        spills.append(is_occupied(rows.list.slice(len(header))))
        for row in np.flatnonzero(spills[-1])[: _SPILLS_KEPT - len(spilt)].tolist():
            spilt[int(positions[-1][row])] = rows[row].to_list()
        frames.append(rows.to_frame("cells").select(columns))
        if types is None and height > LONG_ROWS:
            frames = [pl.concat(frames)]
            types = pl.Schema({cells.name: compact_type(cells) for cells in frames[0]})
        if types is not None:
            frames[-1] = frames[-1].cast(types)
    return Grid(
        pl.concat(frames, rechunk=False),
        np.concatenate(positions),
        np.concatenate(widths),
        np.concatenate(spills),
        spilt,
        np.concatenate(repeats),
    )
