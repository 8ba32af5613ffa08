"""Pairs of factors that a network combines, read from its weights (Tsang, Cheng and Liu 2018)."""

from itertools import combinations

import torch

from model_registry.manifest import Interaction
from training.fitting.model import TorchModel
from training.fitting.task import Task
from training.predictors.network import Network

_MOST_PAIRS = 20


@torch.no_grad()
def rank_interactions(model: TorchModel, task: Task) -> tuple[Interaction, ...]:
    """Rank pairs by the weaker factor in each first-layer unit, times that unit's influence."""
    network, risks = model.predictor, task.claims.risks
    assert isinstance(network, Network)
    first, *rest = network.layers()
    influence = network.last[..., :1].abs()
    for weight in reversed(rest):
        influence = weight.abs() @ influence
    inputs = network.inputs(torch.from_numpy(risks[:: 1 + len(risks) // 2000]))

    # A factor enters through several columns, so its weight in a unit is how far it moves it.
    sway = {}
    for factor in sorted({column.factor for column in network.columns.columns}):
        own = [at for at, column in enumerate(network.columns.columns) if column.factor == factor]
        sway[task.schema.features[factor].name] = (inputs[:, own] @ first[:, own]).std(1)
    strengths = {
        (a, b): float((influence[..., 0] * torch.minimum(sway[a], sway[b])).sum())
        for a, b in combinations(sway, 2)
    }
    strongest = max(strengths.values(), default=0.0)
    if not strongest:
        return ()
    ranked = sorted(strengths.items(), key=lambda item: -item[1])[:_MOST_PAIRS]
    return tuple(Interaction(first=a, second=b, strength=s / strongest) for (a, b), s in ranked)
