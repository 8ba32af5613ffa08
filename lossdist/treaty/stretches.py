"""A claim cut at the ends of a tower's layers, so that each layer pays all of a stretch or none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.treaty.curve import ClaimCurve
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.model_points import choose_points
from lossdist.treaty.portfolio import FIRST, REACH, Portfolio, weighted
from lossdist.treaty.tabulation import tabulate

_MODEL_POINTS, _TOLERANCE, _NO_CLAIMS = 512, 1e-4, 1e-250


@dataclass(frozen=True, eq=False)
class Stretches:
    """Slices of a claim from the ground up, as far as any claim reaches."""

    starts: FloatArray
    curves: list[ClaimCurve]
    """Each stretch as a layer of its own."""
    means: FloatArray
    """The year's expected loss in each, exactly."""

    @classmethod
    def of(cls, portfolio: Portfolio, layers: Sequence[TreatyLayer]) -> "Stretches":
        tops = [each.attachment + each.limit for each in layers]
        ends = np.unique([0.0, math.inf, *(each.attachment for each in layers), *tops])
        # A sum such as 0.1 + 0.2 may miss the next attachment by a rounding error.
        ends = ends[np.append(True, ends[1:] > ends[:-1] * (1 + 1e-12))]
        curves, means = [], []
        for start, width in zip(ends.tolist(), np.diff(ends).tolist(), strict=False):
            stretch = TreatyLayer(start, width)
            moments = portfolio.moments([stretch])[0]
            totals = weighted(portfolio.expected_claims, moments)
            if totals[REACH] < _NO_CLAIMS:
                break
            points = choose_points(portfolio, stretch, moments, _MODEL_POINTS)
            payments = portfolio.payments(points.risks)
            curves.append(tabulate(payments, points.weights[None], stretch, _TOLERANCE).curves[0])
            means.append(totals[FIRST])
        return cls(ends[: len(curves)], curves, np.array(means))

    def paid_by(self, layer: TreatyLayer) -> FloatArray:
        """1 for each stretch that lies in the layer, and 0 for the rest."""
        starts = self.starts * (1 + 1e-12)
        inside = (starts >= layer.attachment) & (starts < layer.attachment + layer.limit)
        return inside.astype(np.float64)

    def mean(self, shares: FloatArray) -> float:
        return float(weighted(shares, self.means))

    def curve(self, shares: FloatArray) -> ClaimCurve:
        """The claims of a party that bears these shares of the stretches, some above 0."""
        amounts, rates, below, excess = [], [], 0.0, (0.0, 0.0)
        for share, own in zip(shares, self.curves, strict=True):
            if share > 0:
                amounts.append(below + share * own.amounts[:-1])
                rates.append(own.rates[:-1])
                below += share * own.top
                excess = (share * own.excess[0], share**2 * own.excess[1])
        falling = np.minimum.accumulate(np.hstack([*rates, 0.0]))
        return ClaimCurve(np.hstack([*amounts, below]), falling, excess)
