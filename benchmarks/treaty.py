"""A five-layer tower on uploaded portfolios of growing size, with single quotes beside it.

python benchmarks/treaty.py    # after `make demo`, whose models it uses
"""

import json
import statistics
import threading
import time
from pathlib import Path

import httpx
from running import serving

from training.data.synthetic import BOOKS

HOME = Path(__file__).resolve().parent.parent / ".demo"
SIZES = (10_000, 100_000, 1_000_000)


def tower(risks: int) -> dict[str, object]:
    """The aggregate terms grow with the book, so that they bite at every size."""
    scale = risks / 2000
    layers = [
        {"attachment": 25e3, "limit": 25e3, "aggregate_deductible": 250e3 * scale},
        {"attachment": 50e3, "limit": 200e3, "aggregate_limit": 500e3 * scale},
        {"attachment": 250e3, "limit": 250e3, "reinstatements": [1.0, 1.0, 0.5]},
        {"attachment": 500e3, "limit": 500e3, "reinstatements": [1.0]},
        {"attachment": 1e6},
    ]
    return {"severity_model": "water", "frequency_model": "water-frequency", "layers": layers}


def measure(size: int) -> str:
    content = BOOKS["water-policies"](size, 1).frame.write_csv().encode()
    with serving(HOME) as server, httpx.Client(base_url=server.url, timeout=600) as client:
        quote = {"risk": client.get("/v1/models/water").json()["example_risk"]}
        waits: list[float] = []
        done = threading.Event()

        def keep_quoting() -> None:
            while not done.wait(0.02):
                start = time.perf_counter()
                client.post("/v1/models/water/quote", json=quote).raise_for_status()
                waits.append(time.perf_counter() - start)

        quoting = threading.Thread(target=keep_quoting)
        quoting.start()
        start = time.perf_counter()
        reply = client.post(
            "/v1/treaties/price-file",
            files={"file": ("portfolio.csv", content)},
            data={"terms": json.dumps(tower(size))},
        )
        seconds = time.perf_counter() - start
        done.set()
        quoting.join()
        layers = reply.raise_for_status().json()["layers"]
        error = max(layer["discretisation"]["relative_error"] for layer in layers)
        return (
            f"| {size:,} | {seconds:.1f} | {server.megabytes('VmHWM'):,.0f} | {error:.0e} "
            f"| {1e3 * statistics.median(waits):.0f} | {1e3 * max(waits):.0f} |"
        )


def main() -> None:
    print("| Risks | Seconds | Peak MB | Largest error | Median quote, ms | Slowest quote, ms |")
    print("|--:|--:|--:|--:|--:|--:|")
    for size in SIZES:
        print(measure(size), flush=True)


if __name__ == "__main__":
    main()
