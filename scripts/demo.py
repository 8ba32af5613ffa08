"""Train on generated books, then serve them. All of it lives in `.demo`, away from real models."""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path

HOME = Path(__file__).resolve().parent.parent / ".demo"
PORTFOLIO = HOME / "portfolio.csv"
PROGRAM = [sys.executable, "-m", "app.cli"]

# Each model's generated book, its size, and how to fit it.
MODELS = {
    "water": ("water", 10_000, "--target amount --model mdn --bootstrap 19"),
    "water-frequency": (
        "water-policies",
        60_000,
        "--target claims --model cann --family poisson --exposure exposure",
    ),
    "motor": ("motor", 10_000, "--target amount --model mdn --option tail=true"),
}
RENEWAL_FILES = ("motor-listing", "motor-years", "property-profile", "liability")
QUOTE = {
    "risk": {
        "property_age": 120,
        "listed": "yes",
        "sum_insured": 450000,
        "region": "London",
        "property_type": "house",
        "occupants": 3,
    },
    "quantiles": [0.5, 0.995],
    "tvar": [0.99],
    "layers": [{"attachment": 50000, "limit": 200000}],
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8000)
    port = parser.parse_args().port
    os.environ["TAILQUOTE_HOME"] = str(HOME)
    os.environ.setdefault("TAILQUOTE_ACCESS_LOG", "false")
    os.environ.pop("TAILQUOTE_DATABASE_URL", None)
    if not (HOME / "trained").exists():
        train()
    for book in RENEWAL_FILES:
        if not (file := HOME / f"{book}.csv").exists():
            subprocess.run([*PROGRAM, "generate", book, "--out", str(file)], check=True)
    return serve(port)


def train() -> None:
    shutil.rmtree(HOME, ignore_errors=True)
    HOME.mkdir()
    for name, (book, rows, flags) in MODELS.items():
        file = str(HOME / f"{book}.csv")
        subprocess.run([*PROGRAM, "generate", book, "--rows", str(rows), "--out", file], check=True)
        subprocess.run([*PROGRAM, "train", file, "--name", name, *flags.split()], check=True)
    portfolio = ["water-policies", "--rows", "2000", "--seed", "1", "--out", str(PORTFOLIO)]
    subprocess.run([*PROGRAM, "generate", *portfolio], check=True)
    (HOME / "trained").touch()


def serve(port: int) -> int:
    with subprocess.Popen([*PROGRAM, "serve", "--with-worker", "--port", str(port)]) as server:
        try:
            while server.poll() is None and not is_ready(port):
                time.sleep(0.5)
            # Something else may have answered on the port, while this server was failing to bind.
            time.sleep(2)
            if server.poll() is None:
                url = f"http://127.0.0.1:{port}"
                print(
                    f"\nServing at {url} until you press Ctrl+C.\n"
                    f"Open it for the console, where you can price a tower on {PORTFOLIO}.\n"
                    f"The files for the three renewals in docs/console.md are in {HOME}.\n"
                    "Or, in another terminal, try:\n\n"
                    f"curl -s {url}/v1/models/water/quote -H 'Content-Type: application/json' "
                    f"-d {shlex.quote(json.dumps(QUOTE))}\n",
                    flush=True,
                )
            return server.wait()
        except KeyboardInterrupt:
            server.terminate()
            return 0


def is_ready(port: int) -> bool:
    connection = HTTPConnection("127.0.0.1", port, timeout=2)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


if __name__ == "__main__":
    sys.exit(main())
