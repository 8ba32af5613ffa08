"""How far a price can be trusted: its range, each candidate's own, and the claims behind it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lossdist.measures import layer_cost
from model_registry.experience import TrainingClaims
from model_registry.manifest import Manifest
from model_registry.predictor import Predictor
from tailquote.messages import mention
from tailquote.quoting.warnings import QuoteWarning

# Evidence prices 500 risks and is the same for every quote, so a version keeps its latest layers'.
_LAYERS_KEPT = 256
_EVIDENCE = WeakKeyDictionary[Predictor, "dict[Cover, LayerEvidence | None]"]()

NO_BOOTSTRAP = QuoteWarning(
    "no_bootstrap",
    f"This version has no ranges. Train it with {mention('model', 'auto')}, or with "
    f"{mention('bootstrap', 19)}.",
)


@dataclass(frozen=True)
class Range:
    """A range from the 5th to the 95th percentile of posterior draws or bootstrap refits, or wider.

    An end that is infinite is null.
    """

    low: float | None
    high: float | None


class Cover(NamedTuple):
    """A layer on claims that are inflated, and from the ground up."""

    attachment: float
    limit: float
    inflation: float
    given_above: float | None


@dataclass(frozen=True)
class LayerEvidence:
    """A layer on the training book, per claim. It is about that book, and not the risk quoted."""

    claims: int
    """Training claims that reached the layer."""
    censored_claims: int
    """Training claims capped below the top of the layer. With any, the burning cost is too low."""
    burning_cost: float
    model_cost: float | None


@dataclass(frozen=True)
class CandidateCost:
    """A layer's cost under one of `auto`'s candidates alone. It is null if it is infinite."""

    name: str
    weight: float
    """The candidate's share of the tail. One with none may still have draws in the range."""
    expected_loss: float | None


def candidate_costs(manifest: Manifest, costs: Sequence[float]) -> list[CandidateCost]:
    """A layer's cost under each candidate, with the heaviest weight first."""
    found = [
        CandidateCost(each.name, each.weight, cost if cost < math.inf else None)
        for each, cost in zip(manifest.alternatives, costs, strict=True)
    ]
    return sorted(found, key=lambda each: -each.weight)


def no_ranges(manifest: Manifest) -> QuoteWarning:
    """Why a version has no ranges at all."""
    if manifest.curve:
        return QuoteWarning(
            NO_BOOTSTRAP.code, "A stated curve rests on no data, so it has no ranges."
        )
    return NO_BOOTSTRAP


def no_range(error: Exception) -> QuoteWarning:
    return QuoteWarning(
        "no_range",
        "There are no ranges, since one of the model's refits or draws can't price this request. "
        f"The price is far from certain. {error}",
    )


def layer_evidence(predictor: Predictor, cover: Cover) -> LayerEvidence | None:
    """What the cover would have cost on the training claims. None if none is `given_above`."""
    if predictor.training_claims is None:
        return None
    kept = _EVIDENCE.setdefault(predictor, {})
    try:
        return kept[cover]
    except KeyError:
        if len(kept) >= _LAYERS_KEPT:
            kept.clear()
        return kept.setdefault(cover, _evidence(predictor.training_claims, cover))


def has_evidence(predictor: Predictor, cover: Cover) -> bool:
    """Whether `layer_evidence` has this cover's result to hand."""
    return cover in _EVIDENCE.get(predictor, ())


def _evidence(training: TrainingClaims, cover: Cover) -> LayerEvidence | None:
    attachment, limit, inflation, given_above = cover
    floor = -1.0 if given_above is None else given_above
    counted, amounts = training.amounts > floor, training.amounts * inflation
    if not counted.any():
        return None
    if limit == 0:
        return LayerEvidence(0, 0, 0.0, 0.0)
    paid = np.clip(amounts - attachment, 0, limit)
    chances = training.risks.survival(floor)[:, 0]
    seen = np.flatnonzero(chances > 1e-300)
    above = training.risks.take(seen).given(lower=floor)
    costs = layer_cost(above, attachment / inflation, limit / inflation).expected_loss[:, 0]
    model_cost = inflation * float(costs @ chances[seen] / max(chances.sum(), 1e-300))
    return LayerEvidence(
        int(training.counts[counted & (paid > 0)].sum()),
        int(training.censored[counted & (paid < limit)].sum()),
        float(np.average(paid[counted], weights=training.weights[counted])),
        model_cost,
    )


def beyond_data(manifest: Manifest, attachments: Iterable[float]) -> QuoteWarning | None:
    """A warning if a layer attaches above the largest training claim.

    The attachments are on the claims as the model saw them: ground-up, before inflation.
    """
    largest = manifest.known_up_to
    if max(attachments, default=-math.inf) < largest:
        return None
    if manifest.curve:
        return partly_beyond_data(manifest)
    return QuoteWarning(
        "beyond_data",
        f"No claim in the training data exceeded {largest:,.15g}. The cost of a layer above that "
        "is the model's assumption about the tail, and may be far too low.",
    )


def partly_beyond_data(manifest: Manifest) -> QuoteWarning:
    if manifest.curve:
        end = manifest.known_up_to
        message = f"The curve ends at {end:,.15g}, so cover above that is priced at zero."
        return QuoteWarning("beyond_curve", message)
    return QuoteWarning(
        "partly_beyond_data",
        f"Cover above {manifest.data.largest:,.15g}, the largest training claim, is priced on the "
        "model's assumption about the tail.",
    )


def uncounted_claims(threshold: float | None, attachment: float) -> QuoteWarning | None:
    """A warning if claims below the threshold, which are not counted, could reach a layer.

    The attachment is on ground-up claims, before inflation.
    """
    if threshold is None or attachment >= threshold:
        return None
    return QuoteWarning(
        "uncounted_claims",
        f"Only claims above {threshold:,.15g}, before inflation, are counted. Smaller ones would "
        "also reach the cover priced here, so its annual cost is too low.",
    )
