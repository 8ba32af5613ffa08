"""The yearly rate of each date factor, and how firmly the claims fix it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from model_registry.manifest import Finding, Trend
from riskdata.schema import NumericFeature, Schema
from riskdata.text import show
from tailquote.messages import mention
from training.data.claims import Claims
from training.errors import TrainingError
from training.fitting.bayes.designed_claims import DesignedClaims
from training.fitting.bayes.likelihood import weighted_gram
from training.fitting.bayes.posterior import Effect, Posterior
from training.fitting.bayes.scale import fit_scale
from training.fitting.bayes.shapes import BURR, ShapeFitter
from training.fitting.task import Fitted, Task
from training.predictors.groups import Form
from training.validation.served_prices import ServedPrices
from training.validation.trend_growth import Growth

# With a larger standard error, the claims can't tell ordinary inflation, 5% a year, from none.
_LOOSE = 0.025
# A listing's error itself rests on a guess at the tail's shape, so more is asked of it.
_LOOSE_IN_A_LISTING = 0.015
# A rate this many standard errors from zero is identified, however large they are.
_CLEAR = 4.0
_MOST_ERROR = 1.0
# How far the rate beyond the data may be from that within it, besides two standard errors.
_DRIFT = 0.25
_DATES, _CURVED = 13, 0.05


@dataclass(frozen=True)
class _Estimate:
    """An estimate of the log of a year's growth."""

    rate: float
    error: float


def measure_trends(fitted: Fitted, task: Task) -> tuple[Trend, ...]:
    """The fitted model's trend in each date. Errors come from regressions on the same claims."""
    dates = {
        at: feature
        for at, feature in enumerate(task.schema.features)
        if feature.kind == "numeric" and feature.unit == "date"
    }
    if not dates:
        return ()
    if fitted.unstretched:
        task, fitted = fitted.unstretched, replace(fitted, stretches=(), sum_insured=None)
    claims = replace(task.claims, risks=fitted.seen(task.claims.risks))
    if fitted.derived:
        task = replace(task, schema=fitted.derived.layout.schema)
        fitted = replace(fitted, derived=None)
    if task.quantity.is_money:
        at_mass = ~claims.continuous(fitted.fixed_amounts)
        claims = claims.take((claims.amount > 0) & ~at_mass)
    task = replace(task, claims=claims.counted())
    regressions = _regressions(task)
    return tuple(
        _trend(
            feature,
            Growth.of(fitted, claims, at),
            [x for each in regressions if (x := _estimate(each, at, task))],
            _LOOSE_IN_A_LISTING if claims.truncation.any() else _LOOSE,
        )
        for at, feature in dates.items()
        if not np.isnan(claims.risks[:, at]).all()
    )


def as_quoted(trend: Trend, prices: ServedPrices, claims: Claims, schema: Schema) -> Trend:
    """The trend, with its rates measured on the mean that the served graph gives."""
    at = schema.position(trend.factor)
    dates = claims.risks[~np.isnan(claims.risks[:, at]), at]
    first, last = dates.min(), dates.max()
    if first == last:
        return trend
    grid, before = np.linspace(first, last, _DATES), max(last - 1, first)
    logs = np.log(prices.along(at, np.append(grid, before))[:, 0])
    rate = float(np.polyfit(dates - last, np.interp(dates, grid, logs[:-1]), 1)[0])
    latest = (logs[-2] - logs[-1]) / (last - before)
    is_listing = bool(claims.given_above)
    found = {"listed_rate" if is_listing else "rate": math.expm1(rate)}
    if abs(latest - rate) > max(_CURVED, _DRIFT * abs(rate)):
        found["latest_rate"] = math.expm1(latest)
    if trend.projected_rate is not None and not is_listing:
        now, later = prices.along(at, np.array([last, last + 1]))[:, 0]
        found["projected_rate"] = later / now - 1
    return trend.model_copy(update=found)


def trend_warnings(trends: Sequence[Trend], claims: Claims) -> list[Finding]:
    why = "They are too few, or span too few years."
    if claims.truncation.any():
        why = "Above a threshold, inflation shows in the number of claims more than in their size."
    curved = [
        Finding(
            code="curved_trend",
            message=f"The trend in {show(each.factor)} is {each.in_words}. The latest prices, and "
            "any projection, start from the end of that curve, which rests on the last claims "
            f"alone. See the report's chart, or state the inflation with {mention('index')}.",
        )
        for each in trends
        if each.latest_rate is not None
    ]
    return curved + [
        Finding(
            code="unidentified_trend",
            message=f"These claims can't identify the trend in {show(each.factor)}, which is "
            f"{each.in_words}. {why} Prices by date may be far out. Index the claims to one "
            "year's money instead, and train with no trend.",
        )
        for each in trends
        if not each.identified
    ]


def _trend(
    feature: NumericFeature, growth: Growth, estimates: Sequence[_Estimate], loose: float
) -> Trend:
    rate, error = growth.within_data(), _MOST_ERROR
    identified = bool(estimates) and all(
        each.error < max(loose, abs(each.rate) / _CLEAR) for each in estimates
    )
    if estimates:
        # A kind that uses the claims less well than the regression strays from it, and the two
        # variances add (Hausman 1978).
        gap = min(abs(rate - each.rate) for each in estimates)
        error = min(math.hypot(max(each.error for each in estimates), gap), _MOST_ERROR)
    beyond = growth.beyond_data(feature.minimum, feature.maximum, 2 * error + _DRIFT * abs(rate))
    return Trend(
        factor=feature.name,
        rate=math.expm1(rate),
        standard_error=max(math.exp(rate), 1) * error,
        identified=identified,
        projected_rate=None if beyond is None else math.expm1(beyond),
    )


def _regressions(task: Task) -> list[Posterior]:
    """A lognormal or Poisson fit. A listing adds a Burr, whose power tail can hide any scale."""
    claims = task.claims
    try:
        scale = fit_scale(task)
        if not claims.truncation.any():
            return [scale.posterior]
        fitter = ShapeFitter(claims, scale, scale.relativities(claims.risks))
        return [scale.posterior, fitter.fit(BURR)]
    except (TrainingError, np.linalg.LinAlgError):
        return []


def _estimate(posterior: Posterior, factor: int, task: Task) -> _Estimate | None:
    for effect in posterior.effects:
        if effect.group.form is Form.TREND and effect.group.factors == (factor,):
            break
    else:
        return None
    assert effect.coefficients is not None
    # What the claims say alone, with the prior taken back out.
    precision = max(posterior.errors(effect).item() ** -2 - 1 / effect.variance, _MOST_ERROR**-2)
    variance = 1 / precision
    if not task.quantity.is_money:
        variance = max(variance, _sandwich_variance(posterior, effect, task.claims))
    return _Estimate(effect.coefficients.item(), math.sqrt(variance))


def _sandwich_variance(posterior: Posterior, trend: Effect, counts: Claims) -> float:
    """The variance of a Poisson regression's trend, with overdispersed counts (White 1982)."""
    others = [each.group for each in posterior.effects if each is not trend]
    terms = DesignedClaims(counts, posterior.design).terms([trend.group, *others], intercept=True)
    residuals = posterior.row_scores[:, 0]
    information = weighted_gram(terms, counts.weight * np.maximum(counts.amount - residuals, 0))
    moves = np.linalg.pinv(information, hermitian=True)[1].astype(np.float32) @ terms * residuals
    return float(counts.weight @ moves**2)
