"""How each year's claims may end: as they stand, or in many draws of their development."""

from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from riskdata.columns.checks import CheckedColumns
from riskdata.development.final_costs import generator
from riskdata.development.history import History
from riskdata.development.late_claims import LateClaims, Volumes
from tailquote.experience.years import Years


@dataclass(frozen=True, eq=False)
class Outcomes:
    """An entry for each claim in each of some equally likely `copies` of the years."""

    amount: FloatArray
    alae: FloatArray
    cell: IntArray
    """The position of each claim's copy and year, in a table of copies by years."""
    is_late: FloatArray
    """1 for a claim that is not yet in the listing, and otherwise 0."""
    copies: int
    years: int

    def totals(self, values: FloatArray) -> FloatArray:
        """The total of a figure, by copy and year."""
        totals = np.bincount(self.cell, values, self.copies * self.years)
        return totals.astype(np.float64).reshape(self.copies, self.years)


def outcomes_of(
    checked: CheckedColumns, place: IntArray, alae: FloatArray, limits: FloatArray, years: Years
) -> Outcomes:
    """The outcomes of a listing. The arrays have a value for each row of its table."""
    developed, rng = checked.developed, generator(4)
    copies = developed.costs.draws.shape[1] if developed else 1
    reported = checked.values.get("reported", checked.values["target"])
    rows = np.union1d(np.flatnonzero(checked.usable), developed.rows if developed else ())
    rows = rows.astype(np.int64)
    draws = np.repeat(reported[rows, None], copies, axis=1)
    claim, copy = (each.ravel() for each in np.indices(draws.shape))
    year = place[rows][claim]
    if developed:
        own = np.searchsorted(rows, developed.rows)
        draws[own] = developed.costs.draws
        if history := developed.history:
            late = LateClaims.of(history, _volumes(history, place[developed.rows], years))
            late_year, like = late.drawn(copies, rng)
            claim, year = np.append(claim, own[like]), np.append(year, late_year)
            copy = np.append(copy, rng.integers(copies, size=len(like)))
    amount, before = draws[claim, copy], reported[rows][claim]
    # A claim's expenses are taken to grow as it does.
    growth = np.divide(amount, before, out=np.ones(len(amount)), where=before > 0)
    is_late = (np.arange(len(claim)) >= draws.size).astype(np.float64)
    cell = copy * len(years) + year
    amount = np.minimum(amount, limits[rows][claim])
    return Outcomes(amount, alae[rows][claim] * growth, cell, is_late, copies, len(years))


def _volumes(history: History, place: IntArray, years: Years) -> Volumes:
    """Each year's premium, spread over its months as the listing's losses are over theirs."""
    starts = 12 * (years.year - 1970)
    months, counts = np.unique(history.lost - starts[place], return_counts=True)
    sizes = np.outer(years.premium, counts / counts.sum())
    year = np.repeat(np.arange(len(years)), len(months))
    return Volumes(np.add.outer(starts, months).ravel(), sizes.ravel(), year)
