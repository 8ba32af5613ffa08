"""Thirty of the largest permitted requests at once, with probes and single quotes beside them.

python benchmarks/overload.py [--clients 30] [--only KIND ...] [--model glm] [--home FOLDER]

Each kind has a server of its own, which is first timed idle. A refused request is not sent again.
"""

import argparse
import json
import shutil
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import polars as pl
from running import Server, serving, tailquote

from app.api import limits
from riskdata.files.limits import UPLOAD
from tailquote.treaties.terms import MAX_TREATY_ITEMS

IDLE_SECONDS = 1
LAYERS = [{"attachment": 25e3 * 2**step, "limit": 25e3 * 2**step} for step in range(39)]
TOWER = {"severity_model": "water", "layers": LAYERS[:2]}
MODEL, TREATY = "/v1/models/water", "/v1/treaties/price"


@dataclass(frozen=True)
class Request:
    path: str
    body: bytes | None = None
    media_type: str = "application/json"

    def send(self, connection: HTTPConnection) -> int:
        method = "POST" if self.body else "GET"
        connection.request(method, self.path, self.body, {"Content-Type": self.media_type})
        reply = connection.getresponse()
        while reply.read(2**20):
            pass
        return reply.status


def as_json(path: str, **body: object) -> Request:
    return Request(path, json.dumps(body, separators=(",", ":")).encode())


