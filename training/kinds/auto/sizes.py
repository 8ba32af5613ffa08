"""`auto` for claim sizes: an average over shapes and tails, with networks for an odd body."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from model_registry.manifest import Finding, Selection
from training.fitting.task import Alternative, Body, Fitted, Task
from training.kinds.auto.candidates import draw_counts, record, set_aside
from training.kinds.auto.options import AutoOptions
from training.kinds.auto.pool import CandidatePool, FittedCandidate
from training.kinds.auto.scoring import Chances
from training.kinds.auto.weights import best_only, plausible_weights, stacked_weights
from training.metrics.scores import paired_gap

# A network's score is flattered by stopping on the same rows, and its tail has no prior. A slight
# share is not worth its cost in every quote.
_LEAST_FOR_A_NETWORK, _MOST_FOR_A_NETWORK = 0.2, 0.5


def fit_sizes(task: Task, options: AutoOptions, useful: Collection[str] | None = None) -> Fitted:
    """Fit claim sizes, trying only the networks that were `useful` on much the same claims."""
    pool = CandidatePool(task, options, useful)
    candidates, warnings = pool.fit()
    shapes = _weights(pool, {name: each for name, each in candidates.items() if each.shape})
    weights = _with_network(pool, candidates, shapes)
    body = _body_weights(pool, candidates, weights)
    used = list({**weights, **body})

    fitted = _average(pool, candidates, weights)
    if body:
        fitted = replace(fitted, body=Body(_average(pool, candidates, body), pool.threshold))
    selection = _selection(pool, candidates, weights, body)
    of_members = (x for name in used for x in candidates[name].fitted.warnings)
    return replace(
        fitted,
        selection=selection,
        notes=(
            Finding(code="selection", message=selection.reason),
            *pool.extras.notes,
        ),
        warnings=(*warnings, *dict.fromkeys(x for x in of_members if x.code == "not_converged")),
        alternatives=_alternatives(pool, candidates, weights, shapes),
        refit=lambda other: fit_sizes(other, options, used),
    )


def _weights(pool: CandidatePool, candidates: Mapping[str, FittedCandidate]) -> dict[str, float]:
    losses = np.array([pool.scorer.tail_losses(each.chances) for each in candidates.values()])
    shares = (plausible_weights if pool.options.blend else best_only)(losses, pool.counts)
    return {name: float(x) for name, x in zip(candidates, shares, strict=True) if x}


def _with_network(
    pool: CandidatePool, candidates: Mapping[str, FittedCandidate], shapes: Mapping[str, float]
) -> dict[str, float]:
    """The shapes' weights in the tail, after the mdn has had its share."""
    if not pool.task.schema.features:
        # With no factors it could add nothing to the tail but its seed's luck.
        return dict(shapes)
    # A ddr's far tail is a single lognormal's, which no score on these claims would expose.
    rivals = _weights(pool, {name: each for name, each in candidates.items() if name != "ddr"})
    most = _MOST_FOR_A_NETWORK if pool.options.blend else 1
    network = {name: min(x, most) for name, x in rivals.items() if not candidates[name].shape}
    network = {name: x for name, x in network.items() if x >= _LEAST_FOR_A_NETWORK}
    rest = 1 - sum(network.values())
    return {name: rest * x for name, x in shapes.items() if rest} | network


def _body_weights(
    pool: CandidatePool, candidates: Mapping[str, FittedCandidate], weights: Mapping[str, float]
) -> dict[str, float]:
    """The networks' shares of the body, unless the average describes it clearly better."""
    networks = [name for name, each in candidates.items() if not each.shape]
    if not (networks and pool.options.blend):
        return {}
    tail = Chances(
        np.average([candidates[x].chances.outcome for x in weights], 0, list(weights.values())),
        np.average([candidates[x].chances.below for x in weights], 0, list(weights.values())),
    )
    spliced = np.array([pool.scorer.spliced(candidates[name].chances, tail) for name in networks])
    shares = stacked_weights(spliced, pool.counts)
    gap, error = paired_gap(-np.log(shares @ spliced), -np.log(tail.outcome), pool.counts)
    chosen = {name: float(x) for name, x in zip(networks, shares, strict=True) if x}
    # A network is scored by single members, and its ensemble does better than they do.
    return chosen if gap < error else {}


def _average(
    pool: CandidatePool, candidates: Mapping[str, FittedCandidate], weights: Mapping[str, float]
) -> Fitted:
    """The candidates' blend. The shapes make one model, so their point masses are served once."""
    shapes = {x: weight for name, weight in weights.items() if (x := candidates[name].shape)}
    members = {
        candidates[name].fitted.models[0]: weight
        for name, weight in weights.items()
        if not candidates[name].shape
    }
    if total := sum(shapes.values()):
        shares = [weight / total for weight in shapes.values()]
        average = pool.models.average(list(shapes), shares, both_sides=pool.is_small)
        members = {average: total, **members}
    return Fitted(tuple(members), pool.claims.given_above, tuple(members.values()))


def _alternatives(
    pool: CandidatePool,
    candidates: Mapping[str, FittedCandidate],
    weights: Mapping[str, float],
    shapes: Mapping[str, float],
) -> tuple[Alternative, ...]:
    # A network has no posterior, so the shapes share all the draws.
    draws = dict(zip(shapes, draw_counts(np.array(list(shapes.values()))), strict=True))
    return tuple(
        Alternative(
            name,
            weights.get(name, 0.0),
            _average(pool, candidates, {name: 1.0}),
            pool.models.draws(each.shape, draws[name], both_sides=pool.is_small)
            if each.shape and draws.get(name)
            else None,
        )
        for name, each in candidates.items()
        if name in weights or draws.get(name)
    )


def _selection(
    pool: CandidatePool,
    candidates: Mapping[str, FittedCandidate],
    weights: Mapping[str, float],
    body: Mapping[str, float],
) -> Selection:
    listed = record(
        {name: -np.log(each.chances.outcome) for name, each in candidates.items()},
        {name: pool.scorer.tail_losses(each.chances) for name, each in candidates.items()},
        pool.counts,
        weights,
    )
    reason = f"Averaged {_spell(weights)}, by how well each predicts the largest claims."
    if len(weights) == 1:
        reason = f"Chose {_spell(weights)}, which best predicts the largest claims."
    if body:
        listed = [
            each.model_copy(update={"body_weight": body.get(each.name, 0.0)}) for each in listed
        ]
        typical = pool.threshold.floor + pool.threshold.excess
        reason += (
            f" Below about {float(f'{typical:.3g}'):,.15g} the shape is that of {_spell(body)}."
        )
    failed = {name: why for name, why in pool.failures.items() if name not in candidates}
    return Selection(reason=reason, candidates=(*listed, *set_aside(failed)))


def _spell(weights: Mapping[str, float]) -> str:
    if len(weights) == 1:
        return next(iter(weights))
    ranked = sorted(weights, key=lambda name: -weights[name])
    return ", ".join(f"{name} ({weights[name]:.0%})" for name in ranked)
