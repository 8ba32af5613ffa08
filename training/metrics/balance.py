"""Fitted against observed totals: for the book, for its segments, and for layers."""

import math
from collections.abc import Sequence

import numpy as np

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from model_registry.diagnostics import LayerCheck
from model_registry.manifest import Balance, Finding, Segment
from riskdata.schema import Schema
from training.data.claims import Claims
from training.data.segments import splits
from training.metrics.layers import LayerCosts, Tower, paid_to_layers
from training.metrics.scores import standard_error

# Totals are out of balance when they differ by more than this share and this many standard errors.
# Segments are many, so chance alone would trip a test as mild as the book's.
_BOOK, _SEGMENT = (0.05, 2.0), (0.15, 3.5)
# Beyond this share the book is out of balance however noisy its claims are.
_REGARDLESS = 0.2
_LEAST_SEGMENT_ROWS, _LEAST_LAYER_CLAIMS = 30, 10
# A layer's own standard error grows with its cost, and so hides a few claims that the model all but
# ruled out. A cost less likely than this under the model is out of balance too.
_BEYOND_CHANCE = 0.002


def row_totals(served: Distribution, claims: Claims) -> tuple[FloatArray, FloatArray, float]:
    """Each row's observed and fitted cost, and what both are limited to if the mean is infinite."""
    limit, fitted = math.inf, measures.mean(served)
    if np.isinf(fitted).any():
        limit = float(claims.amount.max())
        fitted = measures.limited_expected_value(served, limit)[:, 0]
    whole = Tower(np.zeros(1), np.array([limit]))
    return paid_to_layers(served, claims, whole)[:, 0], fitted, limit


def check_balance(served: Distribution, claims: Claims, schema: Schema) -> Balance:
    """Compare observed and fitted totals. `served` is each row's distribution as observed."""
    (observed, fitted, limit), weight = row_totals(served, claims), claims.weight
    error = standard_error(observed, weight) * weight.sum()
    overall = _segment(len(claims), float(weight @ observed), float(weight @ fitted), error, _BOOK)
    if _gap(overall.observed, overall.fitted) > _REGARDLESS:
        overall = overall.model_copy(update={"parts": True})

    # A small segment that happened to have no large claim shows too little spread of its own.
    dispersion = (weight @ np.square(observed - fitted)) / (weight @ np.square(fitted))
    segments = []
    for split in splits(schema, claims.risks):
        own, usual = (
            split.totals(np.square(weight * each)) for each in (observed - fitted, fitted)
        )
        errors = np.sqrt(np.maximum(own, dispersion * usual))
        columns = map(split.totals, (np.ones(len(claims)), weight * observed, weight * fitted))
        for label, rows, actual, expected, error in zip(
            split.labels, *columns, errors, strict=True
        ):
            if rows >= _LEAST_SEGMENT_ROWS:
                segment = _segment(int(rows), actual, expected, error, _SEGMENT)
                segments.append(segment.model_copy(update={"factor": split.factor, "level": label}))
    supplied = float(weight @ (observed - np.minimum(claims.amount, limit)))
    return Balance(
        overall=overall,
        segments=tuple(segments),
        limit=None if math.isinf(limit) else limit,
        modelled_share=round(supplied / overall.observed, 6) if supplied > 0 else 0.0,
    )


