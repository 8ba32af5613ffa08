"""Fitting and pricing on `aus_bi`, beside the published packages, on one core. Run `make peers`.

python benchmarks/peers.py [--shared FOLDER]
"""

import argparse
import os
import statistics
import subprocess
import sys
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from subprocess import PIPE
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
import torch
from accuracy import load_book, load_scoring
from running import tailquote
from threadpoolctl import threadpool_limits

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.warmup import warm_up
from model_registry.predictor import Predictor
from riskdata.table import Table
from training.config import TrainingConfig, load_config
from training.dataset import prepare_training_set
from training.fitting.task import Task
from training.pipeline import train

HERE = Path(__file__).parent
RISKS, ATTACHMENT, LIMIT = 10_000, 5e4, 2e5
SAME_KIND = {
    "mdn": ("insurance-severity-mdn", "drn-mdn"),
    "drn": ("drn-drn",),
    "flow": ("insurance-nflow",),
}
PRICING_PEERS, ROUNDS = ("insurance-severity", "insurance-distributional"), 5

TimePeer = Callable[[str], float]


@contextmanager
def running_peers(claims: Path) -> Iterator[TimePeer]:
    python = HERE.parent / "build" / "peers" / "bin" / "python"
    command = [python, HERE / "peer_timings.py", claims, *map(str, (RISKS, ATTACHMENT, LIMIT))]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) as process:

        def seconds(step: str) -> float:
            print(step, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    return statistics.median(timeit.repeat(work, number=1, repeat=repeats))


def fit(claims: Table, config: TrainingConfig) -> None:
    """What the peers do too. The export and the checks count in the whole command."""
    options = config.checked_options()
    book = prepare_training_set(claims, config, options)
    config.kind.fit(Task(book.claims, book.schema, config.chosen_family, config.seed), options)


def price_batch(predictor: Predictor, risks: FloatArray) -> None:
    claims = predictor.distribution(risks)
    claims.quantile(0.995)
    measures.layer_cost(claims, ATTACHMENT, LIMIT)


def price_layer(predictor: Predictor, risk: FloatArray) -> None:
    measures.layer_cost(predictor.distribution(risk), ATTACHMENT, LIMIT)


def compare_fits(shared: Path, claims: Path, peer_seconds: TimePeer) -> dict[str, Predictor]:
    scoring, (training, test) = load_scoring(shared), load_book("aus_bi", shared)
    grid, amounts = scoring.thresholds(training.numbers("amount")), test.numbers("amount")
    published = pl.read_csv(shared / "peer_scores.csv").filter(book="aus_bi")
    print("| Kind | Peer | Score | Peer's | Fit, s | Peer's | Times faster | Whole command, s |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    fitted = {}
    for kind in (*SAME_KIND, "cann", "auto"):
        config = load_config(None, {"target": "amount", "model": kind, "holdout": 0})
        fitted[kind] = Predictor(train(training, config))
        if kind not in SAME_KIND:
            continue
        seconds = median_seconds(partial(fit, training, config), 3)
        served = fitted[kind].distribution(fitted[kind].encoder.encode_table(test).matrix)
        score = scoring.binned_log_score(served.cdf(grid), grid, amounts).mean()
        with TemporaryDirectory() as home:
            flags = "--target", "amount", "--name", kind, "--model", kind
            whole = median_seconds(partial(tailquote, Path(home), "train", claims, *flags), 1)
        for peer in SAME_KIND[kind]:
            theirs, its_score = peer_seconds(f"fit {peer}"), published.filter(peer=peer)[0, 2]
            print(
                f"| `{kind}` | {peer} | {score:.4f} | {its_score:.4f} | {seconds:.1f} "
                f"| {theirs:.1f} | {theirs / seconds:.1f} | {whole:.1f} |"
            )
    return fitted


def compare_prices(fitted: dict[str, Predictor], shared: Path, peer_seconds: TimePeer) -> None:
    seen = fitted["mdn"].encoder.encode_table(load_book("aus_bi", shared)[0]).matrix
    risks = np.resize(seen, (RISKS, seen.shape[1]))
    # In turns, since a shared machine's speed drifts.
    rounds = [
        {name: peer_seconds(f"batch {name}") for name in PRICING_PEERS}
        | {
            f"`{kind}`": median_seconds(partial(price_batch, predictor, risks), 5)
            for kind, predictor in reversed(fitted.items())
        }
        for _ in range(ROUNDS)
    ]
    print("\n| Model | µs a risk | Times faster than the faster peer |\n|---|--:|--:|")
    for name in rounds[0]:
        seconds = statistics.median(each[name] for each in rounds)
        ratio = statistics.median(min(map(x.get, PRICING_PEERS)) / x[name] for x in rounds)
        print(f"| {name} | {1e6 * seconds / RISKS:,.1f} | {ratio:.1f} |")
    layer = median_seconds(partial(price_layer, fitted["flow"], risks[:1]), 999)
    peer = peer_seconds("layer insurance-nflow")
    print(
        f"\nOne flow layer: {1e6 * layer:.0f} µs against {peer:.1f} s, {peer / layer:,.0f} times."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    shared = parser.parse_args().shared
    if sys.platform != "linux":
        raise SystemExit("This needs Linux, to keep every library to one core.")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    torch.set_num_threads(1)
    claims = shared / "data" / "aus_bi.train.csv"
    warm_up()
    with running_peers(claims) as peers, threadpool_limits(1):
        compare_prices(compare_fits(shared, claims, peers), shared, peers)


if __name__ == "__main__":
    main()
