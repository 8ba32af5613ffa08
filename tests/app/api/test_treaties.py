import csv
import io
import json

import numpy as np
import openpyxl
import pytest
from scipy import stats

from lossdist.families.composite import Truncated
from lossdist.families.mixture import Mixture
from lossdist.treaty import pricing
from tests.app.api.test_terms_and_annual_cost import counting
from tests.model_registry.bundles import RISK, Truth, heavy_tailed_bundle, linear_bundle
from tests.training.fits import trained

OTHER = {"region": "north", "age": 70}
LAYER = {"attachment": 50_000, "limit": 200_000}
PORTFOLIO = (
    "id,region,age,floors,exposure,segment\n"
    "=1+1,south,40,3,100,<script>\n"
    "B-2,north,70,5,50,=1+1\n"
    "B-3,south,40,1,0,=1+1\n"
)
# The whole tower takes most of a price's time, so a test that needs it asks for it.
TOWER = {"severity_model": "bi", "layers": [LAYER], "whole_tower": False}
TERMS = TOWER | {"frequency_model": "all"}
# Each row's expected claims, times the layer's cost on one.
LOSSES = [
    13 * Truth(RISK, 1).layer_moment(50_000, 200_000),
    7.5 * Truth(OTHER, 1).layer_moment(50_000, 200_000),
]


@pytest.fixture(autouse=True)
def models(registry):
    registry.publish("all", counting(None))
    registry.publish("above", counting(5000))
    registry.publish("large", linear_bundle(Truncated(Mixture("lognormal", 1), 5000), [1, 8, 1]))
    registry.publish("heavy", heavy_tailed_bundle())


@pytest.fixture
def price(client):
    def post(risks=({"risk": RISK, "expected_claims": 10},), **terms):
        return client.post("/v1/treaties/price", json=TOWER | {"risks": risks} | terms)

    return post


@pytest.fixture
def upload(client):
    def post(text=PORTFOLIO, route="price-file", **terms):
        files, data = {"file": ("book.csv", text)}, {"terms": json.dumps(TERMS | terms)}
        return client.post(f"/v1/treaties/{route}", files=files, data=data)

    return post


def codes(reply):
    return {warning["code"] for warning in reply["warnings"]}


def test_a_frequency_model_and_exposures_give_the_years_cost(price):
    risks = [
        {"risk": RISK | {"floors": 3}, "exposure": 100.0, "expected_claims": None, "id": "a"},
        {"risk": OTHER | {"floors": 5}, "exposure": 50.0},
    ]

    reply = price(risks, frequency_model="all").json()

    (layer,) = reply["layers"]
    assert reply["severity_model"] == {"name": "bi", "version": 1}
    assert reply["expected_claims"] == pytest.approx(20.5)
    assert layer["expected_loss"] == layer["pure_premium"] == pytest.approx(sum(LOSSES), rel=1e-9)
    assert layer["rate_on_line"] == pytest.approx(sum(LOSSES) / 200_000)
    assert [(each["row"], each["id"]) for each in layer["contributors"]] == [(0, "a"), (1, None)]
    assert [each["expected_loss"] for each in layer["contributors"]] == pytest.approx(LOSSES)


@pytest.mark.parametrize("spread", [{"overdispersion": 0.2}, {"variance_to_mean": 3}])
def test_a_negative_binomial_count_adds_its_variance(price, spread):
    (layer,) = price(**spread).json()["layers"]

    first, second = (Truth(shift=1).layer_moment(50_000, 200_000, power) for power in (1, 2))
    assert layer["std_dev"] ** 2 == pytest.approx(10 * second + 20 * first**2)
    reaching = 10 * Truth(shift=1).survival(50_000)
    none = stats.nbinom(5, 1 / (1 + 0.2 * reaching)).pmf(0)
    assert layer["attachment_probability"] == pytest.approx(1 - none)


