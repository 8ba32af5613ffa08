"""How often a layer's bootstrap range holds its true cost, on made-up books.

python benchmarks/coverage.py [--seeds 20] [--rows 3000] [--processes 2]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from lossdist.arrays import FloatArray
from lossdist.measures import layer_cost
from model_registry.predictor import Predictor
from riskdata.table import Table
from tailquote.quoting.ranges import range_ends
from training.config import load_config
from training.data.synthetic import BOOKS
from training.pipeline import train

REFITS, NEW_RISKS = 19, 300
MODELS = {"mdn with a tail": ("mdn", {"tail": True}), "spliced": ("spliced", {})}
# For each book, a working layer and one that few of its claims reach: (attachment, limit).
LAYERS = {"water": [(5e4, 2e5), (2.5e5, 2.5e5)], "motor": [(2.5e5, 7.5e5), (2e6, 3e6)]}


def trial(model: str, book: str, seed: int, rows: int) -> FloatArray:
    """For each layer: the share of risks covered, whether their total is, and its high over low."""
    (kind, options), new = MODELS[model], BOOKS[book](NEW_RISKS, 1000 + seed)
    settings = {"model": kind, "options": options, "seed": seed, "holdout": 0, "bootstrap": REFITS}
    with threadpool_limits(1):
        table = Table.from_frame(BOOKS[book](rows, seed).frame, book)
        predictor = Predictor(train(table, load_config(None, {"target": "amount", **settings})))
    risks = predictor.encoder.encode_table(Table.from_frame(new.frame, "new")).matrix
    every = [
        new.truth,
        predictor.distribution(risks),
        *(each.distribution(risks) for each in predictor.replicates),
    ]
    costs = np.array(
        [layer_cost(each, *zip(*LAYERS[book], strict=True)).expected_loss for each in every]
    )

    def holds(true: float, fitted: float, *refits: float) -> tuple[bool, float]:
        low, high = range_ends(np.array(fitted), np.array(refits), "bootstrap").tolist()
        return low <= true <= high, high / low

    return np.array(
        [
            (np.mean([holds(*risk)[0] for risk in layer]), *holds(*layer.sum(axis=0)))
            for layer in costs.T
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--rows", type=int, default=3000)
    parser.add_argument("--processes", type=int, default=2)
    arguments = parser.parse_args()
    seeds = range(arguments.seeds)
    print("| Model | Book | Layer | Risks covered | Totals covered | A total's high over low |")
    print("|---|---|---|--:|--:|--:|")
    with ProcessPoolExecutor(arguments.processes, mp_context=get_context("spawn")) as pool:
        futures = {
            (model, book): [pool.submit(trial, model, book, seed, arguments.rows) for seed in seeds]
            for model in MODELS
            for book in LAYERS
        }
        for (model, book), own in futures.items():
            results = np.array([future.result() for future in own]).transpose(1, 2, 0)
            for (attachment, limit), (risks, totals, widths) in zip(
                LAYERS[book], results, strict=True
            ):
                layer = f"{limit / 1e3:,.0f}k xs {attachment / 1e3:,.0f}k"
                covered = f"{risks.mean():.0%} | {totals.sum():.0f} of {len(seeds)}"
                print(
                    f"| {model} | {book} | {layer} | {covered} | {np.median(widths):.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
