"""Questions about X, the year's total loss to a layer before its aggregate terms.

Each is answered on a lattice of its own. Claims larger than the amount asked about are capped,
which changes nothing below it, and the rest is added back from their moments. So a lattice is never
stretched by a limit or a tail that is far from the question.
"""

import math
from dataclasses import dataclass

import numpy as np

from lossdist.errors import GridError
from lossdist.treaty.curve import ClaimCurve
from lossdist.treaty.lattice import Lattice, chance_of_a_claim, compound

_HEADROOM, _THIN = 1.25, 2.0


@dataclass(frozen=True)
class Split:
    """X on each side of an amount r. Pairs are a first and a second moment."""

    exceeds: float
    reaches: float
    """P(X >= r)."""
    over: tuple[float, float]
    """The moments of max(X - r, 0)."""
    under: tuple[float, float]
    """The moments of max(r - X, 0)."""


class AnnualLoss:
    def __init__(self, curve: ClaimCurve, overdispersion: float, points: int) -> None:
        self._curve, self._overdispersion, self._points = curve, overdispersion, points
        self._splits: dict[float, Split] = {}
        self._plain: dict[float, Lattice] = {}
        self.mean, self.variance = _mean_and_variance(curve, overdispersion)
        self.widest_step = 0.0

    def split(self, amount: float) -> Split:
        if amount not in self._splits:
            self._splits[amount] = self._split(amount)
        return self._splits[amount]

    def between(self, start: float, stop: float) -> tuple[float, float]:
        """The mean and variance of the part of X between two amounts."""
        width = stop - start
        if stop <= _THIN * start:
            return self._thinly_between(start, stop)
        low = self.split(start)
        if math.isinf(stop):
            first, second = low.over
            if math.isinf(second):
                return first, math.inf
            if start < self.mean:  # Var(max(X, start)), with nothing large to cancel.
                short, square = low.under
                return first, self.variance - square - short * (2 * (self.mean - start) + short)
            return first, max(second - first**2, 0.0)
        high = self.split(stop)
        if high.reaches > 0.5:  # The part left unused is then the small one, and keeps its digits.
            unused = max(high.under[0] - low.under[0], 0.0)
            second = high.under[1] - low.under[1] - 2 * width * low.under[0]
            return width - unused, max(second - unused**2, 0.0)
        first = max(low.over[0] - high.over[0], 0.0)
        second = low.over[1] - high.over[1] - 2 * width * high.over[0]
        return first, max(second - first**2, 0.0)

    def quantile(self, level: float) -> float:
        if chance_of_a_claim(self._curve, self._overdispersion) <= 1 - level:
            return 0.0
        cap = self._quantile_bound(level)
        while True:
            lattice = self._lattice(self._curve.capped(cap))
            found = _quantile(lattice, level)
            enough = _HEADROOM * (found + 2 * lattice.step)
            if enough > min(cap, self._curve.top) / 8:
                self.widest_step = max(self.widest_step, lattice.step)
                return found
            cap = enough

    def _thinly_between(self, start: float, stop: float) -> tuple[float, float]:
        """`between` on one lattice, since the errors of two would swamp a thin slice."""
        curve, width = self._curve.capped(_HEADROOM * stop), stop - start
        total = curve.moments[0]
        focus = min(max(total, start), stop)
        lattice = compound(curve, self._overdispersion, self._points, focus, [start, stop])
        is_low = stop < total
        parts = np.clip(stop - lattice.amounts if is_low else lattice.amounts - start, 0, width)
        chances = np.where(parts > 0, lattice.probabilities(), 0.0)
        first = min(max(float(chances @ parts), 0.0), width)
        return width - first if is_low else first, max(float(chances @ parts**2) - first**2, 0.0)

    def _split(self, amount: float) -> Split:
        if amount == 0:
            some = chance_of_a_claim(self._curve, self._overdispersion)
            return Split(some, 1.0, (self.mean, self.variance + self.mean**2), (0.0, 0.0))
        curve = self._curve.capped(_HEADROOM * amount)
        total = curve.moments[0]
        is_low = amount <= total
        lattice = compound(curve, self._overdispersion, self._points, amount, [amount])
        self.widest_step = max(self.widest_step, lattice.step)
        gaps = lattice.amounts - amount
        node = round(-gaps[0] / lattice.step)

        def between(start: int, stop: int) -> tuple[float, float, float]:
            nodes = slice(max(start, 0), max(stop, 0))
            chances, distances = lattice.probabilities(nodes), np.abs(gaps[nodes])
            mass, first, second = (max(float(chances @ distances**k), 0.0) for k in range(3))
            return mass, first, second

        # The node at r holds any point mass there, and also half a step of the density on each
        # side. Its neighbours show how much that is.
        before, at, after = (between(node + k, node + k + 1)[0] for k in (-1, 0, 1))
        before, after = min(before / 2, at), min(after / 2, at)
        gap = self.mean - amount
        if is_low:
            below, *under = between(0, node)
            over = [gap + under[0], self.variance + gap**2 - under[1]]
            exceeds, reaches = 1 - below - at + after, 1 - below - before
        else:
            above, *over = between(node + 1, len(gaps))
            short, spread = amount - total, self._capped_variance(curve)
            under = [short + over[0], spread + short**2 - over[1]]
            exceeds, reaches = above + after, above + at - before
            beyond, square = curve.excess
            pairs = (1 + self._overdispersion) * (beyond + 2 * total)
            over[0] += beyond
            over[1] += square + beyond * (pairs + 2 * (curve.top - amount)) if beyond else 0.0
        exceeds, reaches = min(max(exceeds, 0.0), 1.0), min(max(reaches, 0.0), 1.0)
        return Split(exceeds, reaches, (over[0], over[1]), (under[0], under[1]))

    def _capped_variance(self, curve: ClaimCurve) -> float:
        total, squares = curve.moments
        return squares + self._overdispersion * total**2

    def _lattice(self, curve: ClaimCurve) -> Lattice:
        if curve.top not in self._plain:
            self._plain = {curve.top: compound(curve, self._overdispersion, self._points)}
        return self._plain[curve.top]

    def _quantile_bound(self, level: float) -> float:
        """An amount above the quantile, by Cantelli's inequality on all but the rarest claims."""
        spare = (1 - level) / 2
        rare = self._curve.amounts[np.argmax(self._curve.rates <= spare)]
        usual = self._curve.capped(float(rare))
        if self._curve.rates[-2] > spare and self._curve.excess[0]:
            raise GridError("The claims' tail is too heavy for a grid to reach this level.")
        return _HEADROOM * (usual.moments[0] + math.sqrt(self._capped_variance(usual) / spare))


def _mean_and_variance(curve: ClaimCurve, overdispersion: float) -> tuple[float, float]:
    (total, squares), (beyond, square) = curve.moments, curve.excess
    mean = total + beyond
    if math.isinf(mean):
        return math.inf, math.inf
    return mean, squares + square + 2 * curve.top * beyond + overdispersion * mean**2


def _quantile(lattice: Lattice, level: float) -> float:
    chances = lattice.probabilities()
    above = np.append(np.cumsum(chances[:0:-1])[::-1], 0.0)
    node = int(np.argmax(above <= 1 - level))
    amount = float(lattice.amounts[node])
    if amount == 0:
        return lattice.step / 4
    if 2 * chances[node] > chances[max(node - 1, 0) : node + 2].sum() or node == 0:
        return amount  # A point mass.
    return amount + lattice.step * (0.5 - float((1 - level - above[node]) / chances[node]))
