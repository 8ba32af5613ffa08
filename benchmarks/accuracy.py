"""Every kind on every book, scored on test rows beside the published packages.

python benchmarks/accuracy.py [--books A,B] [--models "A;B"] [--shared FOLDER]
"""

import argparse
import importlib.util
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from types import ModuleType

import numpy as np
import polars as pl
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from lossdist.families.mixture import Mixture
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoder
from riskdata.files.read import read_table
from riskdata.table import Table
from training.config import load_config
from training.data import synthetic as generated
from training.dataset import prepare_training_set
from training.kinds.table import KINDS
from training.pipeline import train

REAL = ("aus_bi", "be_mtpl", "fr_mpl", "fr_mtpl2", "wi_property")
MADE_UP = ("water", "motor")
MADE_UP_ROWS = 20_000, 5_000

Fit = Callable[[Table, Table], Distribution]


def ours(kind: str, family: str | None = None, **options: object) -> Fit:
    def fit(training: Table, test: Table) -> Distribution:
        settings = {"target": "amount", "model": kind, "family": family, "options": options}
        # Holding out changes what `auto` chooses on, and for other kinds only adds scores.
        settings |= {} if kind == "auto" else {"holdout": 0}
        predictor = Predictor(train(training, load_config(None, settings)))
        return predictor.distribution(predictor.encoder.encode_table(test, "pool").matrix)

    return fit


def boosted_gamma(training: Table, test: Table) -> Distribution:
    """scikit-learn's trees for the mean, with one shape fitted to the rows that they stop on."""
    book = prepare_training_set(training, load_config(None, {"target": "amount"}))
    levels = [feature.kind == "categorical" for feature in book.schema.features] or None
    order = np.random.default_rng(0).permutation(len(book.claims))
    held, kept = (book.claims.take(rows) for rows in np.split(order, [len(order) // 5]))
    trees = HistGradientBoostingRegressor(
        loss="gamma",
        learning_rate=0.05,
        max_iter=1000,
        early_stopping=True,
        categorical_features=levels,
        random_state=0,
    ).fit(kept.risks, kept.amount, X_val=held.risks, y_val=held.amount)
    shape = stats.gamma.fit(held.amount / trees.predict(held.risks), floc=0)[0]
    means = trees.predict(Encoder(book.schema).encode_table(test, "pool").matrix)
    return Mixture("gamma", 1).distribution(
        np.column_stack(np.broadcast_arrays(1, shape, means / shape))
    )


MODELS: dict[str, Fit] = {kind: ours(kind) for kind in reversed(KINDS)} | {
    "lognormal glm": ours("glm", "lognormal"),
    "mdn of 3": ours("mdn", components=3),
    "mdn of 3, energy": ours("mdn", components=3, energy_weight=0.5),
    "mdn of 5": ours("mdn", components=5),
    "mdn of 5, energy": ours("mdn", components=5, energy_weight=0.5),
    "gamma gam": ours("glm", splines=5),
    "plain network": ours("cann", formula="1"),
    "boosted gamma": boosted_gamma,
}


@dataclass(frozen=True)
class Result:
    binned: float
    crps: float
    mean_ratio: float
    seconds: float


def load_scoring(shared: Path) -> ModuleType:
    """The very functions that scored the peers."""
    spec = importlib.util.spec_from_file_location("score", shared / "score.py")
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def load_book(name: str, shared: Path) -> tuple[Table, Table]:
    if name in REAL:
        training, test = (
            read_table(shared / "data" / f"{name}.{part}.csv") for part in ("train", "test")
        )
    else:
        frames = (generated.BOOKS[name](rows, seed).frame for seed, rows in enumerate(MADE_UP_ROWS))
        training, test = (Table.from_frame(frame, name) for frame in frames)
    return training, test


def run(model: str, book: str, shared: Path) -> Result:
    scoring, (training, test) = load_scoring(shared), load_book(book, shared)
    with threadpool_limits(1):
        started = time.perf_counter()
        served = MODELS[model](training, test)
        seconds = time.perf_counter() - started
    grid, amounts = scoring.thresholds(training.numbers("amount")), test.numbers("amount")
    cdf: FloatArray = served.cdf(grid)
    return Result(
        scoring.binned_log_score(cdf, grid, amounts).mean(),
        scoring.log_crps(cdf, grid, amounts).mean(),
        measures.mean(served).mean() / training.numbers("amount").mean(),
        seconds,
    )


def print_table(title: str, books: list[str], rows: dict[str, list[str]]) -> None:
    print(f"\n### {title}\n\n| Model | {' | '.join(books)} |\n|---|{'--:|' * len(books)}")
    for model, cells in rows.items():
        print(f"| {model} | {' | '.join(cells)} |")


def peer_rows(shared: Path, books: list[str], column: str) -> dict[str, list[str]]:
    peers = pl.read_csv(shared / "peer_scores.csv")
    rows = {}
    for label, pattern in [
        ("peer", ""),
        ("peer mdn", "mdn|negmm"),
        *((f"peer {k}", f"{k}$") for k in ("drn", "flow", "cann")),
    ]:
        best = dict(
            peers.filter(pl.col("peer").str.contains(pattern))
            .group_by("book")
            .agg(pl.min(column))
            .rows()
        )
        rows[f"*best {label}*"] = [
            "" if best.get(book) is None else f"*{best[book]:.4f}*" for book in books
        ]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", default=",".join(REAL + MADE_UP))
    parser.add_argument("--models", default=";".join(MODELS), help="separated by semicolons")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    arguments = parser.parse_args()
    books, models, shared = (
        arguments.books.split(","),
        arguments.models.split(";"),
        arguments.shared,
    )

    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        futures = {
            model: [pool.submit(run, model, book, shared) for book in books] for model in models
        }
        results = {model: [future.result() for future in own] for model, own in futures.items()}

    def cells(field: str, form: str) -> dict[str, list[str]]:
        return {
            model: [format(getattr(each, field), form) for each in own]
            for model, own in results.items()
        }

    print_table(
        "Binned log score",
        books,
        cells("binned", ".4f") | peer_rows(shared, books, "binned_log_score"),
    )
    print_table("Log CRPS", books, cells("crps", ".4f") | peer_rows(shared, books, "log_crps"))
    print_table(
        "Mean predicted for test rows, over the training mean", books, cells("mean_ratio", ".2f")
    )
    print_table("Seconds, with other fits running beside", books, cells("seconds", ".1f"))


if __name__ == "__main__":
    main()
