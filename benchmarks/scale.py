"""Time and peak memory of `train` and `score` on a large made-up book, and on a tenth of it.

    python benchmarks/scale.py [--claims 1000000] [--risks 5000000] [--only mdn,auto,csv,parquet]

It exits with 1 if a run is over its bound: 4 GB to train, and 2 GB to score.
"""

import argparse
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from running import TAILQUOTE, variables

GIGABYTES = {"train": 4, "score": 2}
# In a process of its own, since a child's peak memory starts from what its parent holds.
WRITE_BOOK = """
import sys
from datetime import date

import polars as pl

from training.data.synthetic import BOOKS

path, rows = sys.argv[1], int(sys.argv[2])
row = pl.int_range(rows)
frame = BOOKS["motor"](rows, 0).frame.with_columns(
    claim_id=pl.format("CLM-{}", row + 2_000_000_000),
    loss_date=(date(2019, 1, 1) + pl.duration(days=row * 7919 % 1826)).cast(pl.String),
)
(frame.write_csv if path.endswith(".csv") else frame.write_parquet)(path)
"""


@dataclass(frozen=True)
class Bench:
    folder: Path

    def book(self, rows: int, form: str = "csv") -> Path:
        path = self.folder / f"{rows}.{form}"
        if not path.exists():
            subprocess.run([sys.executable, "-c", WRITE_BOOK, path, str(rows)], check=True)
        return path

    def run(self, *arguments: object) -> tuple[float, float]:
        """The seconds and peak gigabytes of one command, as Linux counts them."""
        settings = variables(self.folder / "home")
        command, start = [sys.executable, *TAILQUOTE, *map(str, arguments)], time.monotonic()
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, env=settings, stdout=quiet, stderr=quiet) as run:
            _, status, usage = os.wait4(run.pid, 0)
        if status:
            raise SystemExit(f"This failed: {' '.join(command)}")
        return time.monotonic() - start, usage.ru_maxrss * 1024 / 1e9

    def train(self, file: Path, kind: str, name: str) -> tuple[float, float]:
        return self.run("train", file, "--target", "amount", "--name", name, "--model", kind)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--claims", type=int, default=1_000_000)
    parser.add_argument("--risks", type=int, default=5_000_000)
    parser.add_argument("--only", default="mdn,auto,csv,parquet", help="Kinds, and forms of file.")
    asked = parser.parse_args()
    cases, is_over = asked.only.split(","), False
    print("| Command | Rows | File, MB | Seconds | Peak, GB |\n|---|---:|---:|---:|---:|")
    with TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        if {"csv", "parquet"} & set(cases):
            bench.train(bench.book(20_000), "mdn", "scorer")
        for case in cases:
            command = "score" if case in ("csv", "parquet") else "train"
            most = asked.risks if command == "score" else asked.claims
            for rows in (most // 10, most):
                if command == "score":
                    file, out = bench.book(rows, case), bench.folder / f"scored.{case}"
                    seconds, peak = bench.run("score", "scorer", file, "--out", out)
                else:
                    file = bench.book(rows)
                    seconds, peak = bench.train(file, case, case)
                is_over |= peak > GIGABYTES[command]
                size = file.stat().st_size / 1e6
                print(
                    f"| {command}, {case} | {rows:,} | {size:.0f} | {seconds:.0f} | {peak:.2f} |",
                    flush=True,
                )
    sys.exit(is_over)


if __name__ == "__main__":
    main()
