import re

import pytest

from app.api.errors.problem import Fault, ProblemError
from app.api.errors.without_data import without_training_data
from model_registry.bundle import EXPERIENCE_FILE, Bundle
from model_registry.diagnostics import Background
from model_registry.experience import Experience
from model_registry.keys import create_key
from riskdata.schema import CategoricalFeature, LeftOut, NumericFeature, Schema
from tailquote.quoting import pricing
from tailquote.quoting.warnings import QuoteWarning
from tests.app.local_client import bearer
from tests.model_registry.bundles import Truth, changed, mixture_bundle, warned

EMPLOYER, LARGEST = "Zebedee Quarries", 7_654_321.09
SECRETS = re.compile(r"Zebedee|7,?654,?321|1931|1987")
RISK = {"employer": "Acme", "hired": "1950-01-01"}
HIGH = {"attachment": 1e7, "limit": 1e6}


@pytest.fixture
def keys(registry, refresh):
    """`book` has one claim that can be recognised, by its employer and by its amount."""
    schema = Schema(
        features=(
            CategoricalFeature(name="employer", levels=("Acme", "Bolt"), pooled=(EMPLOYER,)),
            NumericFeature(name="hired", minimum=1931.5, maximum=1987.5, median=1950, unit="date"),
        ),
        left_out=(LeftOut(name="note", reason=f"always {EMPLOYER}"),),
    )
    experience = Experience(
        amounts=(100, LARGEST),
        weights=(1, 1),
        counts=(1, 1),
        censored=(0, 0),
        sample=Background(risks=((0, 1950), (2, 1931.5))),
        thresholds=(0, 0),
    )
    plain = warned(mixture_bundle(shift=-19), "few_claims")
    data = plain.manifest.data.model_copy(update={"largest": LARGEST})
    manifest = changed(plain, feature_schema=schema, data=data).manifest
    files = {**plain.files, EXPERIENCE_FILE: experience.model_dump_json().encode()}
    registry.publish("book", Bundle.seal(manifest, files))
    made = {x: bearer(create_key(registry.database, x, x)) for x in ("price", "metrics", "quote")}
    refresh()
    return made


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("quote", {"risk": RISK | {"employer": "Zebede Quarry"}}),
        ("quote", {"risk": RISK | {"employer": "New"}, "unknown_levels": "pool"}),
        ("quote", {"risk": {"hired": "1950-01-01"}}),
        ("quote", {"risk": RISK | {"hired": "soon"}}),
        ("quote", {"risk": RISK | {"hired": "2001-01-01"}, "project_trend": True}),
        ("quote", {"risk": RISK | {"note": "x"}}),
        ("quotes", {"risks": [RISK, RISK | {"hired": "1900-01-01"}]}),
        ("quotes", {"risks": [RISK, RISK | {"employer": None}]}),
        ("layers", {"risk": RISK, "layers": [HIGH]}),
        ("ilf", {"risk": RISK, "basic_limit": 1e5, "limits": [1e8]}),
    ],
)
def test_what_the_quote_role_is_told_of_a_claim_is_kept_from_the_price_role(
    client, keys, route, body
):
    told, kept = (
        client.post(f"/v1/models/book/{route}", json=body, headers=keys[role])
        for role in ("quote", "price")
    )

    def without_words(reply):
        found = re.sub(r'"(message|detail|allowed)":"(\\.|[^"])*"', "", reply.text)
        return reply.status_code, found

    assert SECRETS.search(told.text)
    assert not SECRETS.search(kept.text)
    assert without_words(kept) == without_words(told)


def test_the_price_is_the_models_own(client, keys):
    body = {"risk": {"region": "south", "age": 40}}

    reply = client.post("/v1/models/bi/quote", json=body, headers=keys["price"])

    assert reply.json()["mean"] == pytest.approx(Truth(shift=1).mean)


def test_trying_attachments_finds_only_a_round_amount(client, keys):
    def warnings(attachment):
        body = {"risk": RISK, "layers": [{"attachment": attachment, "limit": 0.001}]}
        reply = client.post("/v1/models/book/layers", json=body, headers=keys["price"])
        return [each["code"] for each in reply.json()["warnings"]]

    assert warnings(4_999_999) == ["few_claims"]
    for attachment in (5e6, LARGEST - 0.01, LARGEST + 0.01):
        assert warnings(attachment) == ["few_claims", "beyond_data"]


def test_there_is_no_evidence_and_there_are_no_parameters_or_candidates(client, keys):
    def ask(role, **extras):
        body = {"risk": RISK, "layers": [{"attachment": 0, "limit": None}], **extras}
        return client.post("/v1/models/book/quote", json=body, headers=keys[role])

    assert "burning_cost" in ask("quote", uncertainty=True).text
    assert ask("price", uncertainty=True).json()["uncertainty"]["layers"] == [{}]
    for field in ("parameters", "candidates"):
        assert ask("price", **{field: True}).json()["code"] == "role_too_low"


@pytest.mark.parametrize(
    ("role", "expected"),
    [
        (
            "price",
            {"quote", "quote_batch", "quote_quantiles", "quote_tvar", "quote_layers", "quote_ilf"},
        ),
        ("metrics", {"get_metrics"}),
    ],
)
def test_every_other_route_is_closed(client, keys, role, expected):
    reached = {
        operation["operationId"]
        for path, operations in client.app.openapi()["paths"].items()
        for method, operation in operations.items()
        if "security" in operation
        and client.request(method, re.sub("{.*?}", "book", path), headers=keys[role]).status_code
        != 403
    }

    assert reached == expected
    assert client.post("/v1/models/book/new-route", headers=keys[role]).status_code == 403


def test_a_warning_or_an_error_added_later_loses_its_words(client, keys, monkeypatch):
    monkeypatch.setattr(pricing, "_ABOVE_POLICY_LIMIT", QuoteWarning("new_code", EMPLOYER))
    body = {"risk": RISK, "layers": [HIGH], "policy_limit": 10}
    fault = Fault(field="x", value=LARGEST, message=EMPLOYER, allowed=EMPLOYER)

    reply = client.post("/v1/models/book/quote", json=body, headers=keys["price"])

    assert "new_code" in reply.text
    assert not SECRETS.search(reply.text)
    for code in ("new_code", "unanswerable"):
        problem = without_training_data(ProblemError(422, code, EMPLOYER, [fault]).problem)
        assert problem.code == code
        assert not SECRETS.search(problem.model_dump_json())


def test_warnings_are_counted_by_code_for_each_risk(client, keys):
    risks = [RISK, RISK | {"hired": "1900-01-01"}, RISK]
    client.post("/v1/models/book/quotes", json={"risks": risks}, headers=keys["price"])
    client.post("/v1/models/book/simulate", json={"risk": RISK, "count": 1}, headers=keys["quote"])

    metrics = client.get("/metrics", headers=keys["metrics"]).text

    assert 'tailquote_warnings_total{code="few_claims",model="book"} 4.0' in metrics
    assert 'tailquote_warnings_total{code="out_of_range",model="book"} 1.0' in metrics
