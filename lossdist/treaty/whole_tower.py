"""The year's gross, ceded and net loss under a tower whose layers share their claims.

Means are those of the layers, added up. With no aggregate terms each party bears a fixed part of
every claim, so its year is one compound total, found by FFT. Aggregate terms make it depend on all
the layers' totals at once, and then VaR and TVaR are read from `sampled_years`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.cancellation import checkpoint
from lossdist.errors import GridError
from lossdist.treaty.curve import ClaimCurve
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.portfolio import Portfolio
from lossdist.treaty.recoveries import recoveries
from lossdist.treaty.sampled_years import Years, sample_years
from lossdist.treaty.stretches import Stretches

Method = Literal["lattice", "sampled"]
_GRID_POINTS = (2**11, 2**13, 2**15, 2**17, 2**19)
_BATCHES, _YEARS_IN_A_BATCH = 8, (2**13, 2**16)
_LATTICE_AIM, _SAMPLING_AIM = 2e-4, 1e-2


@dataclass(frozen=True)
class YearsLoss:
    mean: float
    value_at_risk: tuple[float, ...]
    tail_value_at_risk: tuple[float, ...]
    method: Method = "lattice"
    error: float = 0.0
    """The relative error in VaR and TVaR: the gap to a coarser lattice, or two standard errors."""


@dataclass(frozen=True)
class TowerYear:
    gross: YearsLoss
    ceded: YearsLoss
    net: YearsLoss


def tower_year(
    portfolio: Portfolio,
    layers: Sequence[TreatyLayer],
    expected_losses: Sequence[float],
    overdispersion: float,
    levels: Sequence[float],
    retained: float = 1.0,
) -> TowerYear:
    """A year's losses. Net is `retained` of gross less ceded; `expected_losses` precede shares."""
    stretches = Stretches.of(portfolio, layers)
    whole = np.ones(len(stretches.starts))
    placed = np.sum([each.share * stretches.paid_by(each) for each in layers], axis=0)
    if (placed > retained * (1 + 1e-9)).any():
        raise GridError("The layers cover more than the whole of some part of a claim.")
    kept = np.where(placed < retained * (1 - 1e-9), retained - placed, 0.0)

    def on_lattice(shares: FloatArray) -> YearsLoss:
        return _on_lattice(stretches, shares, overdispersion, levels)

    gross = on_lattice(whole)
    if all(each.is_plain or not stretches.paid_by(each).any() for each in layers):
        return TowerYear(gross, on_lattice(placed), on_lattice(kept))

    ceded, net = 0.0, stretches.mean(kept)
    for layer, loss in zip(layers, expected_losses, strict=True):
        ceded += layer.share * loss
        if layer.is_plain:
            continue
        if math.isinf(loss):  # The layer has no annual cover, so only its deductible comes back.
            deductible = TreatyLayer(0.0, aggregate_limit=layer.paid_stretch[0])
            curve = stretches.curve(stretches.paid_by(layer))
            back = recoveries(curve, deductible, overdispersion, (), _GRID_POINTS[2]).expected_loss
            net += layer.share * back
        else:
            net += layer.share * max(stretches.mean(stretches.paid_by(layer)) - loss, 0.0)
    return TowerYear(
        gross, *_sampled(stretches, layers, kept, (ceded, net), overdispersion, levels)
    )


def _on_lattice(
    stretches: Stretches, shares: FloatArray, overdispersion: float, levels: Sequence[float]
) -> YearsLoss:
    mean, nothing = stretches.mean(shares), (0.0,) * len(levels)
    if not shares.any() or not levels:
        return YearsLoss(mean, nothing, nothing)
    curve, coarser = stretches.curve(shares), None
    for points in _GRID_POINTS:
        try:
            year = recoveries(curve, TreatyLayer(0.0), overdispersion, levels, points)
        except GridError:
            continue
        found = np.array([year.value_at_risk, year.tail_value_at_risk])
        if coarser is not None:
            with np.errstate(invalid="ignore"):
                error = _relative(np.abs(found - coarser), found, mean)
            if error <= _LATTICE_AIM or points == _GRID_POINTS[-1]:
                return YearsLoss(mean, year.value_at_risk, year.tail_value_at_risk, error=error)
        coarser = found
    raise GridError("The year's total does not fit on the grid.")


