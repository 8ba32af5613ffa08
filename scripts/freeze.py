"""Store this release's interface, bundles and database, for later releases to be tested against.

python scripts/freeze.py tests/frozen/release-VERSION    # once for each; never redo an old one

In a folder of any other name, such as for a new format, the interface is left out.
"""

import gzip
import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.jobs.worker.supervisor import running_worker
from model_registry.archive import write_archive
from model_registry.bundle import GRAPH_FILE, Bundle
from model_registry.keys import create_key, revoke_key
from riskdata.table import Table
from tailquote.curves.bundling import curve_bundle
from tailquote.curves.options import checked_options
from tailquote.settings import open_registry
from training.config import load_config
from training.data.synthetic import BOOKS
from training.pipeline import train

SMALL = {"hidden": [4], "members": 2, "max_epochs": 5}
MODELS: dict[str, dict[str, object]] = {
    "gamma": {"model": "glm", "bootstrap": 19},
    "lognormals": {"model": "mdn", "options": SMALL | {"components": 2, "anchor": True}},
    "histogram": {"model": "drn", "options": SMALL},
    "free-histogram": {"model": "ddr", "options": SMALL},
    "flow": {"model": "flow", "options": SMALL | {"bins": 4}},
    "truncated-tail": {"model": "spliced", "truncation": 200},
    "listing": {"model": "auto", "truncation": 200},
    "capped": {"model": "glm", "sum_insured": "sum_insured", "target": "insured_loss"},
    "ruled": {
        "model": "auto",
        "truncation": 200,
        "increasing": ["sum_insured"],
        "development": 1.1,
    },
    "known": {"model": "glm", "relativities": {"listed": {"no": 1, "yes": 1.5}}},
    "poisson": {"model": "cann", "family": "poisson", "target": "occupants", "options": SMALL},
}
ILFS = [{"limit": 10_000, "factor": 1}, {"limit": 100_000, "factor": 1.6}]
CURVES: dict[str, dict[str, object]] = {
    "pareto": {"alpha": 1.5, "threshold": 1000, "truncated_at": 1e6},
    "generalised_pareto": {"scale": 3000, "shape": 0.3},
    "mbbefd": {"c": 3},
    "ilf": {"table": ILFS, "limited_mean": 4000},
}
RISK = {"listed": "yes", "sum_insured": 400_000}
ASKED = {"risk": RISK, "quantiles": [0.3, 0.995], "tvar": [0.9], "cdf": [2000], "parameters": True}
LAYERS = {"layers": [{"attachment": 5000, "limit": 50_000}], "uncertainty": True}


def claims(rows: int) -> pl.DataFrame:
    settled = pl.when(pl.int_range(rows) % 5 == 0).then(2000.0).otherwise("amount")
    book = BOOKS["water"](rows, 0).frame.with_columns(amount=settled.clip(250))
    burnt = pl.when(pl.int_range(rows) % 7 == 0).then("sum_insured")
    insured_loss = burnt.otherwise(pl.min_horizontal("amount", "sum_insured"))
    return book.select(*RISK, "occupants", "amount", insured_loss=insured_loss)


def blend() -> Bundle:
    """What `auto` gives when networks describe the body, and an average of shapes the tail."""
    rng, book = np.random.default_rng(0), claims(1600)
    spikes = rng.choice([300, 700, 1500], len(book)) * rng.lognormal(0, 0.04, len(book))
    heavy = book["amount"] * rng.pareto(3, len(book))
    book = book.with_columns(amount=np.where(rng.random(len(book)) < 0.5, spikes, heavy))
    options = {"hidden": [4], "max_epochs": 20}
    settings = {"target": "amount", "features": [*RISK], "options": options, "holdout": 0}
    bundle = train(Table.from_frame(book, "claims.csv"), load_config(None, settings))
    family = bundle.manifest.model_dump_json(include={"family"})
    if missing := [
        kind for kind in ("blend", "gated_blend", "spliced") if f'"{kind}"' not in family
    ]:
        raise SystemExit(f"auto gave no {' or '.join(missing)} to freeze.")
    return bundle


