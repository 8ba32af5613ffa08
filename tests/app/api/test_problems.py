import json
import math

import pytest

from app.api import limits
from app.api.application import create_app
from app.api.parsing import json_body
from app.api.routes import quote_flow
from tests.app.local_client import local_client
from tests.model_registry.bundles import RISK

QUOTE = "/v1/models/bi/quote"


def problem(reply, status):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    document = json.loads(reply.text, parse_constant=pytest.fail)
    assert document.keys() == {"type", "title", "status", "detail", "code", "errors"}
    assert document["status"] == status
    return document


def layer(**terms):
    return {"layers": [{"attachment": 0, "limit": 1} | terms]}


@pytest.mark.parametrize(
    ("change", "field", "value", "allowed"),
    [
        ({"quantiles": [0.5, 1]}, "quantiles[1]", 1, "above 0 and below 1"),
        ({"tvar": [0]}, "tvar[0]", 0, "above 0 and below 1"),
        ({"tvar": ["0.99"]}, "tvar[0]", "0.99", "a finite number"),
        ({"tvar": 0.99}, "tvar", 0.99, "a list"),
        ({"cdf": [True]}, "cdf[0]", True, "a finite number"),
        ({"cdf": [math.nan]}, "cdf[0]", "NaN", "a finite number"),
        ({"parameters": "yes"}, "parameters", "yes", "true or false"),
        ({"unknown_levels": "guess"}, "unknown_levels", "guess", '"error" or "pool"'),
        ({"quantile": [0.5]}, "quantile", "[0.5]", "quantiles"),
        (layer(attachment=-1), "layers[0].attachment", -1, "0 or more"),
        (layer(limit=0), "layers[0].limit", 0, "above 0, or null"),
        (layer(limit=math.inf), "layers[0].limit", "Infinity", "finite"),
        (layer(limt=5), "layers[0].limt", 5, "attachment, limit"),
        ({"layers": [{"limit": 1}]}, "layers[0].attachment", None, "0 or more"),
        ({"risk": []}, "risk", "[]", "a JSON object"),
        ({"risk": {"age": 40}}, "risk.region", None, "north"),
        ({"risk": RISK | {"region": "moon"}}, "risk.region", "moon", "north"),
        ({"risk": RISK | {"Age": 3}}, "risk.Age", 3, "age"),
        ({"risk": RISK | {"age": "40"}}, "risk.age", "40", "a finite number"),
        ({"risk": RISK | {"age": None}}, "risk.age", None, "a finite number"),
        ({"risk": RISK | {"age": math.nan}}, "risk.age", "NaN", "a finite number"),
        ({"risk": RISK | {"age": [40]}}, "risk.age", "[40]", "a finite number"),
        ({"risk": RISK | {"age": 10**30}}, "risk.age", str(10**30), "a finite number"),
    ],
)
def test_a_bad_field_is_named_with_its_value_and_what_is_allowed(
    client, change, field, value, allowed
):
    document = problem(client.post(QUOTE, content=json.dumps({"risk": RISK} | change)), 422)
    [fault] = document["errors"]
    assert (fault["field"], fault["value"]) == (field, value)
    assert allowed in fault["allowed"]
    assert field in document["detail"]


@pytest.mark.parametrize("number", ["1e999", "-1e999", "1" + "0" * 400])
def test_a_number_too_large_for_a_float_is_refused(client, number):
    for change in ({"cdf": ["?"]}, layer(limit="?"), {"risk": RISK | {"age": "?"}}):
        body = json.dumps({"risk": RISK} | change).replace('"?"', number)
        problem(client.post(QUOTE, content=body), 422)


@pytest.mark.parametrize(
    "body",
    [b"", b"{", b'{"risk": {}} x', b'{"risk": {"a": "\\ud800"}}', b'{"\xff": 1}'],
    ids=["empty", "cut short", "trailing text", "lone surrogate", "not UTF-8"],
)
def test_a_body_that_is_not_json_is_a_400(client, body):
    assert problem(client.post(QUOTE, content=body), 400)["code"] == "malformed_json"


def test_a_body_that_is_not_an_object_is_a_422(client):
    assert problem(client.post(QUOTE, json=[RISK]), 422)["errors"][0]["field"] == "body"


def test_a_bad_risk_in_a_batch_is_named_by_its_position(client):
    reply = client.post(QUOTE + "s", json={"risks": [RISK, RISK, RISK | {"region": "moon"}]})
    assert [fault["field"] for fault in problem(reply, 422)["errors"]] == ["risks[2].region"]


def test_a_problem_stays_short_however_much_was_wrong(client):
    body = {"risk": RISK, "cdf": ["x" * 10_000] * 200, "y" * 10_000: 1}
    reply = client.post(QUOTE, json=body)
    problem(reply, 422)
    assert len(reply.content) < 20_000


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"risks": [{}] * (limits.MAX_RISKS + 1)}, "risks"),
        ({"risks": [RISK], "cdf": [1] * (limits.MAX_POINTS + 1)}, "cdf"),
        ({"risks": [RISK] * 2001, "cdf": [1] * limits.MAX_POINTS}, "risks"),
    ],
    ids=["risks", "points", "their product"],
)
def test_a_request_past_a_limit_is_told_the_limit(client, body, field):
    [fault] = problem(client.post(QUOTE + "s", json=body), 422)["errors"]
    assert fault["field"] == field
    assert "at most" in fault["allowed"]


def test_a_large_body_is_a_413_whether_or_not_it_declares_its_length(client, monkeypatch):
    monkeypatch.setattr(json_body, "MAX_BODY_BYTES", 1000)
    body = json.dumps({"risk": RISK}).encode() + b" " * 1000
    problem(client.post(QUOTE, content=body), 413)
    problem(client.post(QUOTE, content=iter([body])), 413)


@pytest.mark.parametrize(
    ("ref", "allowed"), [("nope", "bi"), ("bi@9", "bi@3"), ("bi@live", "bi@champion")]
)
def test_an_unknown_reference_is_a_404_that_lists_the_known(client, ref, allowed):
    [fault] = problem(client.post(f"/v1/models/{ref}/quote", json={"risk": RISK}), 404)["errors"]
    assert fault["value"] == ref
    assert allowed in fault["allowed"]


@pytest.mark.parametrize("ref", ["bi@", "b%20i", "%00", "%ED%A0%80"])
def test_a_malformed_reference_is_a_422(client, ref):
    assert problem(client.get(f"/v1/models/{ref}"), 422)["code"] == "invalid_reference"


def test_an_unknown_route_or_method_is_a_problem_too(client):
    problem(client.get("/v2/models"), 404)
    reply = client.get(QUOTE)
    problem(reply, 405)
    assert reply.headers["allow"] == "POST"


def test_an_unexpected_failure_is_a_problem_that_gives_nothing_away(registry, monkeypatch):
    monkeypatch.setattr(quote_flow, "price", lambda *_: {}["secret"])
    with local_client(create_app(), raise_server_exceptions=False) as client:
        assert "secret" not in str(problem(client.post(QUOTE, json={"risk": RISK}), 500))
