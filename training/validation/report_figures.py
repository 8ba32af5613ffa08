"""Work out what a version's report shows."""

import math

import numpy as np
import torch
from scipy import special

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from model_registry.diagnostics import Calibration, ComponentWeights, Curve, Diagnostics
from training.data.claims import Claims
from training.data.segments import splits
from training.fitting.task import Fitted, Task
from training.laws.mixture import MixtureLaw
from training.metrics import scores
from training.metrics.balance import check_layers
from training.metrics.censoring_weights import weights_of_known
from training.validation.corrections import mean_corrections
from training.validation.observed import for_layers
from training.validation.tail_figures import tail_figures

_POINTS, _PIT_BINS, _GROUPS = 61, 20, 10
_AVERAGED_RISKS = 2000
_MOST_FACTORS, _MOST_LEVELS = 6, 8


def diagnose(
    fitted: Fitted, served: Distribution, task: Task, calibration: Calibration
) -> Diagnostics:
    """The report's figures for the task's claims. `served` is their distribution as observed."""
    claims, count = task.claims, _parameter_count(fitted)
    with np.errstate(divide="ignore"):
        y = claims.amount[:, None]
        log_likelihood = served.log_density(y)[:, 0]
        capped = np.flatnonzero(claims.censored)
        log_likelihood[capped] = np.log(
            served.take(capped).survival(np.nextafter(y[capped], 0))[:, 0]
        )
    if not claims.are_sizes:
        as_recorded = scores.Forecast.of(served, claims, np.empty(0)).log_density
        log_likelihood = np.where(claims.censored, log_likelihood, as_recorded)
    aic = 2 * count - 2 * float(claims.weight @ log_likelihood)
    basic = Diagnostics(
        rows=len(claims),
        calibration=calibration,
        corrections=mean_corrections(fitted, task),
        parameter_count=count,
        aic=aic if math.isfinite(aic) else None,
    )
    if not (task.quantity.is_money and (single := for_layers(served, claims))):
        return basic
    served, claims = single
    # In bands, estimates of the tail would only repeat the model.
    has_tail = task.claims.band is None
    layers, limited = check_layers(served, claims)
    sizes, weights = _components(fitted, task)
    return basic.model_copy(
        update={
            "survival": _survival(served, claims),
            "tail": tail_figures(served, claims, fitted.tail_index(claims)) if has_tail else None,
            "layers": tuple(layers),
            "limited_means": tuple(limited),
            "component_sizes": sizes,
            "component_weights": weights,
        }
    )


def calibrate(forecast: scores.Forecast, claims: Claims, *, held_out: bool) -> Calibration:
    pit = np.clip(scores.pit(forecast, claims), 1e-15, 1 - 1e-15)
    shares = np.histogram(pit, _PIT_BINS, (0, 1), weights=claims.weight)[0] / claims.weight.sum()
    reach = -special.ndtri(0.5 / len(claims))
    normal = np.linspace(-reach, reach, _POINTS)
    found = np.quantile(pit, special.ndtr(normal), weights=claims.weight, method="inverted_cdf")
    lift, lorenz = _ordering(forecast, claims)
    return Calibration(
        rows=len(claims),
        held_out=held_out,
        pit=tuple(shares),
        qq=_curve(normal, special.ndtri(found), normal),
        lift=lift,
        lorenz=lorenz,
    )


def _curve(points: FloatArray, observed: FloatArray, fitted: FloatArray) -> Curve:
    return Curve(points=tuple(points), observed=tuple(observed), fitted=tuple(fitted))


