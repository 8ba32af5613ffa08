"""Single quotes over HTTP, beside an empty route in the same run. Needs wrk.

python benchmarks/serving.py [--data ../shared/data] [--seconds 1] [--rounds 11] [--home FOLDER]
                             [--parts rates,trees,journal,ranges,footprint,interference]
"""

import argparse
import json
import shutil
import statistics
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import polars as pl
from household_books import LARGE_BOOKS, homes
from running import TAILQUOTE, Server, serving, tailquote

KINDS = ("mdn", "cann", "drn", "flow")
ASKED = {
    "quantiles": [0.5, 0.95, 0.995],
    "tvar": [0.99],
    "layers": [{"attachment": 5e4, "limit": 2e5}, {"attachment": 2.5e5, "limit": 7.5e5}],
}
SCRIPT = """
local requests, turn = {}, 0
function init(arguments)
  wrk.headers["Content-Type"] = "application/json"
  wrk.headers["Authorization"] = arguments[2] and "Bearer " .. arguments[2]
  for body in io.lines(arguments[1]) do
    requests[#requests + 1] = wrk.format("POST", nil, nil, body)
  end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
function done(summary, latency)
  local errors = summary.errors
  print(summary.requests, summary.duration, latency:percentile(50), latency:percentile(99),
        latency.max, errors.status + errors.read + errors.write + errors.timeout)
end
"""


@dataclass(frozen=True)
class Load:
    quotes: int
    rate: float
    median_ms: float
    p99_ms: float
    slowest_ms: float


@dataclass(frozen=True)
class Bench:
    folder: Path
    seconds: int
    bodies: str = "bodies"

    def write(self, risks: list[object], asked: dict[str, object]) -> None:
        (self.folder / "quotes.lua").write_text(SCRIPT)
        lines = (json.dumps({"risk": risk, **asked}) for risk in risks)
        (self.folder / self.bodies).write_text("\n".join(lines))

    def load(self, server: Server, model: str, connections: int, key: str = "") -> Load:
        command = ["wrk", "-t1", f"-c{connections}", f"-d{self.seconds}s", "-s", "quotes.lua"]
        command += [
            f"{server.url}/v1/models/{model}/quote",
            "--",
            self.bodies,
            *([key] if key else []),
        ]
        report = subprocess.run(command, cwd=self.folder, capture_output=True, check=True).stdout
        quotes, duration, *latencies, errors = map(float, report.splitlines()[-1].split())
        if errors:
            raise SystemExit(f"{errors:.0f} quotes from {model} failed.")
        return Load(int(quotes), 1e6 * quotes / duration, *(each / 1e3 for each in latencies))

    def beside(self, server: Server, work: Callable[[], object]) -> Load:
        done = threading.Event()

        def keep_working() -> None:
            while not done.is_set():
                work()

        thread = threading.Thread(target=keep_working)
        thread.start()
        try:
            return self.load(server, "mdn", 1)
        finally:
            done.set()
            thread.join()


def compare(bench: Bench, rounds: int, empty: Server, cases: dict[str, tuple[Server, str]]) -> None:
    print("| Model | Quotes a second | Of the empty route | p99, ms | Over the empty route's |")
    print("|---|--:|--:|--:|--:|")
    for model, (server, key) in cases.items():
        rows = []
        for _ in range(rounds):
            rates = [bench.load(each, model, 16, key).rate for each in (server, empty)]
            waits = [bench.load(each, model, 1, key).p99_ms for each in (server, empty)]
            rows.append((rates[0], rates[0] / rates[1], waits[0], waits[0] / waits[1]))
        rate, share, wait, ratio = map(statistics.median, zip(*rows, strict=True))
        name = f"`{model}`{', with a key' * bool(key)}"
        print(f"| {name} | {rate:,.0f} | {share:.0%} | {wait:.2f} | {ratio:.2f} |", flush=True)


def footprint(bench: Bench, server: Server) -> None:
    for kind in KINDS:
        bench.load(server, kind, 16)
    before, quotes = server.megabytes(), 0
    while quotes < 200_000:
        quotes += sum(bench.load(server, kind, 16).quotes for kind in KINDS)
    print(
        f"\nReady in {server.seconds_to_start:.1f} s. {before:.0f} MB, and "
        f"{server.megabytes():.0f} MB after {quotes:,} more quotes.\n"
    )


def interference(bench: Bench, server: Server, risks: list[object], claims: Path) -> None:
    with httpx.Client(base_url=server.url, timeout=600) as client:
        batch = json.dumps({"risks": (risks * 10)[:10_000], **ASKED})
        loads = {"nothing": bench.load(server, "mdn", 1)}
        loads["batches of 10,000 risks, back to back"] = bench.beside(
            server, lambda: client.post("/v1/models/mdn/quotes", content=batch).raise_for_status()
        )
        dataset = client.post("/v1/datasets", files={"file": claims.read_bytes()}).json()["id"]
        body = {"model": "other", "dataset": dataset, "config": {"target": "amount"}}
        job = f"/v1/jobs/{client.post('/v1/jobs', json=body).json()['id']}"
        while client.get(job).json()["progress"] < 0.05:
            time.sleep(0.2)
        loads["a training job"] = bench.load(server, "mdn", 1)
        assert client.get(job).json()["state"] == "running"
    print("| Single quotes beside | Median, ms | p99, ms | Slowest, ms |\n|---|--:|--:|--:|")
    for name, load in loads.items():
        print(f"| {name} | {load.median_ms:.2f} | {load.p99_ms:.1f} | {load.slowest_ms:.0f} |")


