"""LightGBM's trees as a module, which is exported as one ONNX `TreeEnsemble` in float64."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from riskdata.schema import Schema
from training.predictors.columns import Columns

if TYPE_CHECKING:
    from lightgbm import Booster

ML_DOMAIN, ML_OPSET = "ai.onnx.ml", 5

# A leaf was chosen for its noise as well as fitted to it, so it counts as this many parameters.
_SELECTION = 2.0


@dataclass(frozen=True, eq=False)
class Forest:
    """Boosted trees, with a table of (tree, leaf) for their values and one for their variances."""

    booster: "Booster"
    roots: list[dict[str, Any]]
    """The trees' roots, as LightGBM dumps them."""
    values: FloatArray
    variances: FloatArray
    freedom: float
    """The effective number of parameters."""

    @classmethod
    def of(cls, booster: "Booster", rate: float) -> "Forest":
        """The forest of a booster with a log-likelihood objective, and the learning rate `rate`.

        A leaf moves `rate` of the way to the mean of its rows. So each of them has that share of
        the leverage that it would have alone, and leverage over information is variance.
        """
        trees = [each for each in booster.dump_model()["tree_info"] if each["num_leaves"] > 1]
        values, variances = np.zeros((2, len(trees), max(each["num_leaves"] for each in trees)))
        roots = [each["tree_structure"] for each in trees]
        for at, root in enumerate(roots):
            for leaf in (node for node in _nodes(root) if "leaf_index" in node):
                values[at, leaf["leaf_index"]] = leaf["leaf_value"]
                gained = 1 / leaf["leaf_weight"] - 1 / root["internal_weight"]
                variances[at, leaf["leaf_index"]] = _SELECTION * rate * gained
        freedom = _SELECTION * rate * sum(each["num_leaves"] - 1 for each in trees)
        return cls(booster, roots, values, variances, freedom)

    def attributes(self, table: FloatArray, inputs: list[int]) -> dict[str, Any]:
        """The attributes of a `TreeEnsemble` that sums `table` from only the booster's `inputs`."""
        lists, splits, weights = defaultdict[str, list[int]](list), list[float](), list[float]()
        for root, leaves in zip(self.roots, table, strict=True):
            forks = [node for node in _nodes(root) if "split_index" in node]
            places = {node["split_index"]: len(splits) + at for at, node in enumerate(forks)}
            lists["tree_roots_i"].append(len(splits))
            for fork in forks:
                splits.append(fork["threshold"])
                lists["nodes_featureids_i"].append(inputs.index(fork["split_feature"]))
                for side, child in (("true", fork["left_child"]), ("false", fork["right_child"])):
                    is_leaf = "leaf_index" in child
                    place = len(weights) if is_leaf else places[child["split_index"]]
                    lists[f"nodes_{side}leafs_i"].append(int(is_leaf))
                    lists[f"nodes_{side}nodeids_i"].append(place)
                    weights += [leaves[child["leaf_index"]]] if is_leaf else []
        return {
            **lists,
            "n_targets_i": 1,
            "nodes_modes_t": torch.zeros(len(splits), dtype=torch.uint8),  # True if at most.
            "nodes_splits_t": torch.tensor(splits, dtype=torch.float64),
            "leaf_targetids_i": [0] * len(weights),
            "leaf_weights_t": torch.tensor(weights, dtype=torch.float64),
        }


class Trees(nn.Module):
    """A module from encoded risks to a column for each forest. The boosters read `offered`."""

    def __init__(self, schema: Schema, offered: Columns, forests: list[Forest]) -> None:
        super().__init__()
        splits = sum(each.booster.feature_importance("split") for each in forests)
        self.forests, self.used = forests, np.flatnonzero(splits).tolist()
        self.columns = Columns(schema, [offered.columns[at] for at in self.used])

    def forward(self, risks: Tensor) -> Tensor:
        return self._sums(risks, [each.values for each in self.forests])

    def variances(self, risks: Tensor) -> Tensor:
        return self._sums(risks, [each.variances for each in self.forests])

    def cells(self, risks: Tensor) -> Tensor:
        """Each risk's cell. Risks alike to the trees share their error, and so do some others."""
        columns: Tensor = self.columns(risks)
        return columns.abs().floor().clamp(max=1e12).sum(1, keepdim=True).long()

    def _sums(self, risks: Tensor, tables: list[FloatArray]) -> Tensor:
        columns = self.columns(risks)
        own = zip(self.forests, tables, strict=True)
        return torch.cat([_Sum.apply(columns, _Leaves(*x, self.used)) for x in own], dim=1)  # type: ignore[no-untyped-call]


@dataclass(frozen=True, eq=False)
class _Leaves:
    forest: Forest
    table: FloatArray
    inputs: list[int]


class _Sum(torch.autograd.Function):
    """The trees' sum. LightGBM finds the leaves, so an export's check compares two libraries."""

    @staticmethod
    def forward(context: Any, columns: Tensor, leaves: _Leaves) -> Tensor:
        booster, trees = leaves.forest.booster, len(leaves.table)
        rows = np.zeros((len(columns), booster.num_feature()))
        rows[:, leaves.inputs] = columns.numpy()
        found = booster.predict(rows, num_iteration=trees, pred_leaf=True, num_threads=1)
        values = leaves.table[np.arange(trees), np.asarray(found).reshape(-1, trees)]
        return torch.from_numpy(values.sum(axis=1, keepdims=True))

    @staticmethod
    def symbolic(graph: Any, columns: Any, leaves: _Leaves) -> Any:
        attributes = leaves.forest.attributes(leaves.table, leaves.inputs)
        sums = graph.op(f"{ML_DOMAIN}::TreeEnsemble", columns, **attributes)
        return sums.setType(columns.type().with_sizes([None, 1]))


def _nodes(root: dict[str, Any]) -> list[dict[str, Any]]:
    """Every node of a tree, the root first."""
    found = [root]
    for node in found:
        found += [node[side] for side in ("left_child", "right_child") if side in node]
    return found
