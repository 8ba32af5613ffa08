"""What the manifest says of derived factors."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from model_registry.manifest import Finding
from riskdata.text import show
from training.fitting.derived.backfitting import FittedLevels
from training.fitting.derived.nesting import Hierarchy
from training.fitting.task import Task
from training.predictors.columns import Columns
from training.predictors.derived.features import SCALE
from training.predictors.derived.trees import Forest

_MOST_NAMED = 3


def levels_note(hierarchy: Hierarchy, fits: Mapping[str, FittedLevels], task: Task) -> Finding:
    own, *parents = hierarchy.tiers
    feature = task.schema.features[own.factor]
    assert feature.kind == "categorical"
    found = [
        f"{tier.name if tier.factor == own.factor else show(tier.name)} ({tier.size:,} groups)"
        for tier in parents
    ]
    found += map(show, hierarchy.also_within)
    message = f"{show(own.name)} has {len(feature.levels):,} levels"
    message += f", which nest in {_listed(found)}." if found else "."
    if hierarchy.place:
        axes = [show(task.schema.features[at].name) for at in hierarchy.place.factors.tolist()]
        message += f" Its neighbours are found by {_listed(axes)}."
    if fits:
        moved = _listed([_moved(aspect, task) for aspect in fits])
        message += f" Each level is shrunk by its credibility. The claims show effects on {moved}."
    else:
        message += " The claims show no difference between them, so all have one price."
    return Finding(code="credibility", message=message)


def interactions_note(forests: Mapping[str, Forest], inputs: Columns, task: Task) -> Finding:
    names = [task.schema.features[column.factor].name for column in inputs.columns]
    sentences = []
    for aspect, forest in forests.items():
        gains = Counter[tuple[str, ...]]()
        for root in forest.roots:
            _add_gains(root, (), names, gains)
        strongest = [" by ".join(path) for path, _ in gains.most_common(_MOST_NAMED)]
        sentences.append(
            f"Held-out rows support {len(forest.roots)} trees on {_moved(aspect, task)}"
            + (f"; they gain most from {_listed(strongest)}." if strongest else ".")
        )
    return Finding(code="interactions", message=" ".join(sentences))


def _add_gains(
    node: dict[str, Any], above: tuple[str, ...], names: list[str], gains: Counter[tuple[str, ...]]
) -> None:
    """Add each split's gain to the factors that lead to it, if they are several."""
    if "split_index" in node:
        path = tuple(sorted({*above, names[node["split_feature"]]}))
        if len(path) > 1:
            gains[path] += node["split_gain"]
        for side in ("left_child", "right_child"):
            _add_gains(node[side], path, names, gains)


def _moved(aspect: str, task: Task) -> str:
    if aspect == SCALE:
        return "the scale" if task.quantity.is_money else "the frequency"
    return f"the {aspect}"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
