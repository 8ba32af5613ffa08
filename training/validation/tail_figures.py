"""The tail of a book as a whole: the same estimates from its claims and from its model."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from lossdist.arrays import FloatArray, IntArray
from lossdist.distribution import Distribution
from model_registry.diagnostics import TailEstimate, TailFigures, TailPoint
from training.data.claims import Claims
from training.metrics.censoring_weights import PolicyLimits
from training.validation.tail_estimators import Exceedances

_PLOTTED, _CELLS, _RISKS = 24, 200, 400
_LISTED_SHARES = np.array([0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.002])
_LEAST_CLAIMS, _LEAST_FOR_SHAPE = 5, 15
_RANGE = np.array([0.05, 0.95])


def tail_figures(served: Distribution, claims: Claims, index: float) -> TailFigures | None:
    """Tail estimates. `served` is each claim's distribution as observed; `index` the tail index."""
    exact = np.sort(claims.amount[(claims.amount > 0) & ~claims.censored])[::-1]
    if len(exact) <= _LEAST_CLAIMS:
        return None
    # All of a listing of large losses is tail, and so is all of a book too small to halve.
    floor = claims.given_above
    deepest = len(exact) - 1 if floor or len(exact) < 100 else len(exact) // 2
    ranks = np.geomspace(_LEAST_CLAIMS, deepest, _PLOTTED).round().astype(int)
    rounded = [float(f"{x:.2g}") for x in exact[(_LISTED_SHARES * len(exact)).astype(int)]]
    plotted, listed = (
        [x for x in sorted(set(each)) if x >= floor and x > 0 and (exact > x).sum() >= ranks[0]]
        for each in (exact[ranks].tolist(), [floor, *rounded])
    )
    if not (plotted and listed):
        return None

    largest = float(claims.amount.max())
    rows, weight = _tail_risks(served, claims, plotted[-1])
    edges = np.union1d(np.geomspace(min(plotted + listed), largest, _CELLS), plotted + listed)
    survival = served.take(rows).survival(np.append(edges, [10 * largest, 1e9 * largest]))
    seen = Exceedances.of(claims)
    said = _expected(survival[:, :-2], edges, claims.truncation[rows], weight, claims)
    at_largest, beyond, far_beyond = weight @ survival[:, -3:]

    def points(thresholds: Iterable[float]) -> tuple[TailPoint, ...]:
        return tuple(_point(seen.above(x), said.above(x), claims) for x in thresholds)

    return TailFigures(
        plotted=points(plotted),
        listed=points(listed),
        largest=largest,
        alpha_beyond=math.log10(at_largest) - math.log10(beyond) if beyond > 0 else None,
        # A sum insured ends even a power tail.
        ultimate_alpha=1 / index if index > 0 and far_beyond > 0 else None,
    )


def _tail_risks(served: Distribution, claims: Claims, high: float) -> tuple[IntArray, FloatArray]:
    """Rows, with weights, that stand for the book. Half are drawn by their share of its tail."""
    if len(claims) <= _RISKS:
        return np.arange(len(claims)), claims.weight
    reach = served.survival(high)[:, 0]
    order = np.argsort(reach, kind="stable")
    favour = 1 + reach / max(claims.average(reach), 1e-300)
    total = np.cumsum((claims.weight * favour)[order])
    rows = order[np.searchsorted(total, (np.arange(_RISKS) + 0.5) / _RISKS * total[-1])]
    return rows, 1 / favour[rows]


def _expected(
    survival: FloatArray, edges: FloatArray, entries: FloatArray, weight: FloatArray, claims: Claims
) -> Exceedances:
    """The claims that the model expects, under the book's own policy limits and thresholds.

    Those above the largest claim are censored there, so that both cover the same amounts.
    """
    limits = PolicyLimits.of(claims)
    # A claim at its limit is censored, so a limit at an edge acts just above that edge.
    open_at = limits.above(np.nextafter(edges, 0))
    since = np.maximum(limits.above(entries), 1e-9)[:, None]
    left = weight @ (survival * np.minimum(open_at / since, 1))
    exact = weight @ (-np.diff(survival) * np.minimum(open_at[1:] / since, 1))
    order = np.argsort(entries)
    return Exceedances(
        0.0,
        np.append(np.sqrt(edges[:-1] * edges[1:]), edges[-1]),
        np.append(-np.diff(left), left[-1]).clip(0),
        np.append(exact, 0).clip(0),
        entries[order],
        weight[order],
    )


def _point(seen: Exceedances, said: Exceedances, claims: Claims) -> TailPoint:
    above = claims.amount > seen.threshold
    exact = claims.take(above & ~claims.censored)
    count, is_priced = exact.effective_rows, said.ended.sum() > 1e-200
    alpha = seen.alpha()
    # Exact for a Pareto, whose log excesses add up to a gamma.
    low, high = alpha * special.gammaincinv(count, _RANGE) / count
    shape = None
    if count >= _LEAST_FOR_SHAPE:
        value, variance = seen.shape()
        error = math.sqrt(variance * exact.weight.sum() / count)
        fitted = said.shape()[0] if is_priced else math.nan
        shape = _estimate(value, fitted, *(value + special.ndtri(_RANGE) * error))
    return TailPoint(
        threshold=seen.threshold,
        claims=int(above.sum()),
        alpha=_estimate(alpha, said.alpha() if is_priced else math.nan, low, high),
        mean_excess=_estimate(seen.mean_excess(), said.mean_excess() if is_priced else math.nan),
        shape=shape,
    )


def _estimate(
    observed: float, fitted: float, low: float | None = None, high: float | None = None
) -> TailEstimate | None:
    if not math.isfinite(observed):
        return None
    own = fitted if math.isfinite(fitted) else None
    return TailEstimate(observed=observed, fitted=own, low=low, high=high)
