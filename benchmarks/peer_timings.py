"""Time the published packages. `peers.py` runs this in their own environment.

It reads the name of a step on each line, runs it, and answers with the seconds taken. Each package
runs at its defaults, on standardised and one-hot factors, as for `peer_scores.csv`.
"""

import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path

import drn
import numpy as np
import pandas as pd
import torch
from insurance_distributional import NeuralGaussianMixture
from insurance_nflow import SeverityFlow
from insurance_severity.mdn import MDN

CHUNK = 1000  # The MDN's grids would otherwise take gigabytes.
DRN_FIT = {"epochs": 200, "enable_progress_bar": False, "enable_model_summary": False}


def steps(
    claims: Path, risks: int, attachment: float, limit: float
) -> dict[str, Callable[[], object]]:
    book = pd.read_csv(claims)
    amounts = book.pop("amount").to_numpy(float)
    numbers = book.select_dtypes("number")
    book[numbers.columns] = (numbers - numbers.mean()) / numbers.std()
    factors = pd.get_dummies(book, drop_first=True).to_numpy(float)
    batch = np.array_split(np.resize(factors, (risks, factors.shape[1])), risks // CHUNK)
    scaled = amounts / amounts.mean()
    held, kept = np.split(np.random.default_rng(0).permutation(len(amounts)), [len(amounts) // 5])
    split = factors[kept], scaled[kept], factors[held], scaled[held]

    mdn, gaussians = MDN(random_state=0), NeuralGaussianMixture(log_transform=True, epochs=5)
    flow = SeverityFlow(context_features=factors.shape[1], tail_transform=False)
    gaussians.fit(factors, amounts)  # Only its pricing is timed, which the epochs don't change.

    def price_with_mdn() -> None:
        for claim in map(mdn.predict_distribution, batch):
            claim.quantile(0.995)
            # It has no layer cost. A limit factor takes the same two limited expected values.
            claim.ilf(attachment + limit, attachment)

    def price_with_gaussians() -> None:
        for claim in map(gaussians.predict, batch):
            claim.quantile(0.995)
            claim.price_layer(attachment, limit)

    layer = attachment / amounts.mean(), limit / amounts.mean()
    return {
        "fit insurance-severity-mdn": lambda: mdn.fit(factors, amounts, verbose=False),
        "fit drn-mdn": lambda: drn.MDN().fit(*split, **DRN_FIT),
        "fit drn-drn": lambda: drn.DRN(drn.GLM("gamma").fit(*split[:2])).fit(*split, **DRN_FIT),
        "fit insurance-nflow": lambda: flow.fit(scaled, factors),
        "batch insurance-severity": price_with_mdn,
        "batch insurance-distributional": price_with_gaussians,
        "layer insurance-nflow": lambda: flow.reinsurance_layer(*layer, factors[0]),
    }


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    answers = sys.stdout
    with redirect_stdout(sys.stderr):
        named = steps(Path(sys.argv[1]), int(sys.argv[2]), *map(float, sys.argv[3:5]))
        for line in sys.stdin:
            start = time.perf_counter()
            named[line.strip()]()
            print(time.perf_counter() - start, file=answers, flush=True)
