"""The one table from a part's code to the kernels of its shape. Any other code is an error."""

import math

from lossdist.arrays import FloatArray
from lossdist.kernels import burr, flow, histogram, mbbefd, mixture, pareto, point_masses, poisson
from lossdist.kernels.compiler import subroutine
from lossdist.kernels.special import Moments, Tails

LOGNORMAL, GAMMA, HISTOGRAM, FLOW, PARETO, MBBEFD, POINT_MASSES, POISSON = range(8)


@subroutine
def evaluate(code: int, p: FloatArray, y: float) -> tuple[float, float, float]:
    """CDF, survival function and density. A discrete part has no density."""
    if y == math.inf:
        return 1.0, 0.0, 0.0
    if code <= GAMMA:
        return mixture.evaluate(code == GAMMA, p, y)
    if code == HISTOGRAM:
        return histogram.evaluate(p, y)
    if code == FLOW:
        return burr.evaluate(p, y) if burr.is_burr(p) else flow.evaluate(p, y)
    if code == PARETO:
        return pareto.evaluate(p, y)
    if code == MBBEFD:
        return mbbefd.evaluate(p, y)
    if code == POINT_MASSES:
        return point_masses.evaluate(p, y)
    if code == POISSON:
        return poisson.evaluate(p, y)
    raise NotImplementedError("A part's code has no kernel to evaluate it.")


@subroutine
def log_density(code: int, p: FloatArray, y: float) -> float:
    """Log density, or log probability for a discrete part."""
    if code <= GAMMA:
        return mixture.log_density(code == GAMMA, p, y)
    if code == FLOW:
        return flow.transform(p, y)[1]
    if code == POINT_MASSES:
        return math.log(point_masses.probability_at(p, y))
    if code == POISSON:
        return poisson.log_probability_at(p, y)
    return math.log(evaluate(code, p, y)[2])


@subroutine
def moments(code: int, p: FloatArray, lower: float, upper: float) -> tuple[Moments, Tails]:
    """The moments, and the tails at `upper`, which are NaN unless they were found on the way."""
    if code <= GAMMA:
        return mixture.moments(code == GAMMA, p, lower, upper)
    if code == FLOW and burr.is_burr(p):
        found, at_upper = burr.layer_moments(p, lower, upper)
        if not math.isnan(found[1]):
            return found, at_upper
    return _moments_alone(code, p, lower, upper), (math.nan, math.nan)


@subroutine
def _moments_alone(code: int, p: FloatArray, lower: float, upper: float) -> Moments:
    if code == HISTOGRAM:
        return histogram.moments(p, lower, upper)
    if code == FLOW:
        return flow.moments(p, lower, upper)
    if code == PARETO:
        return pareto.excess_moments(p[0], p[1], p[2], lower, upper)
    if code == MBBEFD:
        return mbbefd.moments(p, lower, upper)
    if code == POINT_MASSES:
        return point_masses.moments(p, lower, upper)
    if code == POISSON:
        return poisson.moments(p, lower, upper)
    raise NotImplementedError("A part's code has no kernel for its moments.")


@subroutine
def excess(code: int, p: FloatArray, lower: float, upper: float) -> tuple[float, float]:
    """The first two of `moments`, which for a Burr are far quicker than the third."""
    if code == FLOW and burr.is_burr(p):
        mass, first = burr.excess(p, lower, upper)
        if not math.isnan(first):
            return mass, first
    return moments(code, p, lower, upper)[0][:2]


@subroutine
def is_discrete(code: int) -> bool:
    return code in (POINT_MASSES, POISSON)


@subroutine
def jump_between(code: int, p: FloatArray, lower: float, upper: float) -> float:
    """An amount strictly inside the interval at which the CDF jumps, or NaN."""
    if code == POINT_MASSES:
        return point_masses.jump_between(p, lower, upper)
    if code == POISSON:
        return poisson.jump_between(lower, upper)
    return math.nan


@subroutine
def has_rough_quantile(code: int) -> bool:
    return code <= GAMMA or code == FLOW


@subroutine
def rough_log_quantile(code: int, p: FloatArray, z: float) -> float:
    """Where to start the search for the quantile at normal score `z`."""
    if code <= GAMMA:
        return mixture.rough_log_quantile(code == GAMMA, p, z)
    return flow.log_amount(p[0], p[1], p[2], z) if code == FLOW else 0.0
