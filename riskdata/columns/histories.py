"""Several rows that are one claim: its valuations, or its transactions."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.columns.time_order import time_order
from riskdata.errors import RefusedRowsError
from riskdata.table import Table, holds_plain_values
from riskdata.text import fold
from tailquote.messages import mention

Rows = NDArray[np.bool_]
Numbers = NDArray[np.float64]

# Of the amounts added, what floating point can leave of a claim that was recovered in full.
_CANCELLED = 1e-12
_YEAR_AND_MONTH = re.compile(r"(?:19|20|21)\d\d[.,](?:0?[1-9]|1[0-2])")


@dataclass(frozen=True, eq=False)
class Histories:
    claim: NDArray[np.intp]
    """The position of each row's claim."""
    size: int

    @classmethod
    def of(cls, table: Table, column: str) -> "Histories":
        texts, index = table.distinct(column)
        missing = table.notation.missing_levels
        if (blank := np.array([fold(text) in missing for text in texts], bool)[index]).any():
            cells = table.describe_cells(column, blank, "names no claim")
            raise RefusedRowsError(f"{cells} {mention('claim_id')} needs one in every row.")
        return cls(index, len(texts))

    def last(self, among: Rows) -> Rows:
        """Each claim's last row in the file."""
        places = np.arange(len(among))
        return np.asarray(among & (places == self._highest(places, among)))

    def latest(self, dates: Numbers) -> Rows:
        """Every row at its claim's latest date."""
        return np.asarray(dates == self._highest(dates, np.ones(len(dates), np.bool_)))

    def totals(self, amounts: Numbers, among: Rows) -> Numbers:
        """The total of each row's claim."""
        net, gross = (
            np.bincount(self.claim[among], each[among], self.size)
            for each in (amounts, np.abs(amounts))
        )
        return np.where(np.abs(net) <= _CANCELLED * gross, 0.0, net)[self.claim]

    def differing(self, values: NDArray[np.generic], among: Rows) -> Rows:
        """The rows whose value is not that of all their claim's other rows."""
        codes = np.unique(values, return_inverse=True)[1]
        return np.asarray(among & (self._highest(codes, among) != -self._highest(-codes, among)))

    def changing_columns(self, table: Table) -> list[str]:
        every = np.ones(len(table), np.bool_)
        return [
            cells.name
            for cells in table.frame
            if holds_plain_values(cells)
            and self.differing(table.distinct(cells.name)[1], every).any()
        ]

    def _highest(self, values: NDArray[np.number], among: Rows) -> Numbers:
        highest = np.full(self.size, -np.inf)
        np.maximum.at(highest, self.claim[among], values[among].astype(float))
        return highest[self.claim]


def claim_id_columns(table: Table, claim_id: str | None) -> list[str]:
    """The columns that together name a claim: one, or several that were given with commas."""
    if claim_id is None:
        return []
    is_one = fold(claim_id) in map(fold, table.columns)
    return [table.resolve(each.strip()) for each in ([claim_id] if is_one else claim_id.split(","))]


def with_claim_ids(table: Table, claim_id: str | None) -> Table:
    """The table, with a column under the setting's own name if that joins several."""
    if len(columns := claim_id_columns(table, claim_id)) < 2:
        return table
    for each in columns:
        Histories.of(table, each)
    parts = (
        pl.Series(texts, dtype=pl.String).gather(index)
        for texts, index in map(table.distinct, columns)
    )
    joined = pl.select(pl.concat_str(parts, separator=", ").alias(str(claim_id)))
    return replace(table, frame=table.frame.hstack(joined))


def valuation_order(table: Table, column: str) -> Numbers:
    """Dates, or any numbers that order a claim's rows."""
    texts = [text for text in table.distinct(column)[0] if text]
    # As a number 2023.9 comes after 2023.12, and as a month it comes before.
    may_be_months = all(map(_YEAR_AND_MONTH.fullmatch, texts)) and any(
        x[-2:] in ("11", "12") for x in texts
    )
    order = table.dates(column) if may_be_months else time_order(table, column)
    if (missing := np.isnan(order)).any():
        cells = table.describe_cells(column, missing, "is no date")
        raise RefusedRowsError(f"{cells} {mention('valued')} needs one in every row.")
    return order
