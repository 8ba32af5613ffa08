"""Elementary functions with no calls and no branches, so that loops over them use SIMD lanes.

A call to the C library's `exp` or `erfc` keeps a loop scalar. These are as accurate, to a few
units in the last place, except that a result below the smallest normal number is 0.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from lossdist.kernels.compiler import inlined

_DOUBLE = ir.DoubleType()
_SMALLEST_NORMAL = 2.2250738585072014e-308
# The first part has few enough digits that its product with an exponent is exact.
_LOG_2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LOG_2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MILLS_SCALE, _LARGEST_SCORE = 5.0, 1e100


def _instruction(signature: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    def unary(_typing: Any, first: Any) -> Any:
        return signature, generate

    def binary(_typing: Any, first: Any, second: Any) -> Any:
        return signature, generate

    return cast(Callable[..., Any], intrinsic(unary if len(signature.args) == 1 else binary))


def _polynomial(coefficients: Sequence[float]) -> Callable[[float], float]:
    """A polynomial, lowest power first. The processor overlaps its chains of even and odd terms."""

    def emit(builder: Any, x: Any) -> Any:
        fused = builder.module.declare_intrinsic(
            "llvm.fmuladd", [_DOUBLE], ir.FunctionType(_DOUBLE, [_DOUBLE] * 3)
        )
        square, chains = builder.fmul(x, x), []
        for own in (coefficients[1::2], coefficients[::2]):
            total = _DOUBLE(own[-1])
            for coefficient in reversed(own[:-1]):
                total = builder.call(fused, [total, square, _DOUBLE(coefficient)])
            chains.append(total)
        return builder.call(fused, [chains[0], x, chains[1]])

    return _instruction(types.float64(types.float64), emit)


def _mills_coefficients() -> list[float]:
    """A series for P(Z > z) exp(z^2 / 2) (z + k) in t = (z - k) / (z + k), smooth on all z >= 0."""

    def scaled(t: Any) -> Any:
        z = _MILLS_SCALE * (1 + t) / (1 - t)
        return 0.5 * erfcx(z * math.sqrt(0.5)) * (z + _MILLS_SCALE)

    series = Chebyshev.interpolate(scaled, 127).truncate(24)
    return [float(each) for each in series.convert(kind=Polynomial).coef]


_bits: Callable[[float], int] = _instruction(
    types.int64(types.float64), lambda builder, x: builder.bitcast(x, ir.IntType(64))
)
_from_bits: Callable[[int], float] = _instruction(
    types.float64(types.int64), lambda builder, bits: builder.bitcast(bits, _DOUBLE)
)
summed: Callable[[float, float], float] = _instruction(
    types.float64(types.float64, types.float64),
    lambda builder, total, term: builder.fadd(total, term, flags=["reassoc", "nsz"]),
)
"""`total + term`, for a running total whose terms may be added in any order."""

_expm1_over_x = _polynomial([1 / math.factorial(k + 1) for k in range(13)])
_atanh_series = _polynomial([2 / (2 * k + 1) for k in range(11)])
_mills = _polynomial(_mills_coefficients())


@inlined
def exp(x: float) -> float:
    shifted = x * (1 / math.log(2)) + _ROUNDER
    whole = shifted - _ROUNDER
    rest = x - whole * _LOG_2_HIGH - whole * _LOG_2_LOW
    value = (1 + rest * _expm1_over_x(rest)) * _from_bits((_bits(shifted) + 1023) << 52)
    value = 0.0 if x < -708 else value
    return math.inf if x > 709 else value


@inlined
def expm1(x: float) -> float:
    near, far = x * _expm1_over_x(x), exp(x) - 1
    return near if abs(x) < 0.34 else far


@inlined
def log(x: float) -> float:
    """The log of a finite number. One below the smallest normal number is taken as that."""
    bits = _bits(_SMALLEST_NORMAL if x < _SMALLEST_NORMAL else x)
    whole = (bits - _SQRT_HALF_BITS) >> 52
    near_one = _from_bits(bits - (whole << 52))
    ratio = (near_one - 1) / (near_one + 1)
    power = _from_bits(_bits(_ROUNDER) + whole) - _ROUNDER
    return power * _LOG_2_HIGH + (ratio * _atanh_series(ratio * ratio) + power * _LOG_2_LOW)


@inlined
def normal_tails(z: float) -> tuple[float, float]:
    """P(Z <= z) and P(Z > z), each to full relative precision."""
    return scaled_normal_tails(z, 1.0, exp(-0.5 * z * z))


@inlined
def scaled_normal_tails(z: float, whole: float, height: float) -> tuple[float, float]:
    """`normal_tails` times `whole`, for a caller that has `height`: whole * exp(-z^2 / 2)."""
    size = _LARGEST_SCORE if abs(z) > _LARGEST_SCORE else abs(z)
    inverse = 1 / (size + _MILLS_SCALE)
    smaller = height * (inverse * _mills((size - _MILLS_SCALE) * inverse))
    larger = whole - smaller
    return (smaller, larger) if z < 0 else (larger, smaller)


@inlined
def softplus(x: float) -> float:
    """log(1 + exp(x))."""
    small = exp(-abs(x))
    # The second term restores what rounding took from 1 + small.
    return (x if x > 0 else 0.0) + (log(1 + small) + (small - ((1 + small) - 1)) / (1 + small))
