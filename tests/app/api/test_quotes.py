import asyncio
import math

import numpy as np
import pytest

from app.api.routes import quote_flow
from tailquote.quoting import pricing
from tests.model_registry.bundles import (
    REGIONS,
    RISK,
    Truth,
    faulty_bundle,
    heavy_tailed_bundle,
)

LAYER = {"attachment": 50_000, "limit": 200_000}
UNLIMITED = {"attachment": 50_000, "limit": None}
MEASURES = {
    "quantiles": [0.995, 0.5],
    "tvar": [0.99],
    "cdf": [10_000],
    "layers": [LAYER, UNLIMITED],
    "parameters": True,
}


def post(client, route, ref="bi", **body):
    reply = client.post(f"/v1/models/{ref}/{route}", json=body)
    assert reply.status_code == 200, reply.text
    return reply.json()


def expected_layer(truth, terms):
    attachment, limit = terms["attachment"], terms["limit"] or math.inf
    first, second = (truth.layer_moment(attachment, limit, power) for power in (1, 2))
    figures = {
        "expected_loss": first,
        "std_dev": math.sqrt(second - first**2),
        "attachment_probability": truth.survival(attachment),
        "exhaustion_probability": truth.survival(attachment + limit),
    }
    return terms | {name: pytest.approx(value, rel=1e-8) for name, value in figures.items()}


def test_a_quote_gives_the_contracts_reply_with_scipys_figures(client):
    truth = Truth(shift=1)
    assert post(client, "quote", risk=RISK, **MEASURES) == {
        "model": {"name": "bi", "version": 1},
        "mean": pytest.approx(truth.mean, rel=1e-9),
        "quantiles": [
            {"level": level, "value": pytest.approx(truth.quantile(level), rel=1e-9)}
            for level in (0.995, 0.5)
        ],
        "tvar": [{"level": 0.99, "value": pytest.approx(truth.tvar(0.99), rel=1e-8)}],
        "cdf": [
            {"amount": 10_000, "probability": pytest.approx(1 - truth.survival(10_000), rel=1e-9)}
        ],
        "layers": [expected_layer(truth, LAYER), expected_layer(truth, UNLIMITED)],
        "parameters": {
            "components": [
                {
                    "weight": 0.8,
                    "family": "lognormal",
                    "mu": pytest.approx(truth.mus[0]),
                    "sigma": 1.0,
                },
                {
                    "weight": 0.2,
                    "family": "lognormal",
                    "mu": pytest.approx(truth.mus[1]),
                    "sigma": 1.2,
                },
            ],
            "summary": {
                "note": "A summary, for reading. No price uses it.",
                "claim_types": [
                    pytest.approx({"weight": w, "median": math.exp(mu), "spread": s}, rel=0.01)
                    for w, mu, s in zip((0.8, 0.2), truth.mus, (1.0, 1.2), strict=True)
                ],
                "cdf_error": pytest.approx(0, abs=1e-3),
            },
        },
        "given_above": None,
        "warnings": [],
    }


def test_lists_that_were_not_asked_for_are_empty(client):
    reply = post(client, "quote", risk=RISK)
    assert [reply[name] for name in ("quantiles", "tvar", "cdf", "layers")] == [[]] * 4
    assert "parameters" not in reply


@pytest.mark.parametrize("measure", ["quantiles", "tvar", "layers", "parameters"])
def test_a_single_measure_route_is_a_view_of_the_quote(client, measure):
    body = {"risk": RISK, measure: MEASURES[measure]}
    assert post(client, measure, **body) == post(client, "quote", **body)


def test_the_parameters_route_needs_only_a_risk(client):
    assert len(post(client, "parameters", risk=RISK)["parameters"]["components"]) == 2


@pytest.mark.parametrize("route", ["quote", "parameters"])
def test_parameters_can_be_had_without_their_summary(client, route):
    whole = post(client, route, risk=RISK, parameters=True)["parameters"]
    bare = post(client, route, risk=RISK, parameters=True, summary=False)["parameters"]
    assert bare == {"components": whole["components"]}


def test_ilfs_are_limited_expected_values_over_the_basic_limits(client):
    truth, limits = Truth(shift=1), [25_000, 100_000, 1e6, None]
    values = [truth.layer_moment(0, limit or math.inf) for limit in limits]
    reply = post(client, "ilf", risk=RISK, basic_limit=100_000, limits=limits)
    assert reply["model"] == {"name": "bi", "version": 1}
    assert reply["limits"] == [
        pytest.approx(
            {"limit": limit, "limited_expected_value": value, "factor": value / values[1]}
        )
        for limit, value in zip(limits, values, strict=True)
    ]


