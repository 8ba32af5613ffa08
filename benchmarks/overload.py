"""Thirty of the largest permitted requests at once, with probes and single quotes beside them.

python benchmarks/overload.py [--clients 30] [--only KIND ...] [--home FOLDER]

Each kind has a server of its own, which is first timed idle. A refused request is not sent again.
"""

import argparse
import json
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
from running import Server, serving, tailquote

from app.api import limits
from riskdata.files.limits import UPLOAD

IDLE_SECONDS = 3
LAYERS = [{"attachment": 25e3 * 2**step, "limit": 25e3 * 2**step} for step in range(39)]
TOWER = {"severity_model": "water", "layers": LAYERS[:2]}
Risk = dict[str, object]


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


def batch(layers: int, risk: Risk) -> Request:
    risks = [risk] * limits.MAX_RISKS
    return as_json("/v1/models/water/quotes", risks=risks, layers=LAYERS[:layers])


def treaty(risk: Risk) -> Request:
    item = {"risk": risk, "expected_claims": 0.01}
    fitting = (limits.MAX_BODY_BYTES - 1000) // (len(json.dumps(item, separators=(",", ":"))) + 1)
    risks = [item] * min(limits.MAX_INLINE_TREATY_RISKS, fitting)
    return as_json("/v1/treaties/price", **TOWER, risks=risks)


def upload(path: str, field: str, settings: object, risk: Risk) -> Request:
    """A file with as many rows, cells or bytes as are allowed, whichever limit comes first."""
    cells = risk | {"expected_claims": 0.01}
    row = (",".join(map(str, cells.values())) + "\n").encode()
    rows = min(UPLOAD.rows, UPLOAD.cells // len(cells), limits.MAX_UPLOAD_BYTES // len(row)) - 100
    file = (",".join(cells) + "\n").encode() + row * rows
    form = httpx.Request(
        "POST", path, files={"file": ("book.csv", file)}, data={field: json.dumps(settings)}
    )
    return Request(path, form.read(), form.headers["Content-Type"])


KINDS: dict[str, Callable[[Risk], Request]] = {
    "batch": partial(batch, 2),
    "widest-batch": partial(batch, limits.MAX_FIGURES // limits.MAX_RISKS - 1),
    "treaty": treaty,
    "treaty-file": partial(upload, "/v1/treaties/price-file", "terms", TOWER),
    "data-set": partial(upload, "/v1/datasets", "reading", {}),
    "simulate": lambda risk: as_json(
        "/v1/models/water/simulate", risk=risk, count=limits.MAX_DRAWS
    ),
    "explain": lambda risk: as_json("/v1/models/water/explain", risk=risk, quantile=0.99),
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
        risk = httpx.get(f"{server.url}/v1/models/water").json()["example_risk"]
        probes = [Request("/healthz"), as_json("/v1/models/water/quote", risk=risk)]
        request, start = KINDS[kind](risk), time.perf_counter()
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
    parser.add_argument("--home", type=Path, help="Keeps the trained model for another run.")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        home, book = arguments.home or Path(folder) / "home", Path(folder) / "water.csv"
        if not home.exists():
            tailquote(home, "generate", "water", "--rows", 2000, "--out", book)
            tailquote(home, "train", book, "--name", "water", "--target", "amount", "--model=glm")
        print(
            "| Kind | Body, MiB | Replies | Seconds | Peak, MiB | `/healthz` p99, ms (idle) "
            "| Quote p99, ms (idle) | Slowest, ms |\n|---|--:|---|--:|--:|--:|--:|--:|"
        )
        for kind in arguments.only:
            print(measure(home, kind, arguments.clients), flush=True)


if __name__ == "__main__":
    main()
