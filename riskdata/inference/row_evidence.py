"""The columns that may show what a table's rows are, and the form of what they show."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from riskdata.cells.conventions import as_text
from riskdata.columns.histories import with_claim_ids
from riskdata.columns.settings import ColumnSettings
from riskdata.errors import DataError
from riskdata.inference.identifiers import holds_dates
from riskdata.table import Table, holds_plain_values

Floats = NDArray[np.float64]
Setting = str | float | bool | tuple[str, ...] | None

_CELLS_TRIED = 200


@dataclass(frozen=True)
class RowFinding:
    """A sign that the rows are not what the settings take them for."""

    code: str
    evidence: str
    """What was seen, and why it matters. It names no flag."""
    advice: str
    """The flags that settle it."""
    readings: Sequence[Mapping[str, Setting]] = ()
    """The changes to the settings that could settle it. An empty one is that nothing is wrong."""
    is_certain: bool = False
    """Whether any price would be wrong, so that training must stop."""
    share: float | None = None
    """The share of the claims' cost that it is about, where that is known."""

    @property
    def is_shown(self) -> bool:
        """Whether the rows can't be what the settings take them for. If not, it is only a doubt."""
        return all(self.readings)

    @property
    def message(self) -> str:
        return f"{self.evidence} {self.advice}"


class SpareColumns:
    """The columns that no setting names. Those that can't be read are no evidence."""

    def __init__(self, table: Table, taken: Collection[str]) -> None:
        self.table = table
        self.names = [x.name for x in table.frame if x.name not in taken and holds_plain_values(x)]
        self.numbers, self.dates = cache(self._numbers), cache(self._dates)

    @classmethod
    def left_by(cls, table: Table, settings: ColumnSettings) -> "SpareColumns":
        named = with_claim_ids(table, settings.claim_id)
        return cls(table, {*map(named.resolve, settings.named_columns(table.columns).values())})

    @cached_property
    def dated(self) -> list[str]:
        return [name for name in self.names if self._holds_dates(name)]

    def _numbers(self, name: str) -> Floats | None:
        if name in self.dated:
            return None
        try:
            # Most columns of text show it at once, and need not be read to the end.
            if self.table.between(0, _CELLS_TRIED).try_numbers(name)[1].mean() > 0.5:
                return None
            values, unreadable = self.table.try_numbers(name)
        except DataError:
            return None
        # One stray word may be the open end of a last band.
        return None if unreadable.sum() > 1 or np.isnan(values).all() else values

    def _dates(self, name: str) -> Floats | None:
        try:
            return self.table.try_dates(name)[0]
        except DataError:
            return None

    @cached_property
    def whole_numbers(self) -> dict[str, Floats]:
        """The columns that could count or number something."""
        found = ((name, self.numbers(name)) for name in self.names)
        return {name: x for name, x in found if x is not None and is_whole(x)}

    def _holds_dates(self, name: str) -> bool:
        cells = self.table.frame[name]
        texts = as_text(cells.drop_nulls().head(_CELLS_TRIED)).unique(maintain_order=True)
        texts = texts.filter(~self.table.notation.is_missing_number(texts))
        return cells.dtype.is_temporal() or (len(texts) > 0 and holds_dates(name, texts))


def is_whole(values: Floats) -> bool:
    return not ((values < 0) | (values % 1 > 0)).any()


def ranks(values: Floats) -> Floats:
    """Each value's place among the others, from 0 to 1. Ties share one."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    places: Floats = (np.cumsum(counts) - counts / 2)[index] / len(values)
    return places
