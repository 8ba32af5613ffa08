import json
import re

import pytest

from app.api.openapi.per_model import model_specification
from app.openapi import render
from riskdata.schema import CategoricalFeature, NumericFeature
from tests.app.api.test_problems import problem
from tests.model_registry.bundles import REGIONS

NULL = {"type": "null"}


@pytest.fixture(scope="module")
def schemas_for():
    general = json.loads(render())
    return lambda *features: model_specification(general, "m@1", features)["components"]["schemas"]


def number(name, **rest):
    return NumericFeature(name=name, minimum=18, maximum=80, median=45, **rest)


def test_risk_has_the_models_factors_and_its_rare_levels_too(client):
    reply = client.get("/v1/models/bi@2/openapi.json")
    document = reply.json()
    schemas = document["components"]["schemas"]
    assert "bi@2" in document["info"]["description"]
    assert schemas["QuoteRequest"]["properties"]["risk"]["$ref"].endswith("/Risk")
    assert schemas["Risk"]["required"] == ["region", "age"]
    assert schemas["Risk"]["additionalProperties"] is False
    assert schemas["RegionLevel"]["enum"] == list(REGIONS)
    # A number beyond the training range is priced, so a client must be able to send it.
    assert schemas["Risk"]["properties"]["age"].keys() == {"type", "format", "description"}
    assert set(re.findall(r'"#/components/schemas/(\w+)"', reply.text)) == set(schemas)
    assert "/v1/treaties/price" in document["paths"]
    assert "/v1/jobs" not in document["paths"]
    assert "properties" not in client.get("/openapi.json").json()["components"]["schemas"]["Risk"]


def test_an_unknown_frequency_model_is_named(client):
    reply = client.get("/v1/models/bi/openapi.json?frequency_model=nope")
    assert problem(reply, 404)["errors"][0]["field"] == "frequency_model"


def test_a_factor_is_nullable_only_where_training_saw_missing_values(schemas_for):
    fields = schemas_for(number("a", nullable=True), number("b"))["Risk"]["properties"]
    assert NULL in fields["a"]["anyOf"]
    assert fields["b"]["type"] == "number"


def test_a_factor_of_two_models_takes_only_what_both_accept(schemas_for):
    schemas = schemas_for(
        CategoricalFeature(name="zone", levels=("a", "b"), nullable=True),
        CategoricalFeature(name="zone", levels=("c",), pooled=("b",)),
        number("age"),
    )
    assert schemas["Risk"]["required"] == ["zone", "age"]
    assert "anyOf" not in schemas["Risk"]["properties"]["zone"]
    assert schemas["ZoneLevel"]["enum"] == ["b"]


def test_a_constant_keeps_its_levels_signs_and_its_name_in_any_order(schemas_for):
    expected = {"1": "LEVEL_1", "-1": "MINUS_1", "<1.5": "LT_1_POINT_5", "A": "A", "a": "A_ALT2"}
    for levels in (tuple(expected), tuple(reversed(expected))):
        enum = schemas_for(CategoricalFeature(name="band", levels=levels))["BandLevel"]
        assert dict(zip(enum["enum"], enum["x-enum-varnames"], strict=True)) == expected


def test_names_that_would_clash_in_code_are_matched_by_exact_patterns(schemas_for):
    risk = schemas_for(number("a.b"), number("A b"), number("age"))["Risk"]
    assert list(risk["properties"]) == ["age"]
    assert list(risk["patternProperties"]) == [r"^a\.b$", "^A b$"]


def test_more_levels_than_an_enum_can_hold_are_text(schemas_for):
    postcodes = CategoricalFeature(name="postcode", levels=tuple(map(str, range(5000))))
    field = schemas_for(postcodes)["Risk"]["properties"]["postcode"]
    assert field == {"type": "string", "x-levels": list(postcodes.levels)}
