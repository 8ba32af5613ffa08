import math

import numpy as np
import polars as pl
import pytest

from app.api.routes import quote_flow
from benchmarks.layer_ranges import layer_ranges
from tailquote.quoting.requested import Layer
from tests.training.fits import regression_book, trained

BOOK = regression_book(12_000)
RISK = {"x": 0.0, "group": "a"}


@pytest.fixture
def quote(registry, client, refresh):
    def post(model, risk=RISK, **body):
        registry.publish("m", model.bundle, promote=True)
        refresh()
        return client.post(
            "/v1/models/m/quote", json={"risk": risk, "uncertainty": True, **body}
        ).json()

    return post


@pytest.fixture(scope="module")
def sizes():
    return trained({"amount": np.random.default_rng(0).lognormal(8, 1, 400)}, "auto")


def width(found):
    return math.log(found["high"] / found["low"])


def test_auto_has_ranges_and_its_candidates_costs_with_no_bootstrap(quote, sizes):
    layers = [{"attachment": 5e3, "limit": 1e4}, {"attachment": 1e5, "limit": 1e5}]
    reply = quote(sizes, {}, quantiles=[0.5], layers=layers, candidates=True)

    found = reply["uncertainty"]
    assert (found["method"], found["refits"], found["draws"]) == ("posterior", 0, 59)
    assert "no_bootstrap" not in [warning["code"] for warning in reply["warnings"]]
    # A lognormal's median would have the textbook width, and doubt about the shape adds to it.
    assert 0.9 < width(found["quantiles"][0]) / (2 * 1.645 / 20) < 2.5
    near, remote = (each["expected_loss"] for each in found["layers"])
    assert width(remote) > 4 * width(near)
    for layer, own in zip(reply["layers"], found["layers"], strict=True):
        average = sum(each["weight"] * each["expected_loss"] for each in own["candidates"])
        assert average == pytest.approx(layer["expected_loss"])
    low, high = layer_ranges(sizes.predictor, np.zeros((600, 1)), [Layer(5e3, 1e4)])
    assert (low, high) == (pytest.approx(near["low"]), pytest.approx(near["high"]))


def test_a_range_is_on_the_event_loop_only_once_its_layer_is_known(
    quote, sizes, client, monkeypatch
):
    threaded, run = [], quote_flow.run_in_threadpool
    monkeypatch.setattr(
        quote_flow, "run_in_threadpool", lambda *work: threaded.append(work) or run(*work)
    )
    asked = {"layers": [{"attachment": 5e3, "limit": 1e4}]}
    first = quote(sizes, {}, **asked)
    again = client.post("/v1/models/m/quote", json={"risk": {}, "uncertainty": True, **asked})
    assert (again.json(), len(threaded)) == (first, 1)


def test_annual_and_treaty_ranges_add_the_error_in_the_count(quote, sizes, registry, client):
    counts = np.random.default_rng(0).poisson(0.1, 1000)
    counting = trained({"amount": counts}, "auto", family="poisson")
    registry.publish("n", counting.bundle)
    layers = [{"attachment": 0, "limit": 3e3}]

    rate = quote(counting, {})["uncertainty"]["mean"]
    reply = quote(sizes, {}, layers=layers, frequency_model="n", exposure=50)["uncertainty"]
    terms = {"severity_model": "m", "frequency_model": "n", "layers": layers}
    risks = [{"risk": {}, "exposure": 25}] * 2
    treaty = client.post("/v1/treaties/price", json=terms | {"risks": risks}).json()

    (layer,), (priced,) = reply["layers"], treaty["layers"]
    assert width(rate) == pytest.approx(2 * 1.645 / math.sqrt(counts.sum()), rel=0.25)
    assert width(layer["annual_expected_loss"]) == pytest.approx(
        math.hypot(width(rate), width(layer["expected_loss"])), rel=0.15
    )
    assert (treaty["range_method"], treaty["frequency_draws"]) == ("posterior", 59)
    assert priced["expected_loss_range"] == pytest.approx(layer["annual_expected_loss"])
    average = sum(each["weight"] * each["expected_loss"] for each in priced["candidates"])
    assert average == pytest.approx(priced["expected_loss"])


def test_no_draw_or_range_passes_the_sum_insured(quote):
    rng = np.random.default_rng(0)
    insured = rng.choice([1e4, 1e5], 70)
    book = {"insured": insured, "amount": insured * rng.lognormal(-1.5, 1, 70).clip(0, 1)}
    layers = [{"attachment": 2e4, "limit": 1e4}]

    model = trained(book, "auto", sum_insured="insured")
    found = quote(model, {"insured": 2e4}, quantiles=[0.8, 0.999], layers=layers)["uncertainty"]

    assert found["quantiles"][0]["low"] < found["quantiles"][0]["high"] <= 2e4
    assert found["quantiles"][1]["high"] == 2e4
    assert found["layers"][0]["expected_loss"] == {"low": 0, "high": 0}


