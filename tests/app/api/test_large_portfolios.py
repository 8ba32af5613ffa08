"""What spares memory on millions of risks, at a size that a test can afford."""

import json

import pytest

from tailquote.treaties import distinct_risks, encoded_table, pricing
from tests.app.api.test_problems import problem
from tests.model_registry.bundles import RISK, Truth

TERMS = {"severity_model": "bi", "whole_tower": False}
TERMS["layers"] = [{"attachment": 0, "limit": 1e4}, {"attachment": 1e4, "limit": 4e4}]


@pytest.fixture
def price(client, monkeypatch):
    monkeypatch.setattr(encoded_table, "BLOCK_ROWS", 3)
    monkeypatch.setattr(distinct_risks, "_CHUNK", 2)
    monkeypatch.setattr(pricing, "_MOST_RISKS_SIDE_BY_SIDE", 1)

    def post(ages):
        book = "region,age,expected_claims\n" + "".join(f"south,{age},1\n" for age in ages)
        form = {"files": {"file": ("book.csv", book)}, "data": {"terms": json.dumps(TERMS)}}
        return client.post("/v1/treaties/price-file", **form)

    return post


def test_blocks_give_the_price_of_every_row(price):
    ages = [30, 50, 30, 41, 50, 30, 62, 41]
    layer = price(ages).json()["layers"][1]
    truths = {age: Truth({"region": "south", "age": age}, shift=1) for age in ages}
    costs = {age: truth.layer_moment(1e4, 4e4) for age, truth in truths.items()}
    assert layer["expected_loss"] == pytest.approx(sum(map(costs.get, ages)))
    assert layer["discretisation"]["model_points"] == 4


def test_warnings_and_faults_keep_their_rows_across_blocks(price):
    warnings = price([30, 30, 30, 30, 200, 201, 30, 202]).json()["warnings"]
    (outside,) = (each for each in warnings if each["code"] == "out_of_range")
    assert (outside["risks"], outside["message"][:17]) == (3, "Row 6 and 2 more:")
    (fault,) = problem(price([30, 31, 32, 33, "old", 35, 36]), 422)["errors"]
    assert (fault["row"], fault["column"]) == (6, "age")


@pytest.mark.parametrize(
    ("item", "field", "said"),
    [
        ({"risk": RISK, "exposur": 1}, "risks[0].exposur", "Did you mean 'exposure'?"),
        ({"risk": RISK, "exposure": "1"}, "risks[0].exposure", "a finite number"),
        ({"exposure": 1}, "risks[0].risk", "required"),
        ([RISK], "risks[0]", "a JSON object"),
    ],
)
def test_a_listed_risk_is_as_strict_as_the_rest_of_a_request(client, item, field, said):
    reply = client.post("/v1/treaties/price", json=TERMS | {"risks": [item]})
    (fault,) = problem(reply, 422)["errors"]
    assert (fault["field"], said in fault["message"]) == (field, True)
