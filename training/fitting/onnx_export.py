"""Export a fit to ONNX, and prove that the graph is the fit before anyone can publish it."""

import io
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.families.composite import Family
from model_registry.errors import CorruptBundleError
from model_registry.predictor import INPUT, OUTPUT, Graph
from training.errors import ExportError
from training.fitting.task import Fitted
from training.predictors.derived.trees import ML_DOMAIN, ML_OPSET, Trees

_CHECKED_ROWS, _PRICED_ROWS = 2000, 200
_TOLERANCE = 1e-8
# The exporter keeps its state in globals.
_EXPORTING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Exported:
    """A fit as serving sees it."""

    family: Family
    content: bytes
    graph: Graph

    def distribution(self, risks: FloatArray) -> Distribution:
        return self.family.distribution(self.graph.run(risks))


class _Parameters(nn.Module):
    def __init__(self, fitted: Fitted) -> None:
        super().__init__()
        self.fitted = fitted
        self._registered = nn.ModuleList(fitted.modules)

    def forward(self, risks: Tensor) -> Tensor:
        return self.fitted.parameters(risks)


def export(fitted: Fitted, risks: FloatArray) -> Exported:
    """Export `fitted` and check it on `risks`, which are real, encoded rows."""
    family = fitted.family
    checked = checked_graph(_Parameters(fitted), risks, lambda rows: [family.distribution(rows)])
    return Exported(family, *checked)


def checked_graph(
    module: nn.Module,
    risks: FloatArray,
    distributions: Callable[[FloatArray], Sequence[Distribution]],
) -> tuple[bytes, Graph]:
    """The graph of `module`, once it matches it on `risks` and its `distributions` give prices."""
    module, sample = module.eval(), _sample(risks)
    content = to_onnx(module, sample[:3])
    with torch.no_grad():
        expected = module(torch.from_numpy(sample)).numpy()
    try:
        graph = Graph(content)
        _compare(graph.run(sample), expected)
        _compare(graph.run(sample[-1:]), expected[-1:])
        priced = distributions(graph.run(sample[:: 1 + len(sample) // _PRICED_ROWS]))
    except (CorruptBundleError, DistributionError) as error:
        raise ExportError(
            f"The fitted model is not valid, and was not published. {error}"
        ) from None
    for claims in priced:
        _require_prices(claims)
    return content, graph


@torch.no_grad()
def check_prices(fitted: Fitted, risks: FloatArray) -> None:
    """Refuse a fit that `export` would, without the cost of making its graph."""
    sample = _sample(risks[:: 1 + len(risks) // 50_000], _PRICED_ROWS)
    _require_prices(fitted.family.distribution(fitted.parameters(torch.from_numpy(sample)).numpy()))


def _require_prices(claims: Distribution) -> None:
    if np.isnan(measures.mean(claims)).any() or not np.isfinite(claims.quantile(0.995)).all():
        raise ExportError("The fitted model can't price its own claims, and was not published.")


def to_onnx(module: nn.Module, example: FloatArray) -> bytes:
    buffer, has_trees = io.BytesIO(), any(isinstance(each, Trees) for each in module.modules())
    with _EXPORTING, warnings.catch_warnings(), torch.no_grad():
        # The tracing exporter takes a fifth of the time of its successor, and writes no paths of
        # the training machine into the graph. What it warns of, the checks in `export` test.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            module,
            (torch.from_numpy(example),),
            buffer,  # type: ignore[arg-type]
            dynamo=False,
            opset_version=18,
            custom_opsets={ML_DOMAIN: ML_OPSET} if has_trees else None,
            input_names=[INPUT],
            output_names=[OUTPUT],
            dynamic_axes={INPUT: {0: "risk"}, OUTPUT: {0: "risk"}},
        )
    return buffer.getvalue()


def _sample(risks: FloatArray, rows: int = _CHECKED_ROWS) -> FloatArray:
    """Rows from all through the book, and those where a factor is at an extreme or missing."""
    spread = np.linspace(0, len(risks) - 1, min(len(risks), rows)).astype(int)
    filled = np.nan_to_num(risks)
    edges = [filled.argmin(axis=0), filled.argmax(axis=0), np.isnan(risks).argmax(axis=0)]
    return np.take(risks, np.concatenate([spread, *edges]), axis=0)


def _compare(served: FloatArray, expected: FloatArray) -> None:
    if not (np.isfinite(served).all() and np.isfinite(expected).all()):
        raise ExportError(
            "The fitted model gives parameters that are not finite, and was not published."
        )
    same = served.shape == expected.shape and np.allclose(served, expected, _TOLERANCE, 1e-10)
    if not same:
        raise ExportError("The ONNX graph does not match the fitted model, and was not published.")