def _survival(served: Distribution, claims: Claims) -> Curve:
    paid = claims.amount[claims.amount > 0]
    amounts = np.geomspace(paid.min() * 0.999, paid.max() * 0.999, _POINTS)
    # Scaled by those whose side of an amount is known, so that censoring hides no claim.
    known = weights_of_known(claims, amounts) * claims.weight[:, None]
    observed = (known * (claims.amount[:, None] > amounts)).sum(0) / np.maximum(
        known.sum(0), 1e-300
    )
    some = np.random.default_rng(0).permutation(len(claims))[:_AVERAGED_RISKS]
    fitted = np.average(served.take(some).survival(amounts), axis=0, weights=claims.weight[some])
    return _curve(amounts, observed, fitted)


def _ordering(forecast: scores.Forecast, claims: Claims) -> tuple[Curve | None, Curve | None]:
    """The lift and Lorenz curves, where the model has finite means that differ."""
    rate = forecast.mean / claims.exposure
    if not np.isfinite(rate).all() or np.ptp(rate) <= 1e-9 * rate.mean() or not claims.amount.any():
        return None, None
    # Risks that are priced alike go in random order, and not in that of the file.
    shuffled = np.random.default_rng(0).permutation(len(claims))
    order = shuffled[np.argsort(rate[shuffled], kind="stable")]
    size, observed, fitted = (
        np.append(0, np.cumsum((claims.weight * claims.counts * values)[order]))
        for values in (claims.exposure, scores.completed(forecast, claims), forecast.mean)
    )

    def up_to(shares: FloatArray) -> list[FloatArray]:
        return [np.interp(shares * size[-1], size, totals) for totals in (observed, fitted)]

    tenths, shares = np.linspace(0, 1, _GROUPS + 1), np.linspace(0, 1, _POINTS)
    lift = (np.diff(totals) * _GROUPS / size[-1] for totals in up_to(tenths))
    lorenz = (totals / totals[-1] for totals in up_to(shares))
    return _curve(np.arange(1.0, _GROUPS + 1), *lift), _curve(shares, *lorenz)


@torch.no_grad()
def _components(
    fitted: Fitted, task: Task
) -> tuple[tuple[float, ...], tuple[ComponentWeights, ...]]:
    """Typical sizes and weights of the components, for the heaviest mixture that has several."""
    claims = task.claims.take(slice(None, None, 1 + len(task.claims) // 20_000))
    seen = torch.from_numpy(fitted.seen(claims.risks))
    fitted = fitted.body.fitted if fitted.body else fitted
    for at in np.argsort(fitted.weights)[::-1]:
        model = fitted.models[at]
        law, members = model.law(seen).core, model.predictor.members
        if isinstance(law, MixtureLaw) and law.location.shape[1] > members:
            break
    else:
        return (), ()
    # The members start from one mixture, so their components can be matched by position.
    shares, locations = (
        x.numpy().reshape(len(claims), members, -1) for x in (law.log_weight.exp(), law.location)
    )
    sizes = np.exp((shares * locations).sum((0, 1)) / shares.sum((0, 1)))
    weights = shares.sum(1)[:, np.argsort(sizes)] * claims.weight[:, None]
    found = []
    for split in splits(task.schema, claims.risks):
        totals = np.column_stack([split.totals(column) for column in weights.T])
        largest = np.argsort(-totals.sum(1), kind="stable")[:_MOST_LEVELS]
        shown = [at for at in sorted(largest) if totals[at].any()]
        means = totals[shown] / totals[shown].sum(1, keepdims=True)
        levels = tuple(split.labels[at] for at in shown)
        table = ComponentWeights(factor=split.factor, levels=levels, weights=means.tolist())
        found.append((float(np.abs(means - means.mean(0)).sum(1).mean()), table))
    found.sort(key=lambda each: -each[0])
    return tuple(np.sort(sizes)), tuple(table for _, table in found[:_MOST_FACTORS])


def _parameter_count(fitted: Fitted) -> int:
    own = len(fitted.models) - 1 + sum(model.predictor.size for model in fitted.models)
    if fitted.anchor:  # Which has the same derived factors.
        return own + _parameter_count(fitted.anchor)
    return own + (round(fitted.derived.layout.freedom) if fitted.derived else 0)