def test_a_share_scales_money_and_nothing_else(price):
    terms = LAYER | {"aggregate_deductible": 30_000, "reinstatements": [1.0]}

    whole, part = price(layers=[terms, terms | {"share": 0.25}], levels=[0.75]).json()["layers"]

    for name in ("expected_loss", "std_dev", "pure_premium", "expected_reinstatement_premium"):
        assert part[name] == pytest.approx(whole[name] / 4)
    for name in ("rate_on_line", "exhaustion_probability", "expected_claims", "annual_cover"):
        assert part[name] == pytest.approx(whole[name])
    assert part["tvar"][0]["value"] == pytest.approx(whole["tvar"][0]["value"] / 4)
    assert part["risk_adjustment"] == pytest.approx(part["var"][0]["value"] - part["expected_loss"])
    assert part["contributors"][0]["expected_loss"] == pytest.approx(part["expected_loss"])
    assert 0 < whole["discretisation"]["relative_error"] < 1e-4


def test_policy_terms_and_inflation_apply_before_the_layer(price):
    risk = {"risk": RISK, "expected_claims": 2, "deductible": 5000, "policy_limit": 160_000}

    (layer,) = price([risk], inflation=1.1).json()["layers"]

    assert layer["expected_loss"] == pytest.approx(2.2 * Truth(shift=1).layer_moment(5e4, 1e5))


def test_an_infinite_price_is_null_and_a_limited_one_is_still_given(price):
    risks = [{"risk": OTHER, "expected_claims": 1}]
    layers = [
        {"attachment": 1e4},
        {"attachment": 1e4, "aggregate_limit": 1e6},
        {"attachment": 2e6, "limit": 1},
    ]

    reply = price(risks, severity_model="heavy", layers=layers, whole_tower=True).json()

    endless, limited, _ = reply["layers"]
    assert endless["pure_premium"] is reply["total_expected_loss"] is None
    assert endless["var"][0]["value"] > 0
    assert 0 < limited["expected_loss"] < 1e5
    assert {"infinite_mean", "beyond_data", "no_bootstrap"} <= codes(reply)


def test_ranges_and_burning_cost_come_from_the_training_claims(registry, refresh, price):
    amounts = np.random.default_rng(0).lognormal(10, 1, 500)
    model = trained({"amount": amounts}, "glm", family="lognormal", bootstrap=19)
    registry.publish("m", model.bundle)
    refresh()
    layers = [LAYER, LAYER | {"aggregate_deductible": 1.0}]

    reply = price([{"risk": {}, "expected_claims": 4}], severity_model="m", layers=layers).json()

    plain, gridded = reply["layers"]
    ends = plain["expected_loss_range"]
    assert reply["refits"] == 19
    assert 1.1 * ends["low"] < plain["expected_loss"] < ends["high"] / 1.1
    assert gridded["expected_loss_range"] == pytest.approx(ends, rel=1e-3)
    assert plain["burning_cost"] == pytest.approx(4 * np.clip(amounts - 5e4, 0, 2e5).mean())
    assert plain["evidence"]["claims"] == (amounts > 5e4).sum()


def test_a_layer_below_a_truncated_models_threshold_is_warned_of(price):
    reply = price(severity_model="large", layers=[{"attachment": 1000}], whole_tower=True).json()

    assert {"uncounted_claims", "given_above"} <= codes(reply)


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"risks": [{"risk": RISK}]}, "risks[0].expected_claims"),
        ({"risks": [{"risk": RISK | {"age": "x"}, "expected_claims": 1}]}, "risks[0].risk.age"),
        ({"risks": []}, "risks"),
        ({"frequency_model": "above"}, "frequency_model"),
        ({"severity_model": "all"}, "severity_model"),
        ({"layers": [LAYER | {"reinstatements": [100]}]}, "layers[0].reinstatements[0]"),
        ({"layers": [{"attachment": 1, "reinstatements": [1]}]}, "layers[0].reinstatements"),
        ({"layers": [LAYER | {"share": 25}]}, "layers[0].share"),
        ({"overdispersion": 0.1, "variance_to_mean": 2}, "variance_to_mean"),
    ],
)
def test_bad_terms_are_refused_by_field(price, terms, field):
    reply = price(**terms)

    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)


def test_a_layer_that_no_grid_holds_is_refused_by_name(price, monkeypatch):
    monkeypatch.setattr(pricing, "GRID_POINTS", (2**6, 2**7))

    reply = price([{"risk": RISK, "expected_claims": 1e6}])

    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, "layers[0]")


def test_an_upload_is_priced_by_segment(upload):
    reply = upload().json()

    segments = reply["layers"][0]["segments"]
    assert [(each["segment"], each["risks"]) for each in segments] == [("<script>", 1), ("=1+1", 2)]
    assert [each["expected_loss"] for each in segments] == pytest.approx(LOSSES)
    assert [each["row"] for each in reply["layers"][0]["contributors"]] == [2, 3]


