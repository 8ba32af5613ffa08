"""Prices against the truth on an insurer's whole book, beside LightGBM and LightGBMLSS.

python benchmarks/whole_book.py sizes [--rows 200000] [--models auto,lightgbm,lightgbmlss]
python benchmarks/whole_book.py counts [--rows 1000000] [--models auto,lightgbm]
python benchmarks/whole_book.py faint [--rows 3000] [--seeds 4]
"""

import argparse
import time

import boosted_peers
import numpy as np
import polars as pl
from household_books import FAINT_BOOKS, LARGE_BOOKS, Book, frequencies, homes
from layer_ranges import layer_ranges

from lossdist import measures
from lossdist.arrays import FloatArray
from model_registry.predictor import Predictor
from riskdata.table import Table
from tailquote.quoting.ranges import range_ends, varied_rates
from tailquote.quoting.requested import Layer
from training.config import load_config
from training.pipeline import train

NEW_RISKS, RANGED_RISKS = 4000, 500
PEERS = {"lightgbm": boosted_peers.lightgbm_sizes, "lightgbmlss": boosted_peers.lightgbmlss_sizes}
USUAL_ROWS = {"sizes": 200_000, "counts": 1_000_000, "faint": 3000}


def fit(book: pl.DataFrame, new: pl.DataFrame, **settings: object) -> tuple[Predictor, FloatArray]:
    config = load_config(None, {"holdout": 0, "options": {"credibility": True}} | settings)
    predictor = Predictor(train(Table.from_frame(book, "book"), config))
    return predictor, predictor.encoder.encode_table(Table.from_frame(new, "new"), "pool").matrix


def costs(survival: boosted_peers.Survival, layers: FloatArray) -> FloatArray:
    """(risk, layer), for each layer's lower and upper end."""
    grids = [np.geomspace(low, high, 1 + int(60 * np.log(high / low))) for low, high in layers]
    return np.column_stack([np.trapezoid(survival(each[None]), each) for each in grids])


def errors(found: FloatArray, true: FloatArray) -> FloatArray:
    return np.abs(found - true).sum(axis=0) / true.sum(axis=0)


def sizes(book: Book, rows: int, seed: int, models: list[str]) -> dict[str, list[float]]:
    """By model: the errors, CPU seconds, and the shares of true costs that its ranges hold."""
    rng, new = np.random.default_rng([seed, rows]), homes(NEW_RISKS, np.random.default_rng(7))
    claims, amounts = book.draw(homes(rows, rng), rng), np.geomspace(1e2, 1e8, 500)
    pooled = book.survival(new, amounts[None]).mean(axis=0)
    a, b, c, top = amounts[np.searchsorted(-pooled, [-5e-2, -1e-2, -1e-3, -1e-4])]
    layers = np.array([(1, top), (a, b), (b, c)])
    true, starts, widths = (
        costs(lambda y: book.survival(new, y), layers),
        *np.diff(layers, prepend=0).T,
    )

    results = {}
    for model in models:
        began, held = time.process_time(), np.full(len(layers), np.nan)
        if model in PEERS:
            found = costs(PEERS[model](claims, book.shown(new)), layers)
        else:
            predictor, risks = fit(claims, book.shown(new), target="amount", model=model)
            found = predictor.distribution(risks).layers(starts, widths).expected_loss
        seconds = time.process_time() - began
        if model not in PEERS and predictor.manifest.range_method:
            asked = list(map(Layer, starts, widths))
            low, high = layer_ranges(predictor, risks[:RANGED_RISKS], asked)
            held = ((low <= true[:RANGED_RISKS]) & (true[:RANGED_RISKS] <= high)).mean(axis=0)
        results[model] = [*errors(found, true), seconds, *held]
    return results


def counts(rows: int, seed: int, models: list[str]) -> dict[str, list[float]]:
    rng, new = np.random.default_rng([seed, rows]), homes(NEW_RISKS, np.random.default_rng(7))
    policies, years = homes(rows, rng), rng.uniform(0.05, 1.5, rows).clip(max=1).round(3)
    shown, true = LARGE_BOOKS["places"].shown, frequencies(new)
    book = shown(policies).with_columns(
        years=years, claims=rng.poisson(years * frequencies(policies))
    )
    settings, results = {"target": "claims", "exposure": "years", "family": "poisson"}, {}
    for model in models:
        began, held = time.process_time(), np.nan
        if model == "lightgbm":
            found = boosted_peers.lightgbm_counts(book, shown(new))
        else:
            predictor, risks = fit(book, shown(new), model=model, **settings)
            found = measures.mean(predictor.distribution(risks))
        seconds = time.process_time() - began
        if model != "lightgbm" and predictor.manifest.range_method:
            low, high = range_ends(found, varied_rates(predictor, risks), "posterior")
            held = ((low <= true) & (true <= high)).mean()
        results[model] = [errors(found, true), seconds, held]
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=USUAL_ROWS)
    parser.add_argument("--rows", type=int)
    parser.add_argument("--models", default="auto")
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    rows, models = arguments.rows or USUAL_ROWS[arguments.what], arguments.models.split(",")

    print("Errors, CPU seconds, and the shares of true costs that 90% ranges hold.")
    books = {"sizes": LARGE_BOOKS, "faint": FAINT_BOOKS, "counts": {"counts": None}}[arguments.what]
    every = []
    for name, book in books.items():
        runs = [
            sizes(book, rows, seed, models) if book else counts(rows, seed, models)
            for seed in range(arguments.seeds)
        ]
        show(name, runs)
        every += runs
    show("mean", every)


def show(name: str, runs: list[dict[str, list[float]]]) -> None:
    for model in runs[0]:
        figures = np.mean([run[model] for run in runs], axis=0)
        print(f"{name:9} {model:12}", *(f"{each:7.3f}" for each in figures), flush=True)


if __name__ == "__main__":
    main()
