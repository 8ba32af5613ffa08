"""Fit multiplicative tables to prices, by marginal totals (Bailey 1963).

Each level's total then matches the prices', unless a rule holds it back.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy import optimize, special

from lossdist.arrays import FloatArray, IntArray
from tailquote.tariffs.axes import Axis

_MOST_SWEEPS, _SETTLED, _EXACT = 500, 1e-3, 1e-22
_BANDS, _PAIRED_BANDS, _LEAST_BANDS, _NEGLIGIBLE = 40, 16, 8, 1e-5
_MOST_PAIRS, _MOST_PAIRED_LEVELS = 8, 30
# A two-way table is needed while the tables are this far out on average, and if it cuts this much.
_CLOSE_ENOUGH, _WORTHWHILE = 0.02, 0.05
# A cell of a two-way table is drawn towards 1 as if by this many average rows.
_PRIOR_ROWS = 3
_LEAST = 1e-300


@dataclass(eq=False)
class RateTable:
    axes: Sequence[Axis]
    relativities: FloatArray = field(init=False)
    """An array with a dimension for each axis."""
    cells: IntArray = field(init=False)
    """Each row's place in the flattened relativities."""

    def __post_init__(self) -> None:
        shape, fixed = [len(each.labels) for each in self.axes], self.axes[0].fixed
        self.relativities = np.ones(shape) if fixed is None else fixed.copy()
        self.cells = np.ravel_multi_index([each.codes for each in self.axes], shape)

    def totals(self, values: FloatArray) -> FloatArray:
        totals = np.bincount(self.cells, values, self.relativities.size)
        return totals.astype(np.float64).reshape(self.relativities.shape)

    def at_rows(self, figures: FloatArray) -> FloatArray:
        return figures.ravel()[self.cells]

    def best(self, wanted: FloatArray, fitted: FloatArray) -> FloatArray:
        """The relativities that best bring the `fitted` rows to those `wanted`, by the rules."""
        if self.axes[0].fixed is not None:
            return self.relativities
        prior = _PRIOR_ROWS * wanted.mean() * (len(self.axes) > 1) + _LEAST
        weights = self.totals(fitted) / self.relativities + prior
        best = np.maximum((self.totals(wanted) + prior) / weights, _LEAST)
        for at, axis in enumerate(self.axes):
            lines = (np.moveaxis(x, at, -1).reshape(-1, len(axis.labels)) for x in (best, weights))
            if axis.sign:
                ordered, rises = slice(axis.ordered), axis.sign > 0
                own, heavy = (np.array(each) for each in lines)
                for line, weight in zip(own, heavy, strict=True):
                    line[ordered] = optimize.isotonic_regression(
                        line[ordered], weights=weight[ordered], increasing=rises
                    ).x
                best = np.moveaxis(own.reshape(np.moveaxis(best, at, -1).shape), -1, at)
        return np.asarray(best)


def fit_tables(
    axes: Sequence[Axis], prices: FloatArray, weights: FloatArray, given: FloatArray
) -> tuple[float, list[RateTable]]:
    """A base rate and tables. Their product with `given` is near each row's price."""
    wanted = weights * prices

    def fitted_by(own: Sequence[Axis]) -> tuple[list[RateTable], FloatArray]:
        tables = [RateTable([each]) for each in own]
        start = np.prod([weights * given, *(x.at_rows(x.relativities) for x in tables)], axis=0)
        return tables, _settled(tables, wanted, start)

    tables, fitted = fitted_by([_merged(x, wanted, _BANDS) for x in fitted_by(axes)[0]])
    narrow = [_merged(each, wanted, _PAIRED_BANDS) for each in tables]
    narrow = [each for each in narrow if 1 < len(each.labels) <= _MOST_PAIRED_LEVELS]
    # A table can be held to a direction along one of its axes, but not along both at once.
    pairs = [
        x
        for x in combinations((x for x in narrow if x.fixed is None), 2)
        if not (x[0].sign and x[1].sign)
    ]
    for _ in range(min(_MOST_PAIRS, len(pairs))):
        if np.abs(fitted - wanted).sum() < _CLOSE_ENOUGH * wanted.sum():
            break
        gains = [_gain(RateTable(each), wanted, fitted) for each in pairs]
        if max(gains) < _WORTHWHILE:
            break
        tables.append(RateTable(pairs.pop(int(np.argmax(gains)))))
        fitted = _settled(tables, wanted, fitted)
    for table in (each for each in tables if each.axes[0].fixed is None):
        table.relativities /= table.relativities.flat[table.totals(weights).argmax()]
    product = np.prod([weights * given, *(x.at_rows(x.relativities) for x in tables)], axis=0)
    return float(wanted.sum() / product.sum()), tables


def _merged(table: RateTable, wanted: FloatArray, most: int) -> Axis:
    """A number's axis, with neighbouring bands merged where that loses least (Ward 1963)."""
    (axis,) = table.axes
    if axis.starts is None:
        return axis
    sizes = table.totals(wanted)[: axis.ordered] + _LEAST
    totals, kept = sizes * np.log(table.relativities[: axis.ordered]), np.arange(axis.ordered)
    while len(kept) > _LEAST_BANDS:
        weights = np.add.reduceat(sizes, kept)
        gaps = np.diff(np.add.reduceat(totals, kept) / weights)
        losses = gaps**2 / (1 / weights[:-1] + 1 / weights[1:])
        if len(kept) <= most and losses.min() > _NEGLIGIBLE * sizes.sum():
            break
        kept = np.delete(kept, losses.argmin() + 1)
    return axis.keeping(kept.tolist())


def _settled(tables: Sequence[RateTable], wanted: FloatArray, fitted: FloatArray) -> FloatArray:
    """Refit each table in turn until the fit stops improving, and give the rows' fitted totals."""
    fitted, before = fitted * (wanted.sum() / fitted.sum()), np.inf
    for _ in range(_MOST_SWEEPS):
        for table in tables:
            best = table.best(wanted, fitted)
            fitted, table.relativities = fitted * table.at_rows(best / table.relativities), best
        gap = np.sum((wanted - fitted) ** 2 / np.maximum(fitted, _LEAST))
        if gap < _EXACT * wanted.sum() or gap > (1 - _SETTLED) * before:
            break
        before = gap
    return np.asarray(fitted)


def _gain(table: RateTable, wanted: FloatArray, fitted: FloatArray) -> float:
    """The share of the deviance that a table would remove, less what its cells would by chance."""
    best, deviance = table.best(wanted, fitted), special.kl_div(wanted, fitted).sum()
    gain = np.sum(table.totals(wanted) * np.log(best) - table.totals(fitted) * (best - 1))
    return float(gain / deviance - 2 * best.size / len(wanted))