def test_a_batch_equals_its_single_quotes(client):
    random = np.random.default_rng(7)
    risks = [
        {"region": str(random.choice([*REGIONS, "moon"])), "age": random.uniform(0, 100)}
        for _ in range(60)
    ]
    asked = MEASURES | {"unknown_levels": "pool"}
    batch = post(client, "quotes", risks=risks, **asked)
    singles = [post(client, "quote", risk=risk, **asked) for risk in risks]
    assert [result | {"model": batch["model"]} for result in batch["results"]] == singles
    codes = {warning["code"] for single in singles for warning in single["warnings"]}
    assert codes == {"out_of_range", "unknown_level"}


def test_an_empty_batch_has_no_results(client):
    assert post(client, "quotes", risks=[], **MEASURES)["results"] == []


def test_a_number_out_of_range_is_priced_at_the_edge_with_a_warning(client):
    reply = post(client, "quote", risk=RISK | {"age": 200})
    assert reply["mean"] == pytest.approx(Truth(RISK | {"age": 80}, shift=1).mean)
    [warning] = reply["warnings"]
    assert (warning["code"], warning["factor"]) == ("out_of_range", "age")


def test_an_infinite_moment_is_null_with_a_warning_for_that_risk_only(client, registry, refresh):
    registry.publish("heavy", heavy_tailed_bundle())
    refresh()
    risks = [RISK | {"age": age} for age in (20, 40, 60)]
    results = post(client, "quotes", "heavy", risks=risks, **MEASURES)["results"]
    assert [[warning["code"] for warning in each["warnings"]] for each in results] == [
        [],
        ["infinite_variance"],
        ["infinite_mean", "infinite_variance"],
    ]
    assert [each["layers"][1]["std_dev"] is None for each in results] == [False, True, True]
    heaviest = results[2]
    limited, unlimited = heaviest["layers"]
    assert [heaviest["mean"], heaviest["tvar"][0]["value"], unlimited["expected_loss"]] == [
        None
    ] * 3
    assert 0 < limited["expected_loss"] < LAYER["limit"]
    assert heaviest["parameters"]["tail"]["shape"] == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("figure", "value"),
    [
        ("std_dev", math.nan),
        ("expected_loss", math.nan),
        ("expected_loss", math.inf),
        ("attachment_probability", math.inf),
    ],
)
def test_a_figure_that_failed_is_an_error_and_never_null(client, monkeypatch, figure, value):
    real = pricing.measure

    def broken(*asked):
        figures = real(*asked)
        figures.table[:, [each.figure.name for each in figures.columns].index(figure)] = value
        return figures

    monkeypatch.setattr(pricing, "measure", broken)
    reply = client.post("/v1/models/bi/quote", json={"risk": RISK, "layers": [LAYER]})
    assert (reply.status_code, reply.json()["code"]) == (500, "pricing_failed")


def test_parameters_that_make_no_distribution_are_an_error(client, registry, refresh):
    registry.publish("faulty", faulty_bundle())
    refresh()
    reply = client.post("/v1/models/faulty/quote", json={"risk": RISK | {"age": 70}})
    assert (reply.status_code, reply.json()["code"]) == (500, "pricing_failed")


def test_the_most_extreme_valid_terms_are_priced(client):
    amounts = [5e-324, 1e-300, 1e150, 1e300, 1.7e308]
    layers = [
        {"attachment": a, "limit": limit} for a in [0, *amounts] for limit in [*amounts, None]
    ]
    levels = [5e-324, 1 - 2**-53]
    cdf = [-1.7e308, 0, *amounts]
    reply = post(client, "quote", risk=RISK, quantiles=levels, tvar=levels, cdf=cdf, layers=layers)
    assert [each["code"] for each in reply["warnings"]] == ["beyond_data"]
    table = post(client, "ilf", risk=RISK, basic_limit=1e-6, limits=amounts)
    assert [each["code"] for each in table["warnings"]] == ["partly_beyond_data"]
    assert table["limits"][-1]["factor"] > 1


def test_small_quotes_run_on_the_event_loop_and_large_ones_off_it(client, monkeypatch):
    on_the_loop = []

    def noting_where(*arguments):
        on_the_loop.append(asyncio._get_running_loop() is not None)
        return pricing.price(*arguments)

    monkeypatch.setattr(quote_flow, "price", noting_where)
    post(client, "quote", risk=RISK, **MEASURES, summary=False)
    post(client, "quote", risk=RISK, **MEASURES)
    post(client, "quotes", risks=[RISK] * 1000)
    assert on_the_loop == [True, False, False]
