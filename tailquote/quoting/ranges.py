"""How far figures move across a model's bootstrap refits, or the draws from its posterior."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.measures import Losses, mean
from lossdist.policy import PolicyTerms
from model_registry.manifest import Manifest, RangeMethod
from model_registry.predictor import Predictor
from tailquote.quoting.figures import Column, Figures, measure
from tailquote.quoting.measures import LAYERS
from tailquote.quoting.prediction import on_basis, policy_terms
from tailquote.quoting.requested import RequestedFigures

_LEFT_OUT = 0.05
# Far out, most draws may give a layer next to no cost, and a ratio to their median means nothing.
_MOST_SPREAD = 100.0
# Risks times figures. Each is held once for every refit or draw.
_CHUNK_FIGURES, _CHUNK_RISKS = 20_000, 512


@dataclass(frozen=True, eq=False)
class Varied:
    """Figures under a version's other models, which are the first axis."""

    samples: FloatArray
    """The figures under each bootstrap refit or, if there are none, each posterior draw."""
    candidates: FloatArray
    """The figures under each of the manifest's `alternatives`, as it was fitted."""

    @classmethod
    def sorting(cls, manifest: Manifest, figures: FloatArray) -> "Varied":
        """Split figures, in the order of `Predictor.variants`, into samples and candidates."""
        draws = tuple(each.draws for each in manifest.alternatives)
        samples, fits = _places(len(manifest.replicate_families), draws)
        return cls(figures[samples], figures[fits])


@lru_cache
def _places(refits: int, draws: tuple[int, ...]) -> tuple[IntArray, IntArray]:
    starts = np.cumsum([refits, *(1 + each for each in draws)])
    samples = np.arange(refits) if refits else np.delete(np.arange(starts[-1]), starts[:-1])
    return samples, starts[:-1]


def range_ends(
    served: FloatArray,
    samples: FloatArray,
    method: RangeMethod | None,
    most: FloatArray | float = math.inf,
) -> FloatArray:
    """The low and the high ends: the 5th and 95th percentiles, widened to hold what is served.

    They are order statistics, since interpolating would fail on an infinite figure. `most` is
    what a figure can't exceed.
    """
    ordered = np.sort(samples, axis=0)
    skipped = max(math.floor(_LEFT_OUT * (len(ordered) + 1) + 1e-9) - 1, 0)
    low, high = ordered[skipped], ordered[-1 - skipped]
    if method == "posterior":
        # The served model may hold networks that the draws lack, so the range also covers the
        # draws' spread about the served figure.
        median = ordered[len(ordered) // 2]
        with np.errstate(all="ignore"):
            below, above = served * (low / median), served * np.minimum(high / median, _MOST_SPREAD)
        # fmin and fmax pass over the NaN of a ratio of two zeros or two infinities.
        low = np.fmin(low, np.where(np.isinf(median), low, below))
        high = np.minimum(np.fmax(high, above), most)
    return np.array([np.minimum(low, served), np.maximum(high, served)])


def ceilings(
    manifest: Manifest, risks: FloatArray, asked: RequestedFigures, columns: Sequence[Column]
) -> FloatArray:
    """The most that each column's figure can be, under any sum insured and policy limit."""
    insured = manifest.feature_schema.sum_insured_position
    layers = [each.point(asked) if each.measure is LAYERS else None for each in columns]
    if insured is None and asked.terms is None:
        return np.array([[each.limit if each else math.inf for each in layers]])
    largest = np.full((1, 1), math.inf) if insured is None else risks[:, [insured]]
    terms = policy_terms(manifest, risks, asked) or PolicyTerms()
    paid = terms.payment(largest)
    return np.hstack(
        [terms.most_to_layer(largest, x.attachment, x.limit) if x else paid for x in layers]
    )


def chunks(risks: int, asked: RequestedFigures) -> list[slice]:
    step = min(max(_CHUNK_FIGURES // (1 + asked.count), 1), _CHUNK_RISKS)
    return [slice(start, start + step) for start in range(0, risks, step)]


def varied_figures(predictor: Predictor, risks: FloatArray, asked: RequestedFigures) -> Varied:
    """The figures that have a range, under the version's other models: (model, risk, column)."""

    def ranged(claims: Distribution) -> FloatArray:
        rows = risks.repeat(len(claims) // len(risks), axis=0) if asked.deductible_share else risks
        terms = policy_terms(predictor.manifest, rows, asked)
        return _ranged(on_basis(claims, asked.given_above, terms), asked).table

    return _varied(predictor, risks, ranged)


def varied_rates(frequency: Predictor, risks: FloatArray) -> FloatArray:
    """A frequency model's mean under each refit or draw: (sample, risk)."""
    parts = [
        _varied(frequency, risks[rows], mean).samples[..., 0]
        for rows in chunks(len(risks), RequestedFigures())
    ]
    return np.concatenate(parts, axis=1)


def taking_turns(frequency: Manifest, count: int) -> IntArray:
    """Which of a frequency model's refits or draws goes with each of `count` of severity."""
    order = np.arange(frequency.range_samples)
    if frequency.range_method == "posterior":
        # Every model's draws come from the same normal deviates, and would move together.
        order = np.random.default_rng(0).permutation(order)
    return np.resize(order, count)


def _ranged(claims: Losses, asked: RequestedFigures) -> Figures:
    points = {x: own for x, own in asked.points.items() if any(f.has_range for f in x.figures)}
    return measure(claims, replace(asked, points=points)).where(lambda each: each.has_range)


def _varied(
    predictor: Predictor, risks: FloatArray, compute: Callable[[Distribution], FloatArray]
) -> Varied:
    parts = [
        compute(each.claims).reshape(len(risks), each.count, -1)
        for each in predictor.variants(risks)
    ]
    figures = np.concatenate(parts, axis=1).transpose(1, 0, 2)
    if np.isnan(figures).any():
        raise DistributionError("One of the figures asked for could not be computed.")
    return Varied.sorting(predictor.manifest, figures)
