"""Measure each factor's effect, and the strongest interactions, on the model that is served.

An effect is a partial dependence (Friedman 2001): the same risks are priced in each band.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from model_registry.effects import EffectBand, Effects, FactorEffect, Relativity
from model_registry.manifest import Finding, Interaction
from model_registry.predictor import Predictor
from riskdata.bands import FactorBands, band_starts
from riskdata.schema import FEW_LEVELS, Feature, Schema
from riskdata.text import show
from tailquote.messages import mention
from training.data.claims import Claims
from training.metrics.balance import row_totals
from training.validation.observed import for_totals
from training.validation.served_prices import RISKS, ServedPrices, exposures

_BANDS, _EXTREMES = 24, 8
_MOST_PRICES, _LEAST_RISKS, _RANGED_RISKS = 40_000, 4, 3
_SPREAD = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_PAIRED, _MOST_LISTED = 8, 5
_NOTED, _FALLS = 0.02, 0.9


@dataclass(frozen=True, eq=False)
class _Book:
    predictor: Predictor
    prices: ServedPrices
    claims: Claims
    observed: FloatArray
    fitted: FloatArray
    """Each row's part of the fitted total, as `observed` has its part of the observed one."""


def measure_effects(
    predictor: Predictor,
    served: Distribution,
    claims: Claims,
    credibility: Mapping[str, FloatArray],
) -> Effects:
    """The effects. `served` is for `claims` as observed, and `credibility` is by code."""
    schema, is_money = predictor.manifest.feature_schema, not predictor.manifest.family.is_count
    prices = ServedPrices.of(predictor.distribution, claims, is_money=is_money)
    totals = for_totals(served, claims)
    observed, fitted, _ = row_totals(served, totals)
    scale = claims.counts.sum() / totals.weight.sum() * totals.weight
    book = _Book(predictor, prices, claims, scale * observed, scale * fitted)
    found = [
        _effect(book, at, credibility.get(feature.name))
        for at, feature in enumerate(schema.features)
        if schema.is_rated(feature) and not np.isnan(claims.risks[:, at]).all()
    ]
    found.sort(key=lambda each: -each.importance)
    paired = [each.factor for each in found[:_MOST_PAIRED] if each.importance > 1e-6]
    pairs = sorted(_interactions(prices, schema, paired), key=lambda each: -each.strength)
    attachment, limit = prices.layer or (None, None)
    return Effects(
        factors=tuple(found),
        interactions=tuple(each for each in pairs[:_MOST_LISTED] if each.strength > _NOTED / 4),
        risks=RISKS,
        attachment=attachment,
        limit=limit,
        mean_limited_to=None if math.isinf(prices.mean_limit) else prices.mean_limit,
    )


def effect_notes(effects: Effects) -> Iterator[Finding]:
    named = [f"{x.factor} (±{x.importance:.0%})" for x in effects.factors if x.importance >= _NOTED]
    if effects.factors:
        message = f"The mean varies with {', '.join(named)}."
        yield Finding(
            code="scale", message=message if named else f"No factor moves the mean by {_NOTED:.0%}."
        )


def effect_warnings(effects: Effects, schema: Schema) -> Iterator[Finding]:
    for each in (each for each in effects.factors if each.factor == schema.sum_insured):
        means = np.array([band.mean.value for band in each.bands])
        shares = means / np.maximum.accumulate(means)
        if shares[low := int(shares.argmin())] < _FALLS:
            peak = each.bands[int(means[:low].argmax())]
            message = (
                f"The mean claim falls by {1 - shares[low]:.0%} as {show(each.factor)} rises from "
                f"{peak.priced_at} to {each.bands[low].priced_at}, so more cover costs less. To "
                f"rule that out, give {mention('increasing', [each.factor])}."
            )
            yield Finding(code="falls_with_sum_insured", message=message)


