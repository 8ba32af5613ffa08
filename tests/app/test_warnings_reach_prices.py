"""What training and the terms put in doubt is said wherever a price is given."""

import polars as pl
import pytest

import tailquote as library
from app.api.middleware.auth import role_needed
from lossdist.families.poisson import Poisson
from model_registry.manifest import Trend
from tests.model_registry.bundles import (
    RISK,
    changed,
    heavy_tailed_bundle,
    linear_bundle,
    mixture_bundle,
    warned,
)

SHOWN = ["out_of_balance", "rows_new_kind", "from_the_future"]
LAYER = {"attachment": 0, "limit": 1000}


@pytest.fixture(autouse=True)
def models(registry):
    registry.publish("size", warned(mixture_bundle(), *SHOWN, "collapse", "out_of_balance"))
    registry.publish("count", warned(linear_bundle(Poisson(), [0.25]), SHOWN[0], "rows_unmatched"))


@pytest.fixture
def risks(tmp_path):
    pl.DataFrame([RISK | {"expected_claims": 1}] * 2).write_csv(tmp_path / "risks.csv")
    return tmp_path / "risks.csv"


def codes(reply):
    assert "secret" not in str(reply)
    return [each["code"] for each in reply["warnings"]]


def quote(client, ref="size", **body):
    return client.post(f"/v1/models/{ref}/quote", json={"risk": RISK} | body).json()


def treaty(client, model="size", layers=(LAYER,), **terms):
    risks = [{"risk": RISK, "expected_claims": 1}]
    body = {"severity_model": model, "layers": layers, "risks": risks, "uncertainty": False}
    return client.post("/v1/treaties/price", json=body | terms).json()


def test_each_route_gives_each_code_once_and_nothing_of_the_data(client):
    assert codes(quote(client)) == SHOWN
    for route, body in (("simulate", {"count": 1}), ("ilf", {"basic_limit": 1, "limits": [2]})):
        reply = client.post(f"/v1/models/size/{route}", json={"risk": RISK} | body)
        assert codes(reply.json()) == SHOWN
    batch = {"risks": [RISK, RISK | {"age": 99}, RISK]}
    results = client.post("/v1/models/size/quotes", json=batch).json()["results"]
    assert list(map(codes, results)) == [SHOWN, ["out_of_range", *SHOWN], SHOWN]


def test_a_pair_of_models_says_whose_warning_each_is(client):
    paired, priced = (ask(client, frequency_model="count") for ask in (quote, treaty))
    assert codes(paired) == [*SHOWN, "rows_unmatched"]
    assert codes(priced) == [*SHOWN, "rows_unmatched", "training", "training"]
    for reply in (paired, priced):
        whose = [each["message"].split()[0] for each in reply["warnings"][:4]]
        assert whose == ["Both", "Severity", "Severity", "Frequency"]


def test_a_code_that_the_price_itself_earns_is_not_repeated(client, registry, refresh):
    registry.publish("heavy", warned(heavy_tailed_bundle(), "infinite_mean"))
    refresh()
    old = RISK | {"age": 60}
    assert codes(quote(client, "heavy", risk=old)) == ["infinite_mean"]
    priced = treaty(client, "heavy", [{"attachment": 0, "aggregate_limit": 1e5}])
    assert codes(priced).count("infinite_mean") == 1


def test_commands_and_python_give_them(tailquote, risks, tmp_path):
    for command in ("score", "simulate"):
        run = tailquote(command, "size", risks, "--out", tmp_path / "out.csv")
        assert all(f"{code} in 2 of the rows" in run.err for code in SHOWN)
        assert "The fitted total is far" in run.err
    with pytest.warns(library.ModelWarning) as caught:
        quoted = library.load("size").quote(pl.DataFrame([RISK]))
    assert {str(each.message).split()[0] for each in caught} == set(SHOWN)
    assert all(code in quoted["warnings"][0] for code in SHOWN)


