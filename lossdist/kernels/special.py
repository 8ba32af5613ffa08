"""Special functions and a quadrature rule, for use inside kernels."""

import math
from collections.abc import Callable
from typing import cast

import llvmlite.binding
import numpy as np
from numba import types
from numba.extending import get_cython_function_address

from lossdist.kernels.compiler import inlined, subroutine

Moments = tuple[float, float, float]
"""E[(Y - lower)^k; lower < Y <= upper] for k = 0, 1 and 2."""
Tails = tuple[float, float]
"""The CDF and the survival function at one amount, each to full relative precision."""

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)

_nodes, _weights = np.polynomial.legendre.leggauss(16)  # A whole number of SIMD vectors.
NODES = (_nodes + 1) / 2  # Gauss-Legendre on [0, 1]
WEIGHTS = _weights / 2


def _from_scipy(name: str, arguments: int) -> Callable[..., float]:
    """Link a SciPy function by name: code that holds a raw pointer can't be cached."""
    symbol = f"lossdist_{name}"
    address = get_cython_function_address("scipy.special.cython_special", name)
    llvmlite.binding.add_symbol(symbol, address)
    # Cython appends a flag, which module-level functions ignore.
    signature = types.float64(*[types.float64] * arguments, types.intc)
    return cast(Callable[..., float], types.ExternalFunction(symbol, signature))


_gammainc = _from_scipy("gammainc", 2)
_gammaincc = _from_scipy("gammaincc", 2)
_betainc = _from_scipy("__pyx_fuse_0betainc", 3)  # Its version for doubles.
_ndtri_exp = _from_scipy("ndtri_exp", 1)


@subroutine
def normal_score(log_probability: float) -> float:
    """The z for which log P(Z <= z) is the given value."""
    return _ndtri_exp(log_probability, 0)


@subroutine
def beta_tails(a: float, b: float, x: float, rest: float) -> tuple[float, float]:
    """Both regularised incomplete beta functions. `rest` is 1 - x, to full relative precision."""
    if x < rest:
        below = _betainc(a, b, x, 0)
        if below < 0.99:
            return below, 1 - below
    above = _betainc(b, a, rest, 0)
    return 1 - above if above < 0.99 or x > 0.999 else _betainc(a, b, x, 0), above


@subroutine
def gamma_tails(shape: float, x: float) -> tuple[float, float]:
    """Both regularised incomplete gamma functions, each to full relative precision."""
    if x < shape:
        below = _gammainc(shape, x, 0)
        if below < 0.9:
            return below, 1 - below
    above = _gammaincc(shape, x, 0)
    return 1 - above, above


@inlined
def hazard_tails(hazard: float) -> Tails:
    """The tails, from minus the log of the survival function."""
    if hazard < 0.5:
        below = -math.expm1(-hazard)
        return below, 1 - below
    above = math.exp(-hazard)
    return 1 - above, above


@inlined
def mass_between(lower: tuple[float, float], upper: tuple[float, float]) -> float:
    """The probability between two points, from whichever of their tails keeps more digits."""
    mass = upper[0] - lower[0] if upper[0] < lower[1] else lower[1] - upper[1]
    return 0.0 if mass < 0 else mass


@subroutine
def moved(moments: tuple[float, float, float], by: float) -> tuple[float, float, float]:
    """Partial moments about a point, restated about one that lies `by` lower."""
    mass, first, second = moments
    if by == 0:
        return moments
    return mass, first + by * mass, second + by * (2 * first + by * mass)