def risks(server: Server, count: int) -> pl.DataFrame:
    """Each gets a warning. No two are alike, since a treaty prices those that are only once."""
    example = httpx.get(f"{server.url}{MODEL}").json()["example_risk"]
    row = pl.int_range(count)
    varied = {"sum_insured": 200_000 + row % 100_000, "property_age": 10 + row // 100_000}
    fixed = {name: pl.lit(value) for name, value in (example | {"occupants": 99}).items()}
    return pl.select(**fixed | varied)


def one_risk(route: str, server: Server, **asked: object) -> Request:
    return as_json(f"{MODEL}/{route}", risk=risks(server, 1).row(0, named=True), **asked)


def batch(layers: int, server: Server) -> Request:
    listed = risks(server, limits.MAX_RISKS).to_dicts()
    return as_json(f"{MODEL}/quotes", risks=listed, layers=LAYERS[:layers])


def treaty(server: Server) -> Request:
    listed = risks(server, limits.MAX_INLINE_TREATY_RISKS).to_dicts()
    items = [{"risk": risk, "expected_claims": 0.01} for risk in listed]
    each = len(json.dumps(items[-1], separators=(",", ":"))) + 1
    return as_json(TREATY, **TOWER, risks=items[: (limits.MAX_BODY_BYTES - 1000) // each])


def malformed(server: Server) -> Request:
    """The largest treaty, with its last bracket missing."""
    return Request(TREATY, (treaty(server).body or b"")[:-1])


def tower(server: Server) -> Request:
    """A small body with the most layers, each with aggregate terms."""
    terms = {"limit": 1e4, "aggregate_deductible": 1e4, "reinstatements": [1, 1]}
    layers = [terms | {"attachment": 1e4 * step} for step in range(MAX_TREATY_ITEMS)]
    items = [{"risk": risk, "expected_claims": 0.1} for risk in risks(server, 100).to_dicts()]
    return as_json(TREATY, severity_model="water", layers=layers, risks=items)


def upload(path: str, fields: dict[str, str], server: Server) -> Request:
    """A file with as many rows, cells or bytes as are allowed, whichever limit comes first."""
    book = risks(server, UPLOAD.rows).with_columns(expected_claims=0.01).with_row_index("id")
    widest = len(book.tail(1).write_csv(include_header=False))
    rows = min(UPLOAD.rows, UPLOAD.cells // book.width, limits.MAX_UPLOAD_BYTES // widest) - 100
    files = {"file": ("book.csv", book.head(rows).write_csv().encode())}
    form = httpx.Request("POST", path, files=files, data=fields)
    return Request(path, form.read(), form.headers["Content-Type"])


def experience(server: Server) -> Request:
    row = pl.int_range(UPLOAD.rows - 100)
    claims = pl.select(amount=1000 + row * 7919 % 100_003, year=2010 + row % 10)
    years = pl.select(year=pl.int_range(2010, 2020), premium=1e9)
    ids = {}
    for name, table in {"listing": claims, "years": years}.items():
        files = {"file": table.write_csv().encode()}
        ids[name] = httpx.post(f"{server.url}/v1/datasets", files=files, timeout=600).json()["id"]
    columns = {"amount": "amount", "date": "year"}
    return as_json("/v1/experience/burn", **ids, columns=columns, layers=LAYERS[:MAX_TREATY_ITEMS])


KINDS: dict[str, Callable[[Server], Request]] = {
    "batch": partial(batch, 2),
    "widest-batch": partial(batch, limits.MAX_FIGURES // limits.MAX_RISKS - 1),
    "treaty": treaty,
    "malformed": malformed,
    "tower": tower,
    "treaty-file": partial(upload, f"{TREATY}-file", {"terms": json.dumps(TOWER)}),
    "data-set": partial(upload, "/v1/datasets", {}),
    "preview": partial(upload, "/v1/datasets/preview", {}),
    "experience": experience,
    "simulate": partial(one_risk, "simulate", count=limits.MAX_DRAWS),
    "explain": partial(one_risk, "explain", quantile=0.99),
    "report": lambda _: Request(f"{MODEL}/report"),
    "openapi": lambda _: Request(f"{MODEL}/openapi.json"),
}


def connect(server: Server) -> HTTPConnection:
    return HTTPConnection(server.url.removeprefix("http://"), timeout=1800)


def outcome(server: Server, request: Request) -> str:
    try:
        return str(request.send(connect(server)))
    except (OSError, HTTPException):
        return "no reply"


def probe(server: Server, requests: list[Request], is_over: Callable[[], bool]) -> np.ndarray:
    """Milliseconds, with a column for each request."""
    connection, waits = connect(server), []
    while not (waits and is_over()):
        for request in requests:
            start = time.perf_counter()
            if request.send(connection) != 200:
                raise SystemExit(f"{request.path} failed.")
            waits.append(1e3 * (time.perf_counter() - start))
            time.sleep(0.01)
    return np.reshape(waits, (-1, len(requests)))


def measure(home: Path, kind: str, clients: int) -> str:
    with serving(home) as server, ThreadPoolExecutor(clients) as threads:
        probes = [Request("/healthz"), one_risk("quote", server)]
        request, start = KINDS[kind](server), time.perf_counter()
        idle = probe(server, probes, lambda: time.perf_counter() > start + IDLE_SECONDS)
        start = time.perf_counter()
        sent = [threads.submit(outcome, server, request) for _ in range(clients)]
        busy = probe(server, probes, lambda: all(each.done() for each in sent))
        seconds, replies = time.perf_counter() - start, Counter(each.result() for each in sent)
        p99s = zip(*(np.percentile(each, 99, axis=0) for each in (busy, idle)), strict=True)
        cells = [
            kind,
            f"{len(request.body or b'') / 2**20:.0f}",
            ", ".join(f"{status}: {count}" for status, count in sorted(replies.items())),
            f"{seconds:.0f}",
            f"{server.megabytes('VmHWM'):,.0f}",
            *(f"{loaded:.0f} ({unloaded:.0f})" for loaded, unloaded in p99s),
            f"{busy.max():.0f}",
        ]
        return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=30)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--model", default="glm", help="The kind of model.")
    parser.add_argument("--home", type=Path, help="Keeps the trained model for another run.")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        home, book = arguments.home or Path(folder) / "home", Path(folder) / "water.csv"
        if not home.exists():
            tailquote(home, "generate", "water", "--rows", 2000, "--out", book)
            flags = ("--name", "water", "--target", "amount", "--model", arguments.model)
            tailquote(home, "train", book, *flags)
        print(
            "| Kind | Body, MiB | Replies | Seconds | Peak, MiB | `/healthz` p99, ms (idle) "
            "| Quote p99, ms (idle) | Slowest, ms |\n|---|--:|---|--:|--:|--:|--:|--:|"
        )
        for kind in arguments.only:
            own = shutil.copytree(home, Path(folder) / kind)  # Uploads would fill the kept one.
            print(measure(own, kind, arguments.clients), flush=True)


if __name__ == "__main__":
    main()