def test_an_acknowledged_warning_leaves_prices_and_stays_on_the_model(client, refresh, tailquote):
    path = "/v1/models/size@1/acknowledgements/out_of_balance"
    assert role_needed("PUT", path) == "admin"
    assert client.put(path + "x", json={"reason": "Why"}).json()["errors"][0]["field"] == "code"
    assert client.put(path, json={"reason": "<b>Checked"}).json()["acknowledged_by"] == "local"
    assert codes(quote(client)) == SHOWN[1:]

    assert tailquote("models", "acknowledge", "size", SHOWN[1], "--reason", "Known").code == 0
    refresh()
    assert codes(quote(client)) == SHOWN[2:]
    assert codes(treaty(client)) == [SHOWN[2], "training"]
    detail = client.get("/v1/models/size").json()
    assert len(detail["warnings"]) == 5
    assert [each["reason"] for each in detail["acknowledgements"]] == ["<b>Checked", "Known"]
    assert "&lt;b&gt;Checked" in client.get("/v1/models/size/report").text
    assert "UTC: Known" in tailquote("models", "show", "size").out


def test_a_pinned_version_in_a_servers_cache_follows_too(client, registry, refresh):
    for _ in range(2):
        registry.publish("size", mixture_bundle(), promote=True)
    refresh()
    assert codes(quote(client, "size@1")) == SHOWN
    registry.acknowledge("size@1", SHOWN[0], "Checked", by="user:ann")
    refresh()
    assert codes(quote(client, "size@1")) == SHOWN[1:]


@pytest.mark.parametrize(("inflation", "expected"), [(1.99, []), (2, ["high_inflation"])])
def test_inflation_that_looks_like_a_percentage_is_doubted(client, inflation, expected):
    assert codes(quote(client, "bi", inflation=inflation)) == expected
    assert codes(treaty(client, "bi", inflation=inflation)) == expected


@pytest.mark.parametrize(
    ("second", "share", "overlaps"), [(999, 1, True), (1000, 1, False), (0, 0.5, False)]
)
def test_totals_that_count_a_claim_twice_are_doubted(client, second, share, overlaps):
    layers = [LAYER | {"attachment": start, "share": share} for start in (0, second)]
    assert codes(treaty(client, "bi", layers)) == ["overlapping_layers"] * overlaps


@pytest.mark.parametrize(
    ("layer", "doubted"),
    [("20.000 xs 20.000", 1), ("1.250k xs 0.125", 0), ("20,000.125 xs 20.00", 0)],
)
def test_a_point_that_may_mark_thousands_is_doubted(tailquote, risks, tmp_path, layer, doubted):
    for command in ("score", "treaty"):
        run = tailquote(command, "bi", risks, "--layer", layer, "-o", tmp_path / "o.csv", "--json")
        assert codes(run.json()).count("ambiguous_amount") == doubted


def test_python_doubts_text_but_not_numbers():
    model, frame = library.load("bi"), pl.DataFrame([RISK])
    assert model.quote(frame, deductible=20.125)["warnings"][0] is None
    with pytest.warns(library.ModelWarning, match="20.125 was read as 20.125"):
        model.quote(frame, deductible="20.125")


@pytest.mark.parametrize("level", ["south ", "\u00a0south\t", "\ufeffsouth"])
@pytest.mark.parametrize("unknown_levels", ["error", "pool"])
def test_a_level_keeps_its_price_with_a_files_stray_spaces(client, level, unknown_levels):
    padded = quote(client, "bi", risk=RISK | {"region": level}, unknown_levels=unknown_levels)
    assert padded == quote(client, "bi")


def test_the_report_shows_trends(client, registry, refresh):
    trend = Trend(factor="date", rate=0.052, standard_error=0.008, identified=True)
    registry.publish("dated", changed(mixture_bundle(), trends=(trend,)))
    refresh()
    assert "<td>+5.2%</td><td>0.8%</td>" in client.get("/v1/models/dated/report").text