def _effect(book: _Book, at: int, credibility: FloatArray | None) -> FactorEffect:
    schema = book.predictor.manifest.feature_schema
    feature, column = schema.features[at], book.claims.risks[:, at]
    split, values = _bands(feature, column)
    rows, exposure = map(split.totals, (np.ones(len(column)), exposures(book.claims)))
    stated = [x.levels for x in schema.rules if x.factor == feature.name and x.levels]
    order = np.array([*map(split.labels.index, stated[0])] if stated else [], np.int64)
    kept = np.append(order, np.setdiff1d(np.flatnonzero(rows), order))
    count = int(np.clip(_MOST_PRICES // len(kept), _LEAST_RISKS, RISKS))
    figures, base = book.prices.along(at, values[kept], count), int(exposure[kept].argmax())
    ratios = figures / np.maximum(figures[base], 1e-300)
    logs = np.log(ratios[:, 0])
    variance = np.average(
        (logs - np.average(logs, weights=exposure[kept])) ** 2, weights=exposure[kept]
    )

    shown, spread = np.arange(len(kept)), np.empty(0)
    if is_many := len(kept) > FEW_LEVELS:
        shown = np.argsort(logs, kind="stable")[np.r_[:_EXTREMES, -_EXTREMES:0]]
        spread = np.quantile(ratios[:, 0], _SPREAD, weights=exposure[kept], method="inverted_cdf")
    ends = _range_ends(book, at, values[kept[shown]], values[kept[base]])
    gaps = book.observed - book.fitted
    dispersion = gaps @ gaps / (book.fitted @ book.fitted)
    variances = np.maximum(split.totals(gaps**2), dispersion * split.totals(book.fitted**2))
    observed, fitted, bands = split.totals(book.observed), split.totals(book.fitted), []
    for place, (own, band) in enumerate(zip(shown, kept[shown], strict=True)):
        mean, *layer = (
            Relativity(value=x, **{end: x * ends[end][place, k] for end in ends})
            for k, x in enumerate(ratios[own])
        )
        bands.append(
            EffectBand(
                label=split.labels[band],
                priced_at=feature.label(values[band]),
                rows=int(rows[band]),
                exposure=exposure[band],
                observed=observed[band],
                fitted=fitted[band],
                standard_error=math.sqrt(variances[band]),
                mean=mean,
                layer=layer[0] if layer and figures[base, 1] > 1e-300 else None,
                credibility=None if credibility is None else credibility[band],
            )
        )
    return FactorEffect(
        factor=feature.name,
        importance=math.sqrt(variance),
        base=split.labels[kept[base]],
        is_ordered=not is_many and (feature.kind == "numeric" or bool(stated)),
        bands=tuple(bands),
        levels=len(kept) if is_many else None,
        spread=tuple(spread),
    )


def _bands(feature: Feature, column: FloatArray) -> tuple[FactorBands, FloatArray]:
    """The rows by band, and the value that stands for each: a level's code, or the median."""
    if feature.kind == "categorical":
        split = FactorBands(feature.name, list(feature.labels), column.astype(np.int64))
        return split, np.arange(len(feature.labels), dtype=np.float64)
    split = FactorBands.of_numbers(feature.name, column, band_starts(column, _BANDS), feature.label)
    sizes: IntArray = np.bincount(split.groups, minlength=len(split.labels))
    middles = np.minimum(np.cumsum(sizes) - sizes + sizes // 2, len(column) - 1)
    return split, np.sort(column)[middles]


def _range_ends(book: _Book, at: int, values: FloatArray, base: float) -> dict[str, FloatArray]:
    """What takes each relativity to the `low` and `high` ends of its range, if it has one."""
    manifest, every = book.predictor.manifest, np.append(values, base)
    with suppress(DistributionError), np.errstate(all="ignore"):
        variants = book.predictor.variants(book.prices.varied(at, every, _RANGED_RISKS))
        refits = len(manifest.replicate_families)
        samples = [
            book.prices.figures(x.claims)
            .reshape(len(every), _RANGED_RISKS, x.count, -1)
            .mean(axis=1)
            for x in variants[: refits or None]
        ]
        if manifest.range_method:
            drawn = np.concatenate([x if refits else x[:, 1:] for x in samples], axis=1)
            low, middle, high = np.quantile(drawn[:-1] / drawn[-1], [0.05, 0.5, 0.95], axis=1)
            ends = {"low": low / middle, "high": high / middle}
            return ends if np.isfinite([*ends.values()]).all() else {}
    return {}


def _interactions(
    prices: ServedPrices, schema: Schema, names: Sequence[str]
) -> Iterator[Interaction]:
    """Each pair's strength, from how one factor's effect changes when the other does."""
    others = np.roll(prices.risks, 1, axis=0)

    def logs(*changed: str) -> FloatArray:
        risks, columns = prices.risks.copy(), [*map(schema.position, changed)]
        risks[:, columns] = others[:, columns]
        return np.log(prices.means(prices.distribution(risks)))

    neither, alone = logs(), {name: logs(name) for name in names}
    for first, second in combinations(names, 2):
        contrast = logs(first, second) - alone[first] - alone[second] + neither
        yield Interaction(first=first, second=second, strength=np.sqrt(np.mean(contrast**2)) / 2)
