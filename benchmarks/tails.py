"""How far layer costs are from the truth, and how often their ranges hold it, on made-up books.

python benchmarks/tails.py [--models auto,mdn] [--claims 3000] [--seeds 3]
"""

import argparse
from dataclasses import dataclass

import numpy as np
import polars as pl
from known_books import BOOKS, Effects, Survival, draw_amounts, firms, true_cost
from layer_ranges import layer_ranges

from lossdist.arrays import FloatArray
from model_registry.predictor import Predictor
from riskdata.table import Table
from tailquote.quoting.requested import Layer
from training.config import load_config
from training.pipeline import train

NEW_RISKS, RANGED_RISKS = 2000, 300
# The layers lie between the amounts that these shares of a book's claims exceed.
SHARES = (5e-2, 1e-2, 1e-3, 1e-4)


@dataclass(frozen=True, eq=False)
class Truth:
    risks: pl.DataFrame
    attachments: FloatArray
    limits: FloatArray
    costs: FloatArray
    """(risk, layer)."""

    @classmethod
    def of(cls, book: Survival) -> "Truth":
        risks, amounts = firms(NEW_RISKS, np.random.default_rng(1000)), np.geomspace(1e3, 1e9, 700)
        pooled = book(Effects.of(risks), amounts[None]).mean(axis=0)
        edges = amounts[np.searchsorted(-pooled, np.negative(SHARES))]
        costs = [true_cost(book, risks, *edges[at : at + 2]) for at in range(len(edges) - 1)]
        return cls(risks, edges[:-1], np.diff(edges), np.column_stack(costs))

    def errors(self, costs: FloatArray) -> dict[str, FloatArray]:
        total = self.costs.sum(axis=0)
        ratio = np.log(np.maximum(costs.sum(axis=0) / total, 0.05))
        per_risk = np.abs(costs - self.costs).sum(axis=0) / total
        return {"Per risk": per_risk, "Total": np.abs(ratio), "Bias": ratio}


def burning_cost(claims: pl.DataFrame, truth: Truth) -> dict[str, FloatArray]:
    paid = np.clip(claims["amount"].to_numpy()[:, None] - truth.attachments, 0, truth.limits)
    return truth.errors(np.broadcast_to(paid.mean(axis=0), truth.costs.shape))


def fitted(model: str, claims: pl.DataFrame, truth: Truth) -> dict[str, FloatArray]:
    config = load_config(None, {"target": "amount", "model": model, "holdout": 0})
    predictor = Predictor(train(Table.from_frame(claims, "claims"), config))
    risks = predictor.encoder.encode_table(Table.from_frame(truth.risks, "risks"), "pool").matrix
    costs = predictor.distribution(risks).layers(truth.attachments, truth.limits).expected_loss
    figures = truth.errors(costs)
    if predictor.manifest.range_method:
        layers = list(map(Layer, truth.attachments, truth.limits))
        low, high = layer_ranges(predictor, risks[:RANGED_RISKS], layers)
        true = truth.costs[:RANGED_RISKS]
        figures["Covered"] = ((low <= true) & (true <= high)).mean(axis=0)
        figures["High over low"] = np.median(high / np.maximum(low, 1e-300), axis=0)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", default="auto")
    parser.add_argument("--claims", type=int, default=3000)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()

    results: dict[str, list[dict[str, FloatArray]]] = {}
    for number, book in enumerate(BOOKS):
        truth = Truth.of(book)
        for seed in range(arguments.seeds):
            rng = np.random.default_rng([number, seed])
            claims = firms(arguments.claims, rng)
            claims = claims.with_columns(amount=draw_amounts(book, claims, rng))
            for model in arguments.models.split(","):
                results.setdefault(model, []).append(fitted(model, claims, truth))
            results.setdefault("burning cost", []).append(burning_cost(claims, truth))

    for model, runs in results.items():
        print(model)
        for name in runs[0]:
            average = np.median if name == "High over low" else np.mean
            by_layer = average([run[name] for run in runs], axis=0)
            print(f"  {name}: {', '.join(f'{figure:.2f}' for figure in by_layer)}")


if __name__ == "__main__":
    main()
