"""The claims that reach a layer in a year, as a curve of how many exceed each amount."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lossdist.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class ClaimCurve:
    """Claim rates, straight between knots and ending at 0. A repeated amount is a point mass."""

    amounts: FloatArray
    """What the layer pays on one claim, rising from 0."""
    rates: FloatArray
    """The expected number of claims on which it pays more."""
    excess: tuple[float, float] = (0.0, 0.0)
    """The yearly total of what claims pay beyond `top`, and of its square."""

    @property
    def top(self) -> float:
        return float(self.amounts[-1])

    @property
    def claims(self) -> float:
        return float(self.rates[0])

    @cached_property
    def masses(self) -> FloatArray:
        """The expected claims in each stretch between knots, spread evenly over it."""
        return -np.diff(self.rates)

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The yearly total of the claims, each taken up to `top`, and of their squares."""
        return _moments(self.masses, self.amounts)

    def point_masses(self) -> FloatArray:
        """Their amounts, the most frequent first."""
        at = np.flatnonzero((np.diff(self.amounts) == 0) & (self.masses > 1e-9 * self.claims))
        return self.amounts[at[np.argsort(-self.masses[at], kind="stable")]]

    def capped(self, cap: float) -> "ClaimCurve":
        """The same claims with a lower `top`. What is cut off joins the excess."""
        if cap >= self.top:
            return self
        kept = int(np.searchsorted(self.amounts, cap, side="right"))
        rate = np.interp(cap, self.amounts[kept - 1 : kept + 1], self.rates[kept - 1 : kept + 1])
        first, second = _moments(
            -np.diff(self.rates[kept:], prepend=rate), np.append(0.0, self.amounts[kept:] - cap)
        )
        beyond, square = self.excess
        return ClaimCurve(
            np.append(self.amounts[:kept], [cap, cap]),
            np.append(self.rates[:kept], [rate, 0.0]),
            (first + beyond, second + square + 2 * (self.top - cap) * beyond),
        )

    def on_lattice(self, step: float) -> FloatArray:
        """The expected claims at 0, `step`, 2 `step` and so on. The mean is kept; 0 gets none."""
        nodes = np.arange(int(np.ceil(self.top / step - 1e-9)) + 2) * step
        at = np.minimum(np.searchsorted(self.amounts, nodes, side="right"), len(self.amounts) - 1)
        widths = np.diff(self.amounts)
        areas = widths * (self.rates[:-1] + self.rates[1:]) / 2
        # Summed from the top, so that a remote claim keeps its digits.
        above = np.append(np.cumsum(areas[::-1])[::-1], 0.0)
        slopes = np.divide(self.masses, widths, out=np.zeros(len(widths)), where=widths > 0)
        short = np.maximum(self.amounts[at] - nodes, 0.0)
        stop_loss = above[at] + short * (self.rates[at] + slopes[at - 1] * short / 2)
        return np.append(0.0, np.diff(stop_loss, 2) / step)


def _moments(masses: FloatArray, knots: FloatArray) -> tuple[float, float]:
    low, high = knots[:-1], knots[1:]
    return float(masses @ (low + high)) / 2, float(masses @ (low**2 + low * high + high**2)) / 3