def derived() -> Bundle:
    """With tables of many levels, a surface over their coordinates, and trees."""
    rng, book = np.random.default_rng(0), claims(6000)
    town = rng.integers(0, 120, len(book))
    east, north = rng.random((2, 120)).round(3)[:, town]
    is_dear = (book["listed"] == "yes").to_numpy() == (book["occupants"] > 2).to_numpy()
    book = book.with_columns(
        town=pl.Series([f"T{at}" for at in town]),
        lon=east,
        lat=north,
        amount=rng.lognormal(7 + np.sin(5 * east) + 0.6 * is_dear * (north > 0.5), 0.6),
    )
    features = [*RISK, "occupants", "town", "lon", "lat"]
    settings = {"target": "amount", "features": features, "options": {"max_epochs": 1}}
    bundle = train(Table.from_frame(book, "claims.csv"), load_config(None, settings))
    if b"TreeEnsemble" not in bundle.files[GRAPH_FILE]:
        raise SystemExit("auto gave no trees to freeze.")
    return bundle


def freeze(folder: Path, home: Path) -> None:
    folder.mkdir(parents=True)
    if folder.name.startswith("release-"):
        describer = Path(__file__).with_name("freeze_interface.py")
        subprocess.run([sys.executable, describer, folder / "interface.json"], check=True)
    table, quotes = Table.from_frame(claims(400), "claims.csv"), {}
    bundles = {
        name: train(table, load_config(None, {"target": "amount", "features": [*RISK], **settings}))
        for name, settings in MODELS.items()
    }
    bundles |= {"blend": blend(), "derived": derived()}
    bundles |= {name: curve_bundle(name, checked_options(x)[0]) for name, x in CURVES.items()}
    with open_registry() as registry:
        for name, bundle in bundles.items():
            write_archive(bundle, name, folder / f"{name}.zip")
        registry.publish("water", bundles["truncated-tail"])
        registry.publish("water", bundles["flow"], promote=True, by="user:operator")
        registry.rollback("water", by="user:operator")
        secrets = {name: create_key(registry.database, name, "admin") for name in ("kept", "gone")}
        revoke_key(registry.database, "gone")

    with TestClient(create_app(), headers={"X-API-Key": secrets["kept"]}) as client:
        with running_worker():
            upload = {"file": ("claims.csv", claims(900).write_csv())}
            body = {
                "model": "water",
                "dataset": client.post("/v1/datasets", files=upload).json()["id"],
            }
            job = client.post("/v1/jobs", json=body).json()
            while job["state"] in ("queued", "running"):
                time.sleep(0.5)
                job = client.get(f"/v1/jobs/{job['id']}").json()
        assert job["state"] == "succeeded", job
        with closing(sqlite3.connect(home / "registry.db")) as database:
            database.execute("VACUUM INTO ?", [str(home / "copy.db")])
        (folder / "registry.db.gz").write_bytes(
            gzip.compress((home / "copy.db").read_bytes(), mtime=0)
        )
        with open_registry() as registry:
            for name, bundle in bundles.items():
                registry.publish(name, bundle)
        time.sleep(2)
        for name in bundles:
            request = ASKED if name == "poisson" else ASKED | LAYERS
            if name in (*CURVES, "derived"):
                request = request | {"risk": bundles[name].manifest.feature_schema.example_risk()}
            reply = client.post(f"/v1/models/{name}/quote", json=request).raise_for_status().json()
            quotes[name] = {"request": request, "reply": reply}
    kept = {name: job[name] for name in ("id", "dataset", "state", "version", "verdict")}
    expected = {"quotes": quotes, "job": kept, "test_keys": secrets}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        os.environ.update(
            TAILQUOTE_HOME=scratch, TAILQUOTE_DATABASE_URL="", TAILQUOTE_ACCESS_LOG="0"
        )
        freeze(Path(sys.argv[1]), Path(scratch))
