"""The relativity of the factors that may only raise a price, or only lower it.

It is their part of an additive model of all the factors, whose posterior mode is kept to the
directions. Trees that keep to them too may then add interactions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lossdist.arrays import BoolArray, FloatArray
from model_registry.manifest import Coefficient
from riskdata.schema import Rule, Schema
from training.data.claims import Claims
from training.fitting.derived.backfitting import Terms, backfit
from training.fitting.derived.boosting import boosting_for
from training.fitting.derived.credibility import Credibility
from training.fitting.derived.nesting import find_hierarchies
from training.fitting.derived.responses import Averages, Counts, LogAmounts, Response
from training.fitting.options import Options
from training.fitting.task import Task
from training.predictors.columns import Column, indicators
from training.predictors.derived.features import spending
from training.predictors.derived.trees import Trees
from training.predictors.stretch import Stretch

_QUANTILES, _EVEN_STEPS = 24, 8
_FAR = 1e9


@dataclass(frozen=True, eq=False)
class Relativity:
    stretch: Stretch
    for_fitting: FloatArray
    """Its log at each row that was fitted, as far as possible without that row's own claim."""
    shift: float
    """The log of what it was divided by, to be 1 for an average risk."""
    terms: Sequence[Coefficient]


@dataclass(frozen=True, eq=False)
class _Scale:
    """One factor's values in rising order, and then any that have no place in it."""

    factor: int
    sign: int
    values: FloatArray
    ordered: int


def fit_directions(
    task: Task, rules: Sequence[Rule], moved: BoolArray, options: Options
) -> Relativity:
    schema, claims, floor = task.schema, task.claims.counted(), task.claims.given_above
    scales = [_scale(schema, rule, claims.risks) for rule in rules]
    hidden = {each.factor for each in scales}
    hierarchies = find_hierarchies(spending(schema, hidden), claims.risks)
    spent = [at for each in hierarchies for at in each.factors]
    terms = Terms.of(spending(schema, spent), claims)
    effects = [terms.along(claims.risks[0], each.factor, each.values) for each in scales]
    steps = [
        x.sign * np.diff(own[: x.ordered], axis=0) for x, own in zip(scales, effects, strict=True)
    ]

    # Trees split on indicators of levels, which have no direction.
    unsplit = [*spent, *(at for at in hidden if schema.features[at].kind == "categorical")]
    signs = {each.factor: each.sign for each in scales if each.factor not in unsplit}
    boosting = boosting_for(spending(schema, unsplit), claims, options, signs) if signs else None
    levels = [Credibility(each, claims.risks) for each in hierarchies]
    response = _response(task, claims, moved)
    fit = backfit(
        response,
        replace(terms, rising=np.vstack(steps)),
        levels,
        boosting,
        task.stage("directions", 0, 0).progress,
    )

    slopes, coefficients = dict[Column, FloatArray](), list[Coefficient]()
    for scale, own in zip(scales, effects, strict=True):
        logs = (own - own[0]) @ np.column_stack([fit.coefficients, fit.error_root])
        # Rounding may have left a step that goes the wrong way by a hair.
        rising = np.maximum.accumulate(scale.sign * logs[: scale.ordered, 0])
        logs[: scale.ordered, 0] = scale.sign * rising
        slopes |= _slopes(schema, scale, logs)
        coefficients += _coefficients(schema, scale, logs)
    stretch = Stretch(schema, list(slopes), np.array([*slopes.values()]), hidden)
    stretch.about = floor
    stretch.centre_on(claims.risks)
    for_fitting, first = stretch.values(claims.risks), claims.risks[:1].copy()
    first[0, [each.factor for each in scales]] = [each.values[0] for each in scales]
    shift = -float(stretch.values(first)[0])
    if boosting and fit.trees:
        stretch.trees = Trees(schema, boosting.inputs, [fit.trees[0]])
        for_fitting = for_fitting + fit.trees[1].for_fitting
    return Relativity(stretch, for_fitting, shift, coefficients)


def _response(task: Task, claims: Claims, moved: BoolArray) -> Response:
    if not task.quantity.is_money:
        return Counts(claims.amount, claims.weight, claims.exposure)
    if claims.count is not None:
        return Averages(claims.amount, claims.weight * (claims.amount > 0), claims.count)
    floor = claims.given_above
    excess = replace(claims, amount=claims.amount - floor, truncation=claims.truncation - floor)
    return LogAmounts.of(excess, moved & (claims.amount > floor * (1 + 1e-9)))


def _scale(schema: Schema, rule: Rule, risks: FloatArray) -> _Scale:
    at = schema.position(rule.factor)
    if (feature := schema.features[at]).kind == "categorical":
        codes = [
            *map(feature.levels.index, rule.levels),
            *[feature.missing_code] * bool(feature.missing_code),
        ]
        return _Scale(at, rule.sign, np.array(codes, np.float64), len(rule.levels))
    seen = risks[~np.isnan(risks[:, at]), at]
    knots = np.unique(np.append(seen, [feature.minimum, feature.maximum]))
    if len(knots) > _QUANTILES + _EVEN_STEPS:
        spaced = np.geomspace if feature.role == "offset" else np.linspace
        inner = spaced(feature.minimum, feature.maximum, _EVEN_STEPS)[1:-1]
        quantiles = np.quantile(seen, np.linspace(0, 1, _QUANTILES + 1)[1:-1], method="nearest")
        knots = np.unique([feature.minimum, *inner, *quantiles, feature.maximum])
    return _Scale(at, rule.sign, np.append(knots, [np.nan] * feature.nullable), len(knots))


def _slopes(schema: Schema, scale: _Scale, logs: FloatArray) -> dict[Column, FloatArray]:
    """The columns that join up these logs at the scale's values, each with its slope."""
    feature, flags = schema.features[scale.factor], indicators(schema, scale.factor)
    if feature.kind == "categorical":
        return {flags[int(code)]: own for code, own in zip(scale.values, logs, strict=True)}
    knots, known = scale.values[: scale.ordered], logs[: scale.ordered]
    places = np.log(knots) if feature.role == "offset" else knots
    rates = np.diff(known, axis=0) / np.diff(places)[:, None]
    if feature.role == "offset":  # It is never clipped, so it goes on at its average slope.
        overall = (known[-1:] - known[:1]) / np.ptp(places)
        knots = np.array([knots[0] / _FAR, *knots, knots[-1] * _FAR])
        rates = np.vstack([overall, rates, overall])
    ramps = (Column(feature.name, scale.factor, None, *ends) for ends in pairwise(knots.tolist()))
    slopes = dict(zip(ramps, rates, strict=True))
    for flag in flags:  # A missing number goes through the ramps as the median.
        slopes[flag] = logs[-1] - [np.interp(feature.median, knots, each) for each in known.T]
    return slopes


def _coefficients(schema: Schema, scale: _Scale, logs: FloatArray) -> list[Coefficient]:
    feature = schema.features[scale.factor]
    return [
        Coefficient(
            parameter="",
            term=f"{feature.name}[{feature.label(value)}]",
            estimate=own[0],
            standard_error=float(np.linalg.norm(own[1:])),
        )
        for value, own in zip(scale.values[1:], logs[1:], strict=True)
    ]