def write_bodies(folder: Path, server: Server, model: str, data: Path) -> list[object]:
    factors = httpx.get(f"{server.url}/v1/models/{model}").json()["example_risk"]
    types = {name: pl.String for name, value in factors.items() if isinstance(value, str)}
    book = pl.read_csv(data / "aus_bi.test.csv", schema_overrides=types)
    risks: list[object] = list(book.select(*factors).to_dicts())
    Bench(folder, 0).write(risks, ASKED)
    return risks


def with_trees(bench: Bench, rounds: int, empty: Server) -> None:
    """`auto` on a whole book: tables of levels, a surface, and trees on the scale and the odds."""
    rng, home, file = np.random.default_rng(0), bench.folder / "whole", bench.folder / "homes.csv"
    claims = LARGE_BOOKS["floods"].draw(homes(200_000, rng), rng)
    claims.write_csv(file)
    tailquote(home, "train", file, "--target", "amount", "--name", "homes", "--holdout", 0)
    bench = replace(bench, bodies="homes")
    bench.write(list(claims.drop("amount").head(5000).to_dicts()), ASKED)
    with serving(home) as server:
        compare(bench, rounds, empty, {"homes": (server, "")})


def journal_cost(bench: Bench, rounds: int, home: Path, key: str) -> None:
    """Two processes of the same server can differ by a tenth, so each round has a new pair."""
    shares, lost = [], 0.0
    for _ in range(rounds):
        with serving(home) as off, serving(home, TAILQUOTE_JOURNAL=str(home / "journal")) as on:
            rates: dict[Server, list[float]] = {off: [], on: []}
            for server in (off, on, on, off) * 3:
                rates[server].append(bench.load(server, "auto", 16, key).rate)
            metrics = httpx.get(f"{on.url}/metrics", headers={"x-api-key": key}).text
        # The first load of each only warms it up.
        shares.append(sum(rates[on][1:]) / sum(rates[off][1:]))
        lost += float(metrics.partition("\ntailquote_journal_lost_total ")[2].split()[0])
    print(
        f"\nWith the journal, `auto` has {statistics.median(shares):.0%} of its rate "
        f"({min(shares):.0%} to {max(shares):.0%} over the rounds). {lost:.0f} lines were lost."
    )


def range_cost(bench: Bench, rounds: int, server: Server, key: str, risks: list[object]) -> None:
    print("\n| Quote | ms | With a range | Ratio |\n|---|--:|--:|--:|")
    for name, asked in {"one layer": {"layers": ASKED["layers"][:1]}, "six figures": ASKED}.items():
        benches = [replace(bench, bodies=each) for each in ("bare", "ranged")]
        for each, more in zip(benches, ({}, {"uncertainty": True}), strict=True):
            each.write(risks, asked | more)
        times = [[x.load(server, "auto", 1, key).median_ms for x in benches] for _ in range(rounds)]
        plain, ranged = map(statistics.median, zip(*times, strict=True))
        ratio = statistics.median(b / a for a, b in times)
        print(f"| {name} | {plain:.2f} | {ranged:.2f} | {ratio:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--seconds", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--home", type=Path, help="Keeps the trained models for another run.")
    parser.add_argument("--parts", default="rates,trees,journal,ranges,footprint,interference")
    arguments = parser.parse_args()
    claims = arguments.data / "aus_bi.train.csv"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        bench = Bench(folder, arguments.seconds)
        trained = arguments.home or folder / "trained"
        for name, kinds in {"plain": KINDS, "keyed": ("auto",)}.items():
            for kind in () if (trained / name).exists() else kinds:
                flags = ("--target", "amount", "--name", kind, "--model", kind)
                tailquote(trained / name, "train", claims, *flags)
            shutil.copytree(trained / name, folder / name)
        key = tailquote(folder / "keyed", "keys", "create", "benchmark").strip()
        plain, keyed = (stack.enter_context(serving(folder / name)) for name in ("plain", "keyed"))
        yardstick = [str(Path(__file__).with_name("empty_route.py"))]
        empty = stack.enter_context(serving(folder, yardstick))

        risks = write_bodies(folder, plain, "mdn", arguments.data)
        parts, rounds = arguments.parts.split(","), arguments.rounds
        if "rates" in parts:
            compare(
                bench, rounds, empty, dict.fromkeys(KINDS, (plain, "")) | {"auto": (keyed, key)}
            )
        if "trees" in parts:
            with_trees(bench, rounds, empty)
        if "journal" in parts:
            journal_cost(bench, rounds, folder / "keyed", key)
        if "ranges" in parts:
            range_cost(bench, rounds, keyed, key, risks)
        if "footprint" in parts:
            footprint(bench, plain)
        if "interference" in parts:
            with serving(folder / "plain", (*TAILQUOTE, "serve", "--with-worker")) as busy:
                interference(replace(bench, seconds=5), busy, risks, claims)


if __name__ == "__main__":
    main()
