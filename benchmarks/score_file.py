"""The CPU time of a Parquet file over HTTP, against the same risks priced in process.

python benchmarks/score_file.py [--rows 200000]
"""

import argparse
import io
import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from fastapi.testclient import TestClient

import tailquote
from app.api.application import create_app
from training.data.synthetic import escape_of_water


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    risks = escape_of_water(parser.parse_args().rows, seed=1).frame.drop("amount")
    risks.write_parquet(file := io.BytesIO())
    with TemporaryDirectory() as home:
        os.environ["TAILQUOTE_DATABASE_URL"] = f"sqlite:///{Path(home, 'registry.db')}"
        model = tailquote.train(escape_of_water(3000).frame, target="amount", name="m", model="mdn")
        with TestClient(create_app(), "http://localhost", client=("127.0.0.1", 1)) as client:
            ratios = []
            for _ in range(5):
                start = time.process_time()
                model.quote(risks, quantiles=[0.5, 0.95, 0.995], tvar=[0.99])
                middle = time.process_time()
                files = {"file": ("risks.parquet", file.getvalue())}
                reply = client.post("/v1/models/m/score", files=files, data={"format": "parquet"})
                reply.raise_for_status()
                ratios.append((time.process_time() - middle) / (middle - start))
    print(f"Over HTTP, with the client's own work: {np.median(ratios):.2f} times the CPU time")


if __name__ == "__main__":
    main()