def balance_warnings(balance: Balance, layers: Sequence[LayerCheck]) -> list[Finding]:
    warnings, book = [], balance.overall
    if book.parts:
        limited = f", with claims limited to {balance.limit:,.0f}" if balance.limit else ""
        fitted, observed, error = (
            _amount(total / book.rows)
            for total in (book.fitted, book.observed, book.standard_error)
        )
        advice = "Don't price from it before you know why."
        if abs(book.fitted - book.observed) < _BOOK[1] * book.standard_error:
            advice = "In claims this variable, that gap can be chance."
        message = (
            f"The model is out of balance: it predicts {fitted} a row, against "
            f"{observed} ± {error} observed{balance.caveat}{limited}. {advice}"
        )
        warnings.append(Finding(code="out_of_balance", message=message))
    unbalanced = [segment for segment in balance.segments if segment.parts]
    if unbalanced:
        unbalanced.sort(key=lambda segment: -abs(segment.fitted - segment.observed))
        worst = "; ".join(
            f"{each.factor} = {each.level} ({_amount(each.fitted / each.rows)} a row, against "
            f"{_amount(each.observed / each.rows)})"
            for each in unbalanced[:3]
        )
        count = len(unbalanced)
        message = f"Fitted and observed totals part in {count} of the segments, most in: {worst}."
        message += _caveat(balance)
        warnings.append(Finding(code="segments_out_of_balance", message=message))
    return warnings + _layer_warnings(layers, _caveat(balance))


def _caveat(balance: Balance) -> str:
    words = " What is observed is partly the model's own estimate for censored claims."
    return words if balance.modelled_share else ""


def _layer_warnings(layers: Sequence[LayerCheck], caveat: str) -> list[Finding]:
    unbalanced = [
        f"{_amount(each.limit)} xs {_amount(each.attachment)} costs {_amount(each.fitted)}, "
        f"against {_amount(each.observed)} ± {_amount(each.standard_error)} observed"
        for each in layers
        if each.parts
    ]
    message = f"The model misprices layers of these claims: {'; '.join(unbalanced[-3:])}.{caveat}"
    return [Finding(code="layers_out_of_balance", message=message)] if unbalanced else []


def check_layers(served: Distribution, claims: Claims) -> tuple[list[LayerCheck], list[LayerCheck]]:
    """A tower of round layers from nothing to the largest claim, and the means limited to each."""
    tower = Tower.of(claims)
    costs = LayerCosts.of(served, claims, tower)
    layers = []
    for at, layer in enumerate(_checks(costs.observed, costs.fitted, claims, tower)):
        chance = costs.chance(at, claims.weight, reached=layer.claims > 0)
        by_error = layer.claims >= _LEAST_LAYER_CLAIMS and _out_of_balance(
            layer.observed, layer.fitted, layer.standard_error, _SEGMENT
        )
        by_chance = chance < _BEYOND_CHANCE and _gap(layer.observed, layer.fitted) > _SEGMENT[0]
        tested = {
            "expected_claims": float(costs.reach[:, at].sum()),
            "chance": chance,
            "parts": by_error or by_chance,
        }
        layers.append(layer.model_copy(update=tested))
    limited = costs.observed.cumsum(1), costs.fitted.cumsum(1)
    return layers, _checks(*limited, claims, tower.from_the_ground())


def _checks(
    observed: FloatArray, fitted: FloatArray, claims: Claims, tower: Tower
) -> list[LayerCheck]:
    return [
        LayerCheck(
            attachment=start,
            limit=width,
            claims=int((claims.amount > start).sum()),
            observed=claims.average(seen),
            standard_error=standard_error(seen, claims.weight),
            fitted=claims.average(said),
        )
        for start, width, seen, said in zip(
            tower.attachments, tower.limits, observed.T, fitted.T, strict=True
        )
    ]


def _segment(
    rows: int, observed: float, fitted: float, error: float, rule: tuple[float, float]
) -> Segment:
    parts = _out_of_balance(observed, fitted, error, rule)
    return Segment(rows=rows, observed=observed, fitted=fitted, standard_error=error, parts=parts)


def _out_of_balance(
    observed: float, fitted: float, error: float, rule: tuple[float, float]
) -> bool:
    return bool(_gap(observed, fitted) > rule[0] and abs(fitted - observed) > rule[1] * error)


def _gap(observed: float, fitted: float) -> float:
    return abs(fitted / observed - 1) if observed else math.inf


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e15 else f"{value:.3g}"
