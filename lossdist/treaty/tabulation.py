"""Read a layer's claim curve off the risks' exact distributions, finely where it bends."""

import math
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import BoolArray, FloatArray
from lossdist.cancellation import checkpoint
from lossdist.errors import GridError
from lossdist.policy import Payments
from lossdist.treaty.curve import ClaimCurve
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.portfolio import FIRST, SECOND, layer_moments, weighted

_MOST_POINT_MASSES, _MOST_CELLS, _MOST_AT_ONCE = 300, 2000, 2_000_000
_NEGLIGIBLE = 1e-30
_THINNEST, _JUST_BELOW = 1e-5, 1 - 2e-14
_UNLIMITED_KNOTS = 4.0 ** np.arange(-8, 36)


@dataclass(frozen=True, eq=False)
class Cells:
    """Stretches of the layer. Figures have a row for each set of weights."""

    starts: FloatArray
    ends: FloatArray
    at_start: FloatArray
    """The expected claims above the start."""
    at_end: FloatArray
    """The expected claims at or above the end."""
    balance: FloatArray
    """How far along the cell its claims' mean lies, from 0 to 1."""

    def curve(self, row: int, excess: FloatArray, area: float | None = None) -> ClaimCurve:
        """A knot at each cell's mean keeps its area. The cells may be nudged to an exact total."""
        high, low, balance = self.at_start[row], self.at_end[row], self.balance[row]
        widths = self.ends - self.starts
        if area is not None and (movable := widths @ (high - low)) > 0:
            missing = area - widths @ (low + balance * (high - low))
            balance = np.clip(balance + missing / movable, 0, 1)
        middles = np.minimum(self.starts + balance * widths, self.ends)
        amounts = np.stack([self.starts, middles, self.ends], axis=1)
        rates = np.stack([high, low + balance * (high - low), low], axis=1)
        return ClaimCurve(
            np.append(amounts, self.ends[-1]),
            np.minimum.accumulate(np.append(rates, 0.0)),
            (float(excess[0]), float(excess[1])),
        )


@dataclass(frozen=True, eq=False)
class Tabulation:
    curves: list[ClaimCurve]
    """A curve for each set of weights, with the layer's exact mean."""
    rough: ClaimCurve
    """The first of them with cells twice as wide, and its mean left alone, to show the error."""


def tabulate(
    payments: Payments, weights: FloatArray, layer: TreatyLayer, tolerance: float
) -> Tabulation:
    """Tabulate a curve for each row of expected claims in `weights`. The first sets the cells."""

    def rates_above(amounts: FloatArray) -> FloatArray:
        checkpoint()
        chunks = np.array_split(amounts, 1 + len(amounts) * len(payments) // _MOST_AT_ONCE)
        rates = np.hstack([weights @ payments.survival(chunk) for chunk in chunks])
        if not np.isfinite(rates).all():
            raise GridError("The model gave no usable figure for part of the layer.")
        return rates

    knots = _first_knots(payments, weights[0], layer)
    at_knots = rates_above(layer.attachment + knots[:-1])
    claims = at_knots[0, 0]
    count = int(np.sum(at_knots[0] >= _NEGLIGIBLE * claims))
    starts, ends, high = knots[:count], knots[1 : count + 1], at_knots[:, :count]
    low = rates_above((layer.attachment + ends) * _JUST_BELOW)
    fine: list[Cells] = []
    rough: list[Cells] = []
    while len(starts):
        middles = (starts + ends) / 2
        halfway = rates_above(layer.attachment + middles)
        bend = halfway - (high + low) / 2
        # Remote claims are held to a relative error too, though a looser one.
        allowed = tolerance * claims * np.maximum(halfway[0] / claims, _NEGLIGIBLE) ** 0.75
        # A cell that holds many claims may be straight at its middle only by chance.
        again = np.maximum(np.abs(bend[0]), (high[0] - low[0]) / 300) > allowed
        again &= ends - starts > _THINNEST * (ends + 1e-4 * layer.attachment)
        again &= len(again) + sum([len(each.starts) for each in rough]) < _MOST_CELLS
        # By Simpson's rule, on the whole cell and on each half.
        rough.append(_cells(starts, ends, high, low, 2 * bend / 3, ~again))
        fine.append(_cells(starts, middles, high, halfway, bend / 6, ~again))
        fine.append(_cells(middles, ends, halfway, low, bend / 6, ~again))
        starts, ends, high, low = (
            np.hstack([first[..., again], second[..., again]])
            for first, second in (
                (starts, middles),
                (middles, ends),
                (high, halfway),
                (halfway, low),
            )
        )

    top, excess = float(knots[count]), np.zeros((len(weights), 2))
    areas = weights @ payments.layers(layer.attachment, top).expected_loss[:, 0]
    if math.isinf(layer.limit):
        beyond = layer_moments(payments, [TreatyLayer(layer.attachment + top)])[0]
        excess = np.array([weighted(row, beyond[:, [FIRST, SECOND]]) for row in weights])
    cells = _joined(fine)
    curves = [cells.curve(row, excess[row], area) for row, area in enumerate(areas)]
    return Tabulation(curves, _joined(rough).curve(0, excess[0]))


def _first_knots(payments: Payments, weights: FloatArray, layer: TreatyLayer) -> FloatArray:
    """A ladder, and the amounts at which claims gather: fixed settlements and policy limits."""
    if math.isinf(layer.limit):
        ladder = _UNLIMITED_KNOTS
    else:
        ladder = layer.limit * np.append(4.0 ** np.arange(-6, -1), np.arange(1, 9) / 8)
    fixed = np.hstack([payments.claims.fixed_amounts(), np.full((len(payments), 1), np.inf)])
    paid = payments.terms.payment(fixed) - layer.attachment
    inside = (paid > 1e-9 * layer.attachment) & (paid < ladder[-1] * (1 - 1e-9))
    amounts, which = np.unique(paid[inside], return_inverse=True)
    sizes = np.bincount(which, np.broadcast_to(weights[:, None], paid.shape)[inside])
    gathered = amounts[np.argsort(-sizes, kind="stable")[:_MOST_POINT_MASSES]]
    knots = np.unique(np.concatenate([[0.0], ladder, gathered]))
    distinct = np.diff(knots, append=np.inf) > 1e-12 * (knots + layer.attachment)
    return np.union1d(0.0, knots[distinct])


def _cells(
    starts: FloatArray,
    ends: FloatArray,
    high: FloatArray,
    low: FloatArray,
    bulge: FloatArray,
    kept: BoolArray,
) -> Cells:
    """The `kept` cells. `bulge` is how far the curve lies above the chord, on average."""
    lean = np.divide(bulge, high - low, out=np.zeros(high.shape), where=high > low)
    figures = (starts, ends, high, low, np.clip(0.5 + lean, 0, 1))
    return Cells(*(each[..., kept] for each in figures))


def _joined(parts: list[Cells]) -> Cells:
    columns = [
        np.hstack(each) for each in zip(*(vars(part).values() for part in parts), strict=True)
    ]
    order = np.argsort(columns[0])
    return Cells(*(each[..., order] for each in columns))
