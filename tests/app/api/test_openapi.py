import json
import re
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from app.api.schemas import quote_responses
from app.openapi import render
from tests.model_registry.bundles import RISK

COMMITTED = Path(__file__).parents[3] / "openapi" / "openapi.json"


@pytest.fixture(scope="module")
def text():
    return render()


@pytest.fixture(scope="module")
def operations(text):
    return [each for path in json.loads(text)["paths"].values() for each in path.values()]


def test_the_committed_specification_is_current(text):
    is_current = COMMITTED.read_text(encoding="utf-8") == text
    assert is_current, "openapi/openapi.json is stale: run `make openapi`"


def test_the_server_gives_the_same_specification(client, text):
    assert client.get("/openapi.json").json() == json.loads(text)


def test_operation_ids_that_clients_are_built_on_stay(operations):
    assert {operation["operationId"] for operation in operations} >= {
        *("quote", "quote_batch", "quote_parameters", "quote_quantiles", "quote_tvar"),
        *("quote_layers", "quote_ilf", "list_models", "get_model", "set_alias"),
        *("check_health", "check_readiness"),
    }


def test_every_error_is_documented_as_a_problem(operations):
    for operation in operations:
        for status, response in operation["responses"].items():
            if int(status) >= 400:
                assert list(response["content"]) == ["application/problem+json"]


def test_every_schema_is_defined_under_a_plain_name_and_has_no_tuples(text):
    used = set(re.findall(r'"\$ref": "#/components/schemas/([^"]+)"', text))
    assert used == set(json.loads(text)["components"]["schemas"])
    assert all(name.isalnum() for name in used)
    assert "prefixItems" not in text
    assert "$defs" not in text


def test_replies_have_the_shapes_that_are_documented(client):
    asked = {"tvar": [0.9], "cdf": [1], "layers": [{"attachment": 0}], "parameters": True}
    risk = RISK | {"age": 99}
    for route, body, shape in [
        ("quote", {"risk": risk, "quantiles": [0.5], **asked}, quote_responses.Quote),
        ("quotes", {"risks": [risk], **asked}, quote_responses.BatchQuote),
        ("ilf", {"risk": risk, "basic_limit": 1, "limits": [2, None]}, quote_responses.IlfTable),
    ]:
        reply = client.post(f"/v1/models/bi/{route}", json=body)
        TypeAdapter(shape).validate_json(reply.content, strict=True, extra="forbid")
