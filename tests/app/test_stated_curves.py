"""A stated curve, and ALAE on it, through HTTP, the command line and Python."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import tailquote as library
from app.jobs.worker.fitting import fit
from model_registry.keys import create_key
from riskdata.table import Table
from tests.app.local_client import bearer

PARETO = {"name": "large", "curve": "pareto", "options": {"alpha": 2, "threshold": 2000}}
LAYER = {"attachment": 2000, "limit": 8000}
BAHNEMANN = {1e5: 1, 5e5: 1.4262, 1e6: 1.5812, 2e6: 1.7067, 5e6: 1.8248}


def codes(reply):
    return {each["code"] for each in reply["warnings"]}


def quote(client, name, **body):
    return client.post(f"/v1/models/{name}/quote", json={"risk": {}, **body}).json()


def test_a_curve_is_served_at_once_and_claims_no_data(client):
    made = client.post("/v1/models", json=PARETO)
    assert (made.status_code, made.json()["options"]) == (201, PARETO["options"])

    far = {"attachment": 1e9, "limit": 1e9}
    reply = quote(client, "large", layers=[LAYER, far], uncertainty=True)
    assert reply["layers"][0]["expected_loss"] == pytest.approx(1600)
    assert codes(reply) == {"stated_curve", "given_above", "no_bootstrap"}
    assert reply["uncertainty"]["layers"] == [{}, {}]
    assert not any(word in str(reply).lower() for word in ("train", "saw"))
    draws = client.post("/v1/models/large/simulate", json={"risk": {}, "count": 99}).json()
    assert min(draws["samples"]) > 2000
    assert "stated curve" in client.post("/v1/models/large/explain", json={"risk": {}}).text
    report = client.get("/v1/models/large/report").text
    assert "a Pareto with alpha 2" in report
    assert "4,000" in report
    assert "fitted to" not in report


def test_a_later_version_waits_to_be_promoted(client):
    for alpha, promote, mean in [(2, False, 4000), (3, False, 4000), (5, True, 2500)]:
        options = {"alpha": alpha, "threshold": 2000}
        client.post("/v1/models", json=PARETO | {"options": options, "promote": promote})
        assert quote(client, "large")["mean"] == pytest.approx(mean)


def test_only_an_admin_may_define_one(client, registry, refresh):
    key = create_key(registry.database, "engine", "quote")
    refresh()
    assert client.post("/v1/models", json=PARETO, headers=bearer(key)).status_code == 403


def test_a_treaty_prices_on_each_risks_sum_insured(client):
    client.post("/v1/models", json={"name": "fire", "curve": "mbbefd", "options": {"c": 3}})
    risk = {"sum_insured": 1e6}
    count = 1e5 / quote(client, "fire", risk=risk)["mean"]
    body = {
        "severity_model": "fire",
        "risks": [{"risk": risk, "expected_claims": count}],
        "layers": [{"attachment": 2e5, "limit": 3e5}],
    }
    reply = client.post("/v1/treaties/price", json=body).json()
    assert reply["layers"][0]["expected_loss"] == pytest.approx(1e5 * (0.77688091 - 0.54930787))
    assert "stated_curve" in codes(reply)
    assert not any("beyond" in code for code in codes(reply))


def test_a_table_names_its_faulty_row_and_warns_above_its_end(client, tailquote, tmp_path):
    file = tmp_path / "ilfs.csv"
    define = ("models", "define", "gl", "--curve", "ilf", "--table", file)
    file.write_text("Limit,ILF\n100000,1\n200000,1.2\n300000,1.5\n")
    assert "Row 4 of the table is inconsistent" in tailquote(*define).refusal()
    rows = [{"limit": limit, "factor": x} for limit, x in [(1e5, 1), (2e5, 1.2), (3e5, 1.5)]]
    body = {"name": "gl", "curve": "ilf", "options": {"table": rows}}
    (fault,) = client.post("/v1/models", json=body).json()["errors"]
    assert (fault["field"], fault["allowed"]) == ("options.table[2].factor", "from 1.2 to 1.4")

    rows.pop()
    client.post("/v1/models", json=body)
    for limit, is_beyond in [(1e5, False), (1.1e5, True), (None, True)]:
        found = codes(quote(client, "gl", layers=[{"attachment": 1e5, "limit": limit}]))
        assert ("beyond_curve" in found, "assumed_claim_size" in found) == (is_beyond, True)


def test_the_commands_move_and_show_a_curve_and_refuse_to_evaluate_it(tailquote, tmp_path):
    options = ("--option", "alpha=2", "--option", "threshold=2k")
    made = tailquote("models", "define", "large", "--curve", "pareto", *options, "--json").json()
    tailquote("models", "export", "large", "--out", tmp_path / "a.zip")
    copy = tailquote("models", "import", tmp_path / "a.zip", "--name", "copy", "--json").json()

    assert copy["checksum"] == made["checksum"]
    assert "Stated as a Pareto with alpha 2, from 2,000" in tailquote("models", "show", "copy").out
    (tmp_path / "claims.csv").write_text("amount\n3000\n")
    assert "is a stated curve" in tailquote("evaluate", "copy", tmp_path / "claims.csv").refusal()


def test_a_job_does_not_replace_a_curve_unasked(registry):
    library.define("large", curve="lognormal", mu=0, sigma=1)
    amounts = np.random.default_rng(0).lognormal(8, 1, 100)
    table = Table.from_frame(pl.DataFrame({"amount": amounts}), "claims.csv")
    config = {"target": "amount", "model": "glm", "holdout": 0}
    bundle, verdict = fit(table, config, registry.load("large").predictor(), lambda *_: None)
    assert (bundle.manifest.kind, verdict.is_better) == ("glm", False)
    assert "stated curve" in verdict.reason


def test_defining_one_needs_neither_pytorch_nor_onnx(home):
    script = (
        "import sys, tailquote; tailquote.define('a', curve='mbbefd', c=3); "
        "assert not {'torch', 'onnx', 'training'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_bahnemanns_ilfs_with_alae_are_the_same_everywhere(client, refresh, tailquote, tmp_path):
    model, risks = (
        library.define("gl", curve="lognormal", mu=7, sigma=2.4),
        pl.DataFrame({"a": [1]}),
    )
    refresh()
    alae = {"treatment": "pro_rata", "fixed": 2200}
    body = {"risk": {}, "basic_limit": 1e5, "limits": [*BAHNEMANN], "alae": alae}
    served = [
        each["factor"] for each in client.post("/v1/models/gl/ilf", json=body).json()["limits"]
    ]
    with pytest.warns(library.ModelWarning, match="stated_curve"):
        frame = model.quote(
            risks, ilf=BAHNEMANN, basic_limit="100k", alae=2200, alae_treatment="pro_rata"
        )
    risks.write_csv(file := tmp_path / "risks.csv")
    flags = [f"--ilf={limit}" for limit in BAHNEMANN] + ["--basic-limit=100k", "--alae=2200"]
    tailquote("score", "gl", file, "-o", tmp_path / "out.csv", *flags, "--alae-treatment=pro_rata")

    for table in (frame, pl.read_csv(tmp_path / "out.csv")):
        assert table.select("^ilf_.*$").row(0) == pytest.approx(served)
    assert served == pytest.approx([*BAHNEMANN.values()], abs=5e-5)


def test_a_share_of_alae_scales_a_layer_and_warns_of_what_it_misses(client):
    client.post("/v1/models", json=PARETO)
    alae = {"treatment": "pro_rata", "share": 0.25}
    body = {"risks": [{}, {}], "layers": [LAYER], "alae": alae}
    for each in client.post("/v1/models/large/quotes", json=body).json()["results"]:
        assert (each["mean"], each["layers"][0]["expected_loss"]) == pytest.approx((5000, 2000))
        assert "flat_alae" in codes(each)

    # A policy of 4,000 pays 5,000 with its expenses, on the quarter of claims that exceed it.
    above = {"attachment": 4500, "limit": 500}
    included = alae | {"treatment": "included"}
    reply = quote(client, "large", layers=[above], policy_limit=4000, alae=included)
    assert reply["layers"][0]["exhaustion_probability"] == pytest.approx(0.25)
    assert "alae_above_policy_limit" in codes(reply)
    assert "above_policy_limits" not in codes(reply)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"alae": "10%"}, "needs both"),
        ({"alae_treatment": "included"}, "needs both"),
        ({"alae": "1 + 2", "alae_treatment": "included"}, "can't be '1 . 2'"),
        ({"alae": "1000%", "alae_treatment": "included"}, "share can't be 10"),
        ({"ilf": "1m"}, "basic_limit"),
    ],
)
def test_half_stated_alae_or_ilfs_are_refused(home, asked, message):
    model = library.define("gl", curve="lognormal", mu=7, sigma=2.4)
    with pytest.raises(library.TailquoteError, match=message):
        model.quote(pl.DataFrame({"a": [1]}), **asked)
