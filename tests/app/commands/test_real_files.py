"""Files as insurers save them, from the command line or an upload through to a model."""

import gzip
import io
import json
import subprocess
import sys
from contextlib import redirect_stdout
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from app.api.application import create_app
from app.cli import main
from tailquote import load
from tailquote.settings import open_registry
from tailquote.tables import quotes
from tests.app.local_client import local_client
from tests.riskdata.workbooks import Calculated, Formatted, workbook
from training.promotion.compatibility import incompatibilities

ROWS = 400
GLM = ("--target", "amount", "--model", "glm", "--family", "lognormal", "--holdout", "0")
RANDOM = np.random.default_rng(1)
DAYS = RANDOM.integers(0, 1826, ROWS)
BOOK = pl.DataFrame(
    {
        "policy": [f"P{row}" for row in range(ROWS)],
        "zone": RANDOM.choice(["007", "010", "120"], ROWS),
        "value": RANDOM.integers(1000, 90_000, ROWS),
        "day": [date(2019, 1, 1) + timedelta(int(days)) for days in DAYS],
        "amount": np.exp(8 + 0.1 * DAYS / 365.25 + RANDOM.normal(0, 0.3, ROWS)).round(2),
    }
)


@pytest.fixture
def clean(tmp_path):
    BOOK.write_csv(tmp_path / "clean.csv")
    return tmp_path / "clean.csv"


@pytest.fixture
def split(tmp_path):
    BOOK.select("policy", "day", "amount").write_csv(tmp_path / "claims.csv")
    BOOK.select("policy", "zone", "value").reverse().write_parquet(tmp_path / "policies.parquet")
    return tmp_path / "claims.csv", "--policies", tmp_path / "policies.parquet", "--key", "policy"


def excel_report():
    rows = [[p, Formatted(int(zone), "000"), *rest] for p, zone, *rest in BOOK.rows()]
    rows += [["X1", "007", 5, date(2020, 1, 1), -250], ["X2", "007", 5, None, Calculated("#N/A")]]
    total = ["Total", None, None, None, Calculated(BOOK["amount"].sum() - 250)]
    claims = [["Motor claims"], [], BOOK.columns, *rows, total]
    return workbook(Summary=[["claims", "cost"], [400, 1]], Claims=claims)


def continental_export():
    def spell(number, places):
        return f"{number:,.{places}f}".translate(str.maketrans(",.", ".,"))

    rows = [
        f"{policy}; {zone} ;{spell(value, 0)};{day:%d.%m.%Y};{spell(amount, 2)} €"
        for policy, zone, value, day, amount in BOOK.rows()
    ]
    return "\r\n".join(["Schäden", "policy;zone; value ;day;amount", *rows]).encode("cp1252")


def test_ordinary_files_give_the_model_of_their_clean_twin(tailquote, clean, split, tmp_path):
    def fit(*source):
        return tailquote("train", *source, *GLM, "--trend", "day", "--name", "m", "--json").json()

    def terms(fitted):
        return {(x["parameter"], x["term"]): x["estimate"] for x in fitted["coefficients"]}

    (tmp_path / "report.xlsx").write_bytes(excel_report())
    (tmp_path / "export.csv").write_bytes(continental_export())
    twin, report = fit(clean), fit(tmp_path / "report.xlsx", "--sheet", "claims")

    assert terms(report) == terms(fit(tmp_path / "export.csv")) == terms(twin)
    assert terms(fit(*split)) == pytest.approx(terms(twin), rel=1e-4)
    (trend,) = (estimate for (_, term), estimate in terms(twin).items() if term == "day")
    assert trend == pytest.approx(0.1, abs=0.03)
    assert [(x["reason"], x["count"], x["rows"]) for x in report["data"]["left_out"]] == [
        ("missing", 1, [405]),
        ("negative", 1, [404]),
    ]
    strict = ("--sheet", "2", "--strict", "--name", "m")
    assert "row 405" in tailquote("train", tmp_path / "report.xlsx", *GLM, *strict).refusal()


def test_a_model_of_joined_files_is_quoted_by_date_and_retrained_only_on_a_joined_upload(
    tailquote, split
):
    tailquote("train", *split, *GLM, "--trend", "day", "--name", "m")
    assert tailquote("evaluate", "m", *split, "--json").json()["rows"] == ROWS

    with local_client(create_app(poll_seconds=3600)) as client:

        def job(content, **reading):
            form = {"files": {"file": ("c", content)}, "data": {"reading": json.dumps(reading)}}
            dataset = client.post("/v1/datasets", **form).json()["id"]
            return client.post("/v1/jobs", json={"model": "m", "dataset": dataset})

        risk = client.get("/v1/models/m").json()["example_risk"]
        now, later = (
            client.post("/v1/models/m/quote", json={"risk": risk | day}).json()
            for day in ({}, {"day": "2026-06-30"})
        )
        assert later["mean"] > now["mean"]
        assert [each["factor"] for each in later["warnings"] if "factor" in each] == ["day"]
        assert "lacks 'zone', 'value'" in job(split[0].read_bytes()).json()["detail"]
        assert job(excel_report(), sheet="Claims").status_code == 202

    with open_registry() as registry:
        dated = registry.load("m").bundle.manifest
    schema = dated.feature_schema
    plain = tuple(each.model_copy(update={"unit": "number"}) for each in schema.features)
    other = dated.model_copy(
        update={"feature_schema": schema.model_copy(update={"features": plain})}
    )
    assert [(x.code, x.factor) for x in incompatibilities(dated, other)] == [
        ("changed_type", "day")
    ]