@pytest.mark.parametrize(
    ("good", "bad", "column"),
    [
        (",50,", ",-50,", "exposure"),
        (",50,", ",,", "exposure"),
        ("north", "west", "region"),
        (",5,", ",x,", "floors"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_priced(upload, good, bad, column):
    reply = upload(PORTFOLIO.replace(good, bad))

    (fault,) = reply.json()["errors"]
    assert (reply.status_code, fault["row"], fault["column"]) == (422, 3, column)


def test_a_deductible_column_counts_only_when_it_is_named(upload):
    text = "region,age,Expected Claims,Deductible\nsouth,40,2,10000\n"

    ignored = upload(text, frequency_model=None).json()
    named = upload(text, frequency_model=None, columns={"deductible": "deductible"}).json()

    assert "unused_column" in codes(ignored) - codes(named)
    assert named["total_expected_loss"] == pytest.approx(2 * Truth(shift=1).layer_moment(6e4, 2e5))


def test_what_is_not_a_portfolio_is_a_problem_document(client, upload):
    route = "/v1/treaties/price-file"
    replies = {
        "not_a_form": client.post(route, json=TERMS),
        "malformed_form": client.post(route, headers={"content-type": "multipart/form-data"}),
        "invalid_file": upload(""),
        "invalid_request": upload(route="export?format=pdf"),
    }

    assert [reply.json()["code"] for reply in replies.values()] == list(replies)
    assert upload(reading={"delimiter": "ab"}).json()["errors"][0]["field"] == "reading.delimiter"


def test_the_workbook_holds_numbers_as_numbers_and_users_text_as_text(upload):
    reply = upload(route="export", whole_tower=True)
    workbook = openpyxl.load_workbook(io.BytesIO(reply.content))

    assert dict(workbook["Layers"].values)["Expected loss"] == pytest.approx(sum(LOSSES))
    cells = [cell for sheet in workbook for row in sheet for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s", "s"]


def test_the_csv_runs_no_formula(upload):
    rows = list(
        csv.reader(io.StringIO(upload(route="export?format=csv").content.decode("utf-8-sig")))
    )

    cells = [cell for row in rows for cell in row]
    assert (cells.count("'=1+1"), cells.count("=1+1")) == (2, 0)
    assert float(cells[cells.index("Expected loss") + 1]) == pytest.approx(sum(LOSSES))


def test_the_command_gives_what_the_route_does(tailquote, upload, tmp_path):
    (tmp_path / "book.csv").write_text(PORTFOLIO)
    command = ("treaty", "bi", tmp_path / "book.csv", "--frequency", "all", "--layer")
    layer = "200k xs 50,000; aad 10k, aal 0.5m; reinstatements free 100%; share 25%"
    terms = {
        "aggregate_deductible": 1e4,
        "aggregate_limit": 5e5,
        "reinstatements": [0, 1],
        "share": 0.25,
    }

    printed = tailquote(*command, layer, "--json", "--out", tmp_path / "t.xlsx").json()

    reply = upload(layers=[LAYER | terms], whole_tower=True).json()
    assert [x["code"] for x in printed.pop("warnings")] == [
        x["code"] for x in reply.pop("warnings")
    ]
    assert printed == reply
    assert "Layers" in openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert "Pure premium" in tailquote(*command, layer).out
    assert (
        "reinstatements can't be '2'" in tailquote(*command, "1m xs 1m; reinstatements 2").refusal()
    )
    assert "--layer 1: share" in tailquote(*command, "1m xs 1m; share 250%").refusal()


def test_a_last_row_that_only_looks_like_totals_is_never_dropped_unseen(client):
    def post(last):
        rows = f"id,region,age,expected_claims,note\nA,south,40,0.1,x\nB,north,70,0.2,x\n{last}"
        terms = json.dumps(TOWER | {"uncertainty": False})
        return client.post("/v1/treaties/price-file", files={"file": rows}, data={"terms": terms})

    assert "row 4 looks like totals" in post("C,south,55,0.3,").json()["detail"]
    assert codes(post(",,,0.3,").json()) == {"skipped_row"}
    assert codes(post("Total,,,0.3,").json()) == set()
