"""The distribution of a year's total on a lattice, by FFT.

The count is Poisson, or negative binomial with variance mean + overdispersion * mean^2. Both keep
their form when thinned to the claims that reach a layer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from lossdist.arrays import FloatArray
from lossdist.errors import GridError
from lossdist.treaty.curve import ClaimCurve

_LOG_WRAPPED = -34.0
"""The log of the probability that may lie outside the lattice, and so wrap around it."""
_LOG_NOTHING = -70.0
"""The log of the level below which a probability keeps its absolute accuracy only."""
_MOST_EXPONENT = 300.0
_STRIDE = 8


@dataclass(frozen=True, eq=False)
class Lattice:
    """A year's total, whose probability at x is `tilted` * exp(`log_scale` - `tilt` * x)."""

    step: float
    amounts: FloatArray
    tilted: FloatArray
    tilt: float
    log_scale: float

    def probabilities(self, nodes: slice = slice(None)) -> FloatArray:
        exponents = self.log_scale - self.tilt * self.amounts[nodes]
        return np.asarray(self.tilted[nodes] * np.exp(np.minimum(exponents, _MOST_EXPONENT)))


@dataclass(frozen=True, eq=False)
class _Sketch:
    """The claims as a few point masses: enough to choose a tilt and a window."""

    amounts: FloatArray
    masses: FloatArray
    overdispersion: float

    @classmethod
    def of(cls, curve: ClaimCurve, overdispersion: float, step: float = 0.0) -> "_Sketch":
        # Spread to the knots, so as to err on the side of a wide window.
        amounts, masses = curve.amounts, np.convolve(curve.masses, [0.5, 0.5])
        if step:
            below, part = np.divmod(amounts / step, 1)
            amounts = step * np.append(below, below + 1)
            masses = np.append(masses * (1 - part), masses * part)
        return cls(amounts[masses > 0], masses[masses > 0], overdispersion)

    def cumulants(self, tilts: FloatArray) -> FloatArray:
        """log E[exp(tilt * total)], infinite where it does not exist."""
        with np.errstate(all="ignore"):
            growth = np.expm1(np.outer(tilts, self.amounts)) @ self.masses
            cumulants = _compounded(growth, self.overdispersion)
        return np.where(np.isnan(cumulants), np.inf, cumulants)

    def tilt_towards(self, amount: float | None) -> float:
        """The Esscher tilt that moves the total's mean to `amount`, or as far as can matter."""
        if amount is None:
            return 0.0
        sign = math.copysign(1.0, amount - self.masses @ self.amounts)
        # Tilts span many orders of magnitude, so the search halves their logarithm.
        far = _MOST_EXPONENT / (self.amounts.max() if sign > 0 else amount)
        near = 1e-18 * far
        for _ in range(40):
            size = math.sqrt(near * far)
            growth = np.expm1(sign * size * self.amounts)
            room = 1 - self.overdispersion * (growth @ self.masses)
            mean = (self.masses * self.amounts) @ (growth + 1) / room if room > 0 else math.inf
            short = sign * (amount - mean) > 0
            if (
                short
                and self.cumulants(np.array([sign * size])) - sign * size * mean > _LOG_NOTHING
            ):
                near = size
            else:
                far = size
        return sign * near

    def window(self, tilt: float) -> tuple[float, float]:
        """Where the tilted total lies, by Chernoff's bound."""
        shifts = 2.0 ** np.arange(-40, 24, 0.5) / self.amounts.max()
        own = self.cumulants(np.array([tilt]))
        lower, upper = -self._least_bound(tilt, own, -shifts), self._least_bound(tilt, own, shifts)
        margin = 0.05 * (upper - max(lower, 0.0))
        return max(lower - margin, 0.0), upper + margin

    def _least_bound(self, tilt: float, own: FloatArray, shifts: FloatArray) -> float:
        """The least bound over `shifts`. It falls, then rises, so a coarse search brackets it."""

        def bounds(tried: FloatArray) -> FloatArray:
            with np.errstate(over="ignore"):
                return np.asarray((self.cumulants(tilt + tried) - own - _LOG_WRAPPED) / abs(tried))

        near = _STRIDE * int(bounds(shifts[::_STRIDE]).argmin())
        return float(bounds(shifts[max(near - _STRIDE + 1, 0) : near + _STRIDE]).min())


def compound(
    curve: ClaimCurve,
    overdispersion: float,
    points: int,
    focus: float | None = None,
    nodes: Sequence[float] = (),
) -> Lattice:
    """The total of the claims up to the curve's top, on about `points` nodes.

    An FFT is only accurate near the bulk of a distribution. Given a `focus`, the bulk is tilted to
    it, so that the tail beyond it keeps its digits however remote. The other side loses them.
    The lattice passes through as many of `nodes` and of the point masses as it can.
    """
    sketch = _Sketch.of(curve, overdispersion)
    lower, upper = sketch.window(sketch.tilt_towards(focus))
    if not math.isfinite(upper):
        raise GridError("The year's total has no range that a grid can hold.")
    amounts = [*nodes, *curve.point_masses()[:12].tolist()]
    step = _aligned_step(max(upper - lower, curve.top) / points, amounts)

    sketch = _Sketch.of(curve, overdispersion, step)
    tilt = sketch.tilt_towards(focus)
    lower, upper = sketch.window(tilt)
    masses, first = curve.on_lattice(step), math.floor(lower / step)
    sizes = np.arange(len(masses)) * step
    growth = float(masses @ np.expm1(tilt * sizes))
    masses = masses * np.exp(tilt * sizes) / (1 - overdispersion * growth)
    needed = max(upper / step - first + 2, len(masses))
    while needed < 8 * points and overdispersion * growth < 1:
        size = fft.next_fast_len(math.ceil(needed), real=True)
        spectrum = fft.rfft(masses, size)
        exponent = _compounded(spectrum - spectrum[0], overdispersion)
        # Leaving out the certainty of no claim keeps the digits of a year in which one is rare.
        tilted = fft.irfft(special.expm1(exponent), size)
        tilted[0] += 1
        totals = np.arange(first, first + size, dtype=np.float64) * step
        tilted = np.roll(tilted, -first)
        # Whatever wrapped around would move the mean.
        if abs(tilted @ totals - masses @ sizes) <= 1e-9 * totals[-1]:
            log_scale = float(_compounded(np.array(growth), overdispersion))
            return Lattice(step, totals, tilted, tilt, log_scale)
        first, needed = max(first - size // 4, 0), 2 * size
    raise GridError("The year's total does not fit on the grid.")


def chance_of_a_claim(curve: ClaimCurve, overdispersion: float) -> float:
    return -math.expm1(float(_compounded(np.array(-curve.claims), overdispersion)))


def _compounded(growth: NDArray[Any], overdispersion: float) -> NDArray[Any]:
    """The log of the count's generating function at 1 + growth / mean."""
    if not overdispersion:
        return growth
    return np.asarray(-special.log1p(-overdispersion * growth) / overdispersion)


def _aligned_step(wanted: float, amounts: list[float]) -> float:
    """A step near `wanted` that divides as many of the amounts as it can, the first ones first."""
    unit = None
    for amount in (each for each in amounts if each >= wanted):
        unit = unit or amount
        ratio = Fraction(amount / unit).limit_denominator(max(int(unit / wanted), 1))
        if math.isclose(ratio, amount / unit, rel_tol=1e-12):
            unit /= ratio.denominator
    return wanted if unit is None else unit / math.ceil(unit / wanted)
