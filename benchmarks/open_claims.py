"""Layer costs from claims that are still open, against their true final cost.

python benchmarks/open_claims.py [--claims 6000] [--seeds 6] [--listing]
"""

import argparse
import os
import tempfile
import time
import warnings
from itertools import pairwise

import numpy as np
import polars as pl
from moving_books import AGES, BOOKS, LAST_YEAR, history

import tailquote

ROWS = {"claim_id": "claim", "valued": "valued"}
DEVELOPED = ROWS | {"date": "loss_date", "open": "status", "develop": True}


def costs(amounts, layers):
    return np.array([np.clip(amounts - x.attachment, 0, x.limit).mean() for x in layers])


def fitted(rows, layers, **settings):
    """Each layer's cost, the ends of its range, and the seconds of CPU that the fit took."""
    start = time.process_time()
    model = tailquote.train(rows, target="incurred", name="trial", features=[], **settings)
    seconds, quoted = time.process_time() - start, model.quote(layers=layers, uncertainty=True)
    ends = ("expected_loss", "expected_loss_low", "expected_loss_high")
    return *([quoted[x][0] for x in quoted.columns if x.endswith(end)] for end in ends), seconds


def whole_book(book, claims, seed, truth, layers):
    rows, _, final = history(book, claims, seed)
    true = costs(truth, layers)
    cost, low, high, seconds = fitted(rows, layers, **DEVELOPED)
    reported, _, _, plain_seconds = fitted(rows, layers, **ROWS)
    return {
        "developed": np.log(cost / true),
        "as reported": np.log(reported / true),
        "final costs": np.log(costs(final, layers) / true),
        "in range": (low <= true) & (true <= high),
        "time": np.full(len(layers), seconds / plain_seconds),
    }


def listing(book, claims, seed, truth, layers):
    """A year's cost from the largest 2% of claims, against what the same years finally cost."""
    above = float(f"{np.quantile(truth, 0.98):.2g}")
    rows, _, final = history(book, claims, seed, above)
    years = pl.DataFrame({"year": LAST_YEAR - np.arange(AGES), "premium": 1e7})
    terms = {"amount": "incurred", "years": years, "layers": layers, "threshold": above}
    burnt = tailquote.burn(rows, **terms, **DEVELOPED)
    reported = tailquote.burn(rows, **terms, **ROWS, date="loss_date")
    each = fitted(rows, layers, truncation=above, **DEVELOPED)[0]
    true = costs(final, layers) * claims / AGES
    return {
        "burn": np.log([x.expected_loss for x in burnt.layers] / true),
        "model": np.log(burnt.count.expected_claims * np.array(each) / true),
        "burn as reported": np.log([x.expected_loss for x in reported.layers] / true),
        "final costs": np.log(costs(final, layers) / costs(truth, layers)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--claims", type=int, default=6_000)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--listing", action="store_true")
    given = parser.parse_args()
    levels = (0.99, 0.998, 0.9997) if given.listing else (0.9, 0.99, 0.999)
    found = []
    for book in BOOKS:
        truth = book(1_000_000, np.random.default_rng(99))[0][:, -1]
        ends = np.quantile(truth, levels).round()
        layers = [tailquote.Layer(low, high - low) for low, high in pairwise(ends)]
        for seed in range(given.seeds):
            measure = listing if given.listing else whole_book
            figures = measure(book, given.claims, [seed, BOOKS.index(book)], truth, layers)
            found += [
                {"book": book.__name__, "what": what, "layer": at + 1, "value": float(value)}
                for what, values in figures.items()
                for at, value in enumerate(values)
            ]
    frame = pl.DataFrame(found)
    with pl.Config(tbl_rows=-1, float_precision=2):
        means = pl.col("value").mean().alias("mean"), pl.col("value").abs().mean().alias("error")
        print(frame.group_by("what", "layer", maintain_order=True).agg(*means))
        print(frame.pivot("book", index=["what", "layer"], aggregate_function="mean"))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"TAILQUOTE_HOME": home, "TAILQUOTE_DATABASE_URL": ""}
        main()