def test_a_treaty_on_no_claims_has_a_range_of_nothing(quote, sizes, client):
    quote(sizes, {})
    terms = {"severity_model": "m", "layers": [{"attachment": 1e4, "limit": 1e4}]}
    risks = [{"risk": {}, "expected_claims": 0}]
    treaty = client.post("/v1/treaties/price", json=terms | {"risks": risks}).json()

    assert treaty["layers"][0]["expected_loss_range"] == {"low": 0, "high": 0}


def test_the_range_of_a_lognormals_median_has_the_textbook_width(quote):
    amounts = np.random.default_rng(0).lognormal(8, 1, 400)
    reply = quote(
        trained({"amount": amounts}, "glm", family="lognormal", bootstrap=59), {}, quantiles=[0.5]
    )

    (found,) = reply["uncertainty"]["quantiles"]
    assert reply["uncertainty"]["refits"] == 59
    assert found["low"] < reply["quantiles"][0]["value"] < found["high"]
    assert math.log(found["high"] / found["low"]) == pytest.approx(2 * 1.645 / 20, rel=0.3)


def test_refits_move_the_tail_so_that_a_remote_layer_is_far_less_sure(quote):
    model = trained(
        {"amount": 1000 * (1 + np.random.default_rng(0).pareto(1.5, 1000))}, "spliced", bootstrap=19
    )
    layers = [{"attachment": 2e3, "limit": 2e3}, {"attachment": 2e6, "limit": 2e6}]

    near, remote = (
        each["expected_loss"] for each in quote(model, {}, layers=layers)["uncertainty"]["layers"]
    )

    assert near["high"] / near["low"] < 1.4
    assert remote["high"] / remote["low"] > 5


def test_evidence_is_the_training_books_burning_cost_under_the_same_terms(quote):
    book = BOOK.with_columns(capped=pl.col("amount") > 4e4, amount=pl.col("amount").clip(0, 4e4))
    model = trained(book, "glm", family="lognormal", censored="capped")
    layers = [{"attachment": 1000, "limit": 5000}, {"attachment": 2e4, "limit": 1e5}]

    reply = quote(model, layers=layers, inflation=1.1, deductible=500)

    low, high = (each["evidence"] for each in reply["uncertainty"]["layers"])
    paid = 1.1 * book["amount"].to_numpy() - 500
    assert low["burning_cost"] == pytest.approx(np.clip(paid - 1000, 0, 5000).mean(), rel=1e-5)
    assert low["model_cost"] == pytest.approx(low["burning_cost"], rel=0.01)
    assert high["burning_cost"] == pytest.approx(np.clip(paid - 2e4, 0, 1e5).mean())
    assert (high["claims"], high["censored_claims"]) == ((paid > 2e4).sum(), book["capped"].sum())
    assert low["censored_claims"] == 0
    assert "mean" not in reply["uncertainty"]
    assert [warning["code"] for warning in reply["warnings"]] == [
        "hidden_tail",
        "partly_beyond_data",
        "no_bootstrap",
    ]


def test_evidence_follows_a_threshold_in_the_request(quote):
    layers = [{"attachment": 2e4, "limit": 2e4}]
    reply = quote(trained(BOOK, "glm", family="lognormal"), layers=layers, given_above=1e4)

    evidence, large = (
        reply["uncertainty"]["layers"][0]["evidence"],
        BOOK.filter(pl.col("amount") > 1e4),
    )
    assert evidence["burning_cost"] == pytest.approx((large["amount"] - 2e4).clip(0, 2e4).mean())
    assert evidence["model_cost"] == pytest.approx(evidence["burning_cost"], rel=0.12)


def test_a_treaty_has_a_burning_cost_only_if_training_saw_the_claims_that_it_counts(
    registry, client, refresh
):
    book = BOOK.with_columns(retention=pl.when(pl.col("x") > -0.8).then(10_000).otherwise(1000))
    book = book.filter(pl.col("amount") > pl.col("retention"))
    registry.publish("m", trained(book, "glm", family="lognormal", truncation="retention").bundle)
    refresh()

    def burning_cost(given_above):
        terms = {"severity_model": "m", "layers": [{"attachment": 2e4}], "given_above": given_above}
        risks = [{"risk": RISK, "expected_claims": 100}]
        reply = client.post("/v1/treaties/price", json=terms | {"risks": risks})
        return reply.json()["layers"][0]["burning_cost"]

    large = book["amount"].filter(book["amount"] > 10_000)
    assert burning_cost(None) is None
    assert burning_cost(10_000) == pytest.approx(100 * (large - 2e4).clip(0).mean())
