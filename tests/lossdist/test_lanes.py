import math

import mpmath
import numba
import numpy as np
import pytest

from lossdist.kernels import lanes

RNG = np.random.default_rng(0)
SMALL = RNG.choice([-1, 1], 300) * 10 ** RNG.uniform(-18, 0, 300)


@numba.njit
def table(points):
    out = np.empty((4, len(points)))
    for k, x in enumerate(points):
        out[:, k] = lanes.exp(x), lanes.expm1(x), lanes.log(x), lanes.normal_tails(x)[1]
    return out


@pytest.mark.parametrize(
    ("row", "exact", "points", "tolerance"),
    [
        (0, mpmath.exp, np.r_[RNG.uniform(-708, 709, 500), SMALL], 4e-16),
        (1, mpmath.expm1, np.r_[RNG.uniform(-5, 5, 500), SMALL], 1e-15),
        (2, mpmath.log, np.r_[10 ** RNG.uniform(-300, 300, 500), 1 + SMALL / 2], 6e-16),
        (3, lambda z: mpmath.ncdf(-z), np.r_[RNG.uniform(-8, 8, 500), SMALL], 1e-14),
        # Rounding z^2 costs this much, as rounding z itself would.
        (3, lambda z: mpmath.ncdf(-z), RNG.uniform(8, 37, 500), 1e-13),
    ],
)
def test_each_function_keeps_its_digits(row, exact, points, tolerance):
    with mpmath.workdps(40):
        expected = [float(exact(mpmath.mpf(x))) for x in points]

    np.testing.assert_allclose(table(points)[row], expected, rtol=tolerance, atol=0)


def test_the_ends_of_the_range_are_exact_and_nan_stays_nan():
    grown, _, _, above = table(np.array([-math.inf, -1e300, 1e300, math.inf, math.nan]))

    np.testing.assert_array_equal(grown, [0, 0, math.inf, math.inf, math.nan])
    np.testing.assert_array_equal(above, [1, 1, 0, 0, math.nan])
