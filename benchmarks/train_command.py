"""The whole `train` command with `auto`, in turn with an earlier commit's.

python benchmarks/train_command.py [--against 2a725ba] [--data ../shared/data] [--rounds 3]
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from known_books import BOOKS, draw_amounts, firms
from running import TAILQUOTE, variables

ROOT = Path(__file__).resolve().parents[1]
CLAIMS = 3000


def checkout(commit: str) -> Path:
    """It is kept in `build`, with its compiled kernels."""
    tree = ROOT / "build" / commit
    if not tree.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        tree.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    return tree


def seconds(tree: Path, *arguments: object) -> float:
    with TemporaryDirectory() as home:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tree,
            env=variables(Path(home)) | {"PYTHONPATH": os.fspath(tree)},
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - start


def write_books(folder: Path, real: Path) -> dict[str, Path]:
    rng = np.random.default_rng(0)
    risks = firms(CLAIMS, rng)
    risks.with_columns(amount=draw_amounts(BOOKS[0], risks, rng)).write_csv(folder / "made.csv")
    pl.read_csv(real, infer_schema=False).sample(CLAIMS, seed=0).write_csv(folder / "part.csv")
    return {
        "`aus_bi`": real,
        f"{CLAIMS:,} of its claims": folder / "part.csv",
        f"{CLAIMS:,} made-up claims": folder / "made.csv",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="2a725ba")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    trees = ROOT, checkout(arguments.against)
    for tree in trees:
        seconds(tree, "-m", "compileall", "-q", "app", "model_registry", "riskdata", "training")
        seconds(tree, "-m", "lossdist.warmup")
    print(f"| Book | Seconds | At {arguments.against} | Times faster |\n|---|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        books = write_books(Path(folder), arguments.data.resolve() / "aus_bi.train.csv")
        for name, book in books.items():
            command = (*TAILQUOTE, "train", book, "--target", "amount", "--name", "timed")
            times = [[seconds(tree, *command) for tree in trees] for _ in range(arguments.rounds)]
            ours, theirs = map(statistics.median, zip(*times, strict=True))
            ratio = statistics.median(b / a for a, b in times)
            print(f"| {name} | {ours:.1f} | {theirs:.1f} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
