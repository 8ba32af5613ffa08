"""How near each model's cost of 200k xs 50k is to the truth, on made-up escape-of-water books.

python benchmarks/layer_recovery.py [--models auto,glm] [--seeds 5] [--rows 50000]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from lossdist.measures import layer_cost
from model_registry.predictor import Predictor
from riskdata.table import Table
from training.config import load_config
from training.data.synthetic import escape_of_water
from training.pipeline import train

ATTACHMENT, LIMIT, NEW_RISKS = 50_000, 200_000, 20_000


def errors(kind: str, seed: int, rows: int) -> tuple[float, float, float]:
    """Relative errors: the mean for a new risk, of their total, and of the book's burning cost."""
    book, new = escape_of_water(rows, seed), escape_of_water(NEW_RISKS, 1000 + seed)
    config = load_config(None, {"target": "amount", "model": kind, "seed": seed})
    with threadpool_limits(1):
        predictor = Predictor(train(Table.from_frame(book.frame, "water"), config))
    served = predictor.distribution(
        predictor.encoder.encode_table(Table.from_frame(new.frame, "new")).matrix
    )
    fitted, true, of_book = (
        layer_cost(each, ATTACHMENT, LIMIT).expected_loss
        for each in (served, new.truth, book.truth)
    )
    burnt = np.clip(book.frame["amount"].to_numpy() - ATTACHMENT, 0, LIMIT)
    return (
        np.abs(fitted / true - 1).mean(),
        fitted.sum() / true.sum() - 1,
        burnt.sum() / of_book.sum() - 1,
    )


def cells(by_seed: np.ndarray, form: str) -> str:
    return f"{np.abs(by_seed).mean():.1%} | {', '.join(format(each, form) for each in by_seed)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", default="auto,glm")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--rows", type=int, default=50_000)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        futures = {
            kind: [
                pool.submit(errors, kind, seed, arguments.rows) for seed in range(arguments.seeds)
            ]
            for kind in arguments.models.split(",")
        }
        print("| Model | Mean error for a risk | By seed | Mean error of the total | By seed |")
        print("|---|--:|---|--:|---|")
        for kind, own in futures.items():
            each, total, burnt = np.array([future.result() for future in own]).T
            print(f"| {kind} | {cells(each, '.1%')} | {cells(total, '+.1%')} |")
    print(f"| *burning cost* | | | {cells(burnt, '+.1%')} |")


if __name__ == "__main__":
    main()
