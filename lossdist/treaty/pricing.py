"""Price one layer on a portfolio, refining until the figures stop moving."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lossdist.arrays import FloatArray, require
from lossdist.errors import GridError
from lossdist.policy import Payments
from lossdist.treaty.curve import ClaimCurve
from lossdist.treaty.layer import HIGHEST_LEVEL, TreatyLayer
from lossdist.treaty.model_points import ModelPoints, choose_points
from lossdist.treaty.portfolio import FIRST, REACH, SECOND, Portfolio, layer_moments, weighted
from lossdist.treaty.recoveries import Recoveries, recoveries
from lossdist.treaty.tabulation import tabulate

GRID_POINTS = (2**11, 2**13, 2**15, 2**17, 2**19, 2**21)
MODEL_POINTS = (512, 2048, 8192)
_NO_CLAIMS = 1e-250
_CURVE_TOLERANCE, _ROUGH_CURVE_TOLERANCE = 1e-4, 1e-2


@dataclass(frozen=True)
class Errors:
    """How far the figures moved when the calculation was made coarser."""

    price: float = 0.0
    """The relative change in the expected loss and the pure premium."""
    risk: float = 0.0
    """The relative change in the standard deviation, VaR and TVaR."""
    probability: float = 0.0
    """The absolute change in the probabilities of attachment and exhaustion."""

    def __add__(self, other: "Errors") -> "Errors":
        return Errors(*np.add(tuple(vars(self).values()), tuple(vars(other).values())).tolist())

    def within(self, limits: "Errors") -> bool:
        return all(error <= vars(limits)[name] for name, error in vars(self).items())


AIM = Errors(price=2e-6, risk=1e-4, probability=2e-5)
_AIM_OF_MODEL_POINTS = Errors(price=3e-4, risk=3e-3, probability=1e-3)
WORST = Errors(price=1e-3, risk=1e-2, probability=5e-3)


@dataclass(frozen=True, eq=False)
class PricedLayer:
    expected_claims: float
    loss_before_aggregate_terms: float
    recoveries: Recoveries
    errors: Errors
    grid_points: int
    model_points: ModelPoints


def price_layer(
    portfolio: Portfolio,
    layer: TreatyLayer,
    moments: FloatArray,
    overdispersion: float = 0.0,
    levels: Sequence[float] = (),
) -> PricedLayer:
    """Price the layer, before any share. `moments` is its part of `portfolio.moments`."""
    asked, spread = np.array(levels, dtype=np.float64), np.array([overdispersion])
    require((asked > 0) & (asked <= HIGHEST_LEVEL), asked, "A level must be above 0, to 1 - 1e-6")
    require((spread >= 0) & (spread < np.inf), spread, "Overdispersion must be finite, 0 or more")
    totals = weighted(portfolio.expected_claims, moments)
    if np.isnan(totals).any():
        raise GridError("The model gave no usable figure for the layer.")
    claims, loss = float(totals[REACH]), float(totals[FIRST])
    # Figures this far below the layer's own size need no relative accuracy.
    floor = 1e-12 * min(loss, layer.limit, layer.cover, 1e15)

    def solve(curve: ClaimCurve, points: int) -> Recoveries:
        return recoveries(curve, layer, overdispersion, levels, points)

    for most in MODEL_POINTS:
        chosen = choose_points(portfolio, layer, moments, most)
        if claims < _NO_CLAIMS:
            nothing = (0.0,) * len(levels)
            found = Recoveries(value_at_risk=nothing, tail_value_at_risk=nothing)
            return PricedLayer(claims, loss, found, Errors(), 0, chosen)
        weights = np.vstack([chosen.weights, chosen.halves])
        table = tabulate(portfolio.payments(chosen.risks), weights, layer, _CURVE_TOLERANCE)
        curve, *halves = table.curves
        found, errors, points = _refined(curve, layer, overdispersion, levels, floor)
        errors += _difference(found, solve(table.rough, points), floor)
        if np.array_equal(*chosen.halves):
            break
        sampling = _difference(solve(halves[0], points), solve(halves[1], points), floor)
        errors += sampling
        if sampling.within(_AIM_OF_MODEL_POINTS):
            break
    if not errors.within(WORST):
        raise GridError(
            f"The finest grid leaves errors of {errors.price:.1e} in the price, {errors.risk:.1e} "
            f"in the risk measures and {errors.probability:.1e} in the probabilities."
        )
    if layer.is_plain:
        variance = totals[SECOND] + (overdispersion * loss**2 if overdispersion else 0.0)
        found = replace(found, expected_loss=loss, pure_premium=loss, std_dev=math.sqrt(variance))
        errors = replace(errors, price=0.0)
    return PricedLayer(claims, loss, found, errors, points, chosen)


def price_roughly(
    payments: Payments, weights: FloatArray, layer: TreatyLayer, overdispersion: float, points: int
) -> tuple[float, float]:
    """The expected loss and pure premium of weighted risks, to the digits that a range needs."""
    if layer.is_plain or weights @ payments.survival(layer.attachment) < _NO_CLAIMS:
        loss = float(weighted(weights, layer_moments(payments, [layer])[0])[FIRST])
        return loss, loss
    curve = tabulate(payments, weights[None], layer, _ROUGH_CURVE_TOLERANCE).curves[0]
    found = recoveries(curve, layer, overdispersion, (), max(points // 16, GRID_POINTS[1]))
    return found.expected_loss, found.pure_premium


def _refined(
    curve: ClaimCurve,
    layer: TreatyLayer,
    overdispersion: float,
    levels: Sequence[float],
    floor: float,
) -> tuple[Recoveries, Errors, int]:
    coarser = None
    for points in GRID_POINTS:
        is_last = points == GRID_POINTS[-1]
        try:
            found = recoveries(curve, layer, overdispersion, levels, points)
        except GridError:
            if is_last:
                raise
            coarser = None
            continue
        if coarser is not None:
            errors = _difference(found, coarser, floor)
            if is_last or errors.within(AIM):
                return found, errors, points
        coarser = found
    raise GridError("Only the finest grid holds the year's total, so its error is not known.")


def _difference(own: Recoveries, other: Recoveries, floor: float) -> Errors:
    def gap(names: Sequence[str], least: float) -> float:
        ours, theirs = (np.hstack([vars(each)[name] for name in names]) for each in (own, other))
        apart = ours != theirs
        size = np.maximum(np.maximum(ours, theirs), least)[apart]
        with np.errstate(invalid="ignore"):
            return float(np.max(np.abs(ours[apart] - theirs[apart]) / size, initial=0.0))

    typical = max(own.expected_loss if own.expected_loss < math.inf else 0.0, floor)
    return Errors(
        gap(["expected_loss", "pure_premium"], floor),
        max(
            gap(["std_dev"], max(1e-4 * typical, 1e6 * floor)),
            gap(["value_at_risk", "tail_value_at_risk"], typical),
        ),
        gap(["attachment_probability", "exhaustion_probability"], 1.0),
    )
