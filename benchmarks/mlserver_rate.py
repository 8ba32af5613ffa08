"""Our whole `mdn` quote, beside MLServer running only its graph. Needs wrk and `make mlserver`.

python benchmarks/mlserver_rate.py [--data ../shared/data] [--seconds 1] [--rounds 11]
                                   [--home FOLDER] [--environment build/mlserver]

MLServer is sent risks that are already encoded, and gives back parameters. Each is one process.
"""

import argparse
import json
import statistics
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
from running import Server, serving, tailquote
from serving import SCRIPT, Bench, write_bodies

from model_registry.bundle import GRAPH_FILE
from model_registry.predictor import Predictor
from model_registry.registry import Registry

HERE = Path(__file__).parent
INFER = "/v2/models/mdn/infer"
IN_ANOTHER_PYTHON = ("-c", "import os, sys; os.execv(sys.argv[1], sys.argv[1:])")


def write_tensors(folder: Path, peer: Server, predictor: Predictor, risks: list[object]) -> None:
    """The same risks for MLServer, once it has shown that it gives our parameters."""
    matrix = predictor.encoder.encode_risks(risks).matrix
    tensor = {"name": "risks", "datatype": "FP64", "shape": [1, matrix.shape[1]]}
    bodies = [{"inputs": [tensor | {"data": row}]} for row in matrix.tolist()]
    (output,) = httpx.post(peer.url + INFER, json=bodies[0]).raise_for_status().json()["outputs"]
    np.testing.assert_allclose(output["data"], predictor.parameters(matrix[:1])[0], rtol=1e-12)
    (folder / "quotes.lua").write_text(f'wrk.path = "{INFER}"\n{SCRIPT}')
    (folder / "bodies").write_text("\n".join(map(json.dumps, bodies)))


def compare(rounds: int, cases: dict[str, tuple[Bench, Server]]) -> None:
    def figures(bench: Bench, server: Server) -> tuple[float, float]:
        return bench.load(server, "mdn", 16).rate, bench.load(server, "mdn", 1).p99_ms

    _, *taken = [[figures(*case) for case in cases.values()] for _ in range(1 + rounds)]
    print("| Server | Requests a second | p99 on one connection, ms |\n|---|--:|--:|")
    for name, (rate, wait) in zip(cases, np.median(taken, axis=0), strict=True):
        print(f"| {name} | {rate:,.0f} | {wait:.2f} |")
    ratios = [ours[0] / theirs[0] for ours, theirs in taken]
    print(
        f"\nOurs is {statistics.median(ratios):.2f} times MLServer's rate "
        f"({min(ratios):.2f} to {max(ratios):.2f} over the rounds)."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--seconds", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--home", type=Path, help="Keeps the trained model for another run.")
    parser.add_argument("--environment", type=Path, default=HERE.parent / "build" / "mlserver")
    arguments = parser.parse_args()
    if not (python := arguments.environment / "bin" / "python").exists():
        raise SystemExit(f"There is no {python}. Run `make mlserver` first.")
    with TemporaryDirectory() as one, TemporaryDirectory() as another:
        ours, theirs = (Bench(Path(each), arguments.seconds) for each in (one, another))
        home = arguments.home or ours.folder / "home"
        if not home.exists():
            flags = ("--target", "amount", "--name", "mdn", "--model", "mdn")
            tailquote(home, "train", arguments.data / "aus_bi.train.csv", *flags)
        with Registry(f"sqlite:///{home / 'registry.db'}") as registry:
            predictor = registry.load("mdn").predictor()
        graph = theirs.folder / GRAPH_FILE
        graph.write_bytes(predictor.bundle.files[GRAPH_FILE])
        program = (*IN_ANOTHER_PYTHON, *map(str, (python, HERE / "mlserver_graph.py", graph)))
        with (
            serving(home) as server,
            serving(theirs.folder, program, ORT_DISABLE_TELEMETRY="1") as peer,
        ):
            risks = write_bodies(ours.folder, server, "mdn", arguments.data)
            write_tensors(theirs.folder, peer, predictor, risks)
            cases = {"tailquote, the whole quote": (ours, server)}
            compare(arguments.rounds, cases | {"MLServer, the graph alone": (theirs, peer)})


if __name__ == "__main__":
    main()