def _sampled(
    stretches: Stretches,
    layers: Sequence[TreatyLayer],
    kept: FloatArray,
    means: tuple[float, float],
    overdispersion: float,
    levels: Sequence[float],
) -> list[YearsLoss]:
    """The ceded year and the net one."""
    if not levels:
        return [YearsLoss(mean, (), (), "sampled") for mean in means]
    curve = _capped(stretches.curve(np.ones(len(kept))), layers, max(levels))
    # What claims cost beyond the cap falls in the worst years, and is added back exactly.
    open_ended = [each for each in layers if math.isinf(each.limit)]
    passed_on = sum(each.share for each in open_ended if math.isinf(each.cover))
    held = kept[-1] + sum(each.share for each in open_ended if each.cover < math.inf)
    beyond = [share * curve.excess[0] if share else 0.0 for share in (passed_on, held)]
    for count in _YEARS_IN_A_BATCH:
        batches = []
        for seed in range(_BATCHES):
            checkpoint()
            years = sample_years(curve, stretches.starts, overdispersion, count, seed)
            batches.append((years.weights, *_shared_out(years, stretches, layers, kept)))
        weights, *parties = np.array(batches).transpose(1, 0, 2)
        found = [
            _from_batches(losses, weights, mean, extra, levels)
            for losses, mean, extra in zip(parties, means, beyond, strict=True)
        ]
        if max(each.error for each in found) <= _SAMPLING_AIM:
            break
    return found


def _capped(curve: ClaimCurve, layers: Sequence[TreatyLayer], level: float) -> ClaimCurve:
    """The curve, cut where claims are far rarer than the level, and past all the tower's terms."""
    terms = [
        each.attachment + (each.limit if each.limit < math.inf else _aggregate_terms(each))
        for each in layers
    ]
    rare = float(curve.amounts[np.argmax(curve.rates <= 1e-3 * (1 - level))])
    return curve.capped(2 * max(rare, *terms))


def _aggregate_terms(layer: TreatyLayer) -> float:
    return max(end for end in layer.paid_stretch if end < math.inf)


def _shared_out(
    years: Years, stretches: Stretches, layers: Sequence[TreatyLayer], kept: FloatArray
) -> tuple[FloatArray, FloatArray]:
    ceded, net = np.zeros(len(years.weights)), kept @ years.losses
    for layer in layers:
        total = stretches.paid_by(layer) @ years.losses
        recovered = layer.recovered(total)
        ceded += layer.share * recovered
        net += layer.share * (total - recovered)
    return ceded, net


def _from_batches(
    losses: FloatArray, weights: FloatArray, mean: float, beyond: float, levels: Sequence[float]
) -> YearsLoss:
    found = _measures(losses.ravel(), weights.ravel() / len(weights), levels)
    apart = [_measures(*batch, levels) for batch in zip(losses, weights, strict=True)]
    errors = 2 * np.std(apart, axis=0, ddof=1) / math.sqrt(len(apart))
    found[1] += beyond / (1 - np.array(levels))
    quantiles, tails = found.tolist()
    return YearsLoss(
        mean, tuple(quantiles), tuple(tails), "sampled", _relative(errors, found, mean)
    )


def _measures(losses: FloatArray, weights: FloatArray, levels: Sequence[float]) -> FloatArray:
    """A row of VaRs, and a row of TVaRs."""
    order, tails = np.argsort(-losses, kind="stable"), 1 - np.array(levels)
    quantiles = losses[order[np.searchsorted(np.cumsum(weights[order]), tails, side="right")]]
    excesses = [weights @ np.maximum(losses - each, 0) for each in quantiles]
    return np.array([quantiles, quantiles + np.array(excesses) / tails])


def _relative(errors: FloatArray, figures: FloatArray, mean: float) -> float:
    sizes = np.maximum(figures, mean if mean < math.inf else 0.0)
    usable = (sizes > 0) & (sizes < math.inf)
    return float(np.max(errors[usable] / sizes[usable], initial=0.0))