def test_training_warns_of_paid_beside_incurred(tailquote, tmp_path):
    BOOK.with_columns(paid=pl.col("amount") * 0.9 + pl.col("value") / 1e3).write_csv(tmp_path / "c")
    assert "'paid' all but gives" in tailquote("train", tmp_path / "c", *GLM, "--name", "m").err


def test_inspect_needs_no_training_package(split):
    code = "import sys; sys.modules['training'] = None; from app.cli import main; main()"
    arguments = ["inspect", *split, "--target", "amount", "--trend", "day", "--json"]
    run = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, check=True)
    assert {each["name"]: each["use"] for each in json.loads(run.stdout)["columns"]} == {
        "policy": "left out",
        "day": "date",
        "amount": "target",
        "zone": "categorical",
        "value": "numeric",
    }


def test_inspect_shows_every_column_that_training_would_refuse(tailquote, tmp_path):
    (tmp_path / "c.csv").write_text("day;amount\n01/02/2024;1.234\n03/02/2024;80\n")
    shown = tailquote("inspect", tmp_path / "c.csv", "--target", "amount", "--trend", "day")
    assert shown.code == 1
    for expected in ("delimiter ';'", "--date-order", "--decimal"):
        assert expected in shown.out


def test_inspect_treats_an_exposure_as_training_does(tailquote, tmp_path):
    rows = "years,claims\n1,0\n0,0\n,\n0.5,1\n"
    command = ("inspect", tmp_path / "c.csv", "--target", "claims", "--exposure", "years")
    (tmp_path / "c.csv").write_text(rows)
    assert tailquote(*command, "--json").json()["usable_rows"] == 2
    (tmp_path / "c.csv").write_text(rows + ",1\n")
    assert "row 6, column 'years'" in tailquote(*command).err


def test_a_level_that_the_output_cannot_encode_is_escaped(tmp_path):
    (tmp_path / "c.csv").write_text("city\n" + "Łódź\nLyon\n" * 10, encoding="utf-8")
    out = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    with redirect_stdout(out), pytest.raises(SystemExit, match="0"):
        main(["inspect", str(tmp_path / "c.csv")])
    assert rb"\u0141" in out.buffer.getvalue()


def test_an_upload_that_unpacks_past_the_limit_is_413(client):
    packed = gzip.compress(b"1,2\n" * 2**18) * 300
    reply = client.post("/v1/datasets", files={"file": ("c.csv.gz", packed)})
    assert (reply.status_code, reply.json()["code"]) == (413, "file_too_large")


def test_scores_are_the_same_in_blocks(tailquote, registry, tmp_path, monkeypatch):
    risk = registry.load("bi").bundle.manifest.feature_schema.example_risk()
    pl.DataFrame([risk | {"age": age} for age in range(10, 90, 9)]).write_csv(tmp_path / "r.csv")
    tailquote("score", "bi", tmp_path / "r.csv", "--out", tmp_path / "whole.csv")
    monkeypatch.setattr(quotes, "BLOCK_ROWS", 4)
    tailquote("score", "bi", tmp_path / "r.csv", "--out", tmp_path / "blocks.csv")
    assert (tmp_path / "blocks.csv").read_text() == (tmp_path / "whole.csv").read_text()


def test_a_count_of_large_claims_takes_only_those_from_the_claims_file(tailquote, split):
    flags = ("--target", "claims", "--family", "poisson", "--model", "glm", "--features", "")
    train = ("train", *split, *flags, "--counts-above", 5000, "--name", "m")

    assert "--amounts" in tailquote(*train).refusal()
    tailquote(*train, "--amounts", "amount")

    rate = load("m").quote(pl.DataFrame({"policy": ["P1"]}))["mean"][0]
    assert rate == pytest.approx((BOOK["amount"] > 5000).mean(), rel=1e-4)


def test_evaluate_and_compare_count_only_the_large_claims_too(tailquote, split):
    flags = ("--target", "claims", "--family", "poisson", "--features", "", "--counts-above", 5000)
    joined = (*split, "--amounts", "amount", "--json")
    tailquote("train", *joined, *flags, "--model", "glm", "--name", "m")

    assert "above 5,000" in tailquote("evaluate", "m", *split).refusal()
    totals = tailquote("evaluate", "m", *joined).json()["balance"]["overall"]
    large = (BOOK["amount"] > 5000).sum()
    assert (totals["observed"], totals["fitted"]) == pytest.approx((large, large), rel=1e-4)
    board = tailquote("compare", *joined, *flags, "--models", "glm", "--folds", 2).json()
    assert f"Only the {large} of {ROWS} claims" in " ".join(board["notes"])
