"""Fit the default model to many varied, ordinary books, and list those that it fails on.

python benchmarks/sweep.py [--books 200] [--first 0]
"""

import argparse
from typing import Any

import numpy as np
import polars as pl
from known_books import BOOKS, draw_amounts, firms
from layer_ranges import layer_ranges

from lossdist import measures
from model_registry.predictor import Predictor
from riskdata.table import Table
from tailquote.errors import TailquoteError
from tailquote.quoting.requested import Layer
from training.config import load_config
from training.pipeline import train

# Every book has a mean. One this far from the claims' own is listed.
MOST_MEAN_RATIO = 3.0


def ordinary_book(seed: int) -> tuple[pl.DataFrame, dict[str, Any], list[str]]:
    """Claims, the settings to train them with, and what is special about them."""
    rng = np.random.default_rng([seed, 12])
    rows, book = int(np.exp(rng.uniform(np.log(25), np.log(4000)))), BOOKS[seed % len(BOOKS)]
    traits, settings = [book.__name__], dict[str, Any]()

    def has(trait: str, chance: float) -> bool:
        if found := rng.random() < chance:
            traits.append(trait)
        return found

    listing = has("listing", 0.2)
    frame = firms(rows * (5 if listing else 1), rng)
    unit = 10.0 ** rng.integers(-4, 3)
    amount = draw_amounts(book, frame, rng) * unit
    factors = rng.permutation(frame.columns)[: rng.integers(9) if rows >= 80 else 0]
    frame = frame.select(pl.Series("row", range(len(frame))), *factors.tolist())
    if rows >= 80 and has("rounded", 0.2):
        amount = np.ceil(amount / (100 * unit)) * 100 * unit
    if rows >= 80 and not listing and has("fixed amounts", 0.25):
        amount = np.where(rng.random(rows) < 0.2, rng.choice([750, 1400], rows) * unit, amount)
    if rows >= 80 and not listing and has("nil claims", 0.2):
        amount = amount * (rng.random(rows) > 0.3)
    if len(factors) and has("missing values", 0.25):
        known = pl.Series(rng.random(len(frame)) > 0.1)
        frame = frame.with_columns(pl.when(known).then(pl.col(factors[0])))
    if len(factors) and has("many levels", 0.15):
        frame = frame.with_columns(
            district=np.char.add("d", rng.zipf(1.3, len(frame)).clip(max=60).astype(str))
        )
    if rows >= 80 and has("dates", 0.15):
        days = np.datetime64("2012-01-01") + rng.integers(3650, size=len(frame))
        frame, settings["schema"] = frame.with_columns(date=days), {"dates": ["date"]}
    if has("weights", 0.15):
        frame, settings["weight"] = frame.with_columns(w=rng.uniform(0.5, 2, len(frame))), "w"
    floor = np.full(len(frame), np.quantile(amount, 0.8) if listing else 0.0)
    if rows >= 80 and "nil claims" not in traits and not listing and has("deductibles", 0.2):
        floor = rng.choice(np.quantile(amount, [0.05, 0.2, 0.4]), rows)
    if has("limits", 0.2):
        limit = rng.choice(np.quantile(amount[amount > floor], [0.9, 0.98, 1]), len(frame))
        frame, settings["censored"] = frame.with_columns(capped=amount > limit), "capped"
        amount = np.minimum(amount, limit)
    frame = frame.with_columns(amount=amount).drop("row")
    if floor.any():
        frame, settings["truncation"] = frame.with_columns(floor=floor), "floor"
        frame = frame.filter(amount > floor)
    return frame, settings, [f"{len(frame)} claims", f"{len(factors)} factors", *traits]


def mean_ratio(frame: pl.DataFrame, settings: dict[str, Any]) -> float | str:
    """The fitted mean over the claims' own, or why the fit failed."""
    table = Table.from_frame(frame, "claims")
    try:
        predictor = Predictor(train(table, load_config(None, {"target": "amount", **settings})))
        risks = predictor.encoder.encode_table(table).matrix[:200]
        top = float(frame["amount"].to_numpy().max())
        ends = layer_ranges(predictor, risks[:20], [Layer(top / 2, top)])
    except TailquoteError as error:
        return str(error)
    if not np.isfinite(ends).all():
        return "A layer's range is not finite."
    balance = predictor.manifest.balance
    assert balance is not None
    if not np.isfinite(measures.mean(predictor.distribution(risks))).all():
        return "The mean is infinite."
    return balance.overall.fitted / balance.overall.observed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    arguments, failed, far = parser.parse_args(), 0, 0
    for seed in range(arguments.first, arguments.first + arguments.books):
        frame, settings, traits = ordinary_book(seed)
        result = mean_ratio(frame, settings)
        if isinstance(result, str):
            failed += 1
        elif not 1 / MOST_MEAN_RATIO < result < MOST_MEAN_RATIO:
            far, result = far + 1, f"The mean is {result:.2f} times that of the claims."
        else:
            continue
        print(f"Book {seed} ({', '.join(traits)}): {result}", flush=True)
    print(f"Of {arguments.books} books, {failed} failed, and {far} have a mean far out.")
    raise SystemExit(bool(failed))


if __name__ == "__main__":
    main()
