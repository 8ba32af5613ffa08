"""Parsing in pieces is held to pydantic's parsing of the whole text."""

import json

import pytest
from pydantic import ValidationError

from app.api.errors.field_errors import invalid_body
from app.api.errors.problem import ProblemError
from app.api.parsing import json_limits, long_lists
from app.api.parsing.json_body import parsed
from app.api.schemas.quote_requests import BatchQuoteRequest
from app.api.schemas.treaties import TreatyRequest

PADDING = " " * 2**16
RISKS = [{"a": n, "b": ['],"{', "\\", '\\"', "é\\\\"][n % 4] * (n % 7)} for n in range(60)]
ITEMS = json.dumps(RISKS)[1:-1]
TOWER = {"severity_model": "bi", "layers": [{"attachment": n} for n in range(9)]}
PORTFOLIO = [{"risk": risk, "expected_claims": 1} for risk in RISKS]
BATCHES = {
    "two lists": json.dumps({"exposures": list(range(1, 61)), "risks": RISKS, "tvar": [0.9]}),
    "indented": json.dumps({"risks": RISKS}, indent=2),
    "a field twice": f'{{"risks":[{ITEMS}],"risks":[{{"a":1}}]}}',
    "a long field last": f'{{"risks":[1],"risks":[{ITEMS}]}}',
    "an escaped name": f'{{"ri\\u0073ks":[{ITEMS}]}}',
    "only spaces": f'{{"risks":[{" " * 99}]}}',
    "a bad item and a bad field": f'{{"risks":[{ITEMS},{{"a":[]}},3],"deductible":"1","x":1}}',
    "a number as text": json.dumps({"risks": RISKS, "exposures": [1] * 60 + ["1"]}),
    "a last comma": f'{{"risks":[{ITEMS}{" " * 99},]}}',
    "a first comma": f'{{"risks":[,{ITEMS}]}}',
    "a wrong bracket": f'{{"risks":[{ITEMS}}}}}',
    "a malformed item": f'{{"risks":[{ITEMS},{{"a":tru}}]}}',
    "cut short": f'{{"risks":[{ITEMS}',
    "no object": f"[[{ITEMS}]]",
}
TREATIES = {
    "a treaty": TOWER | {"risks": PORTFOLIO},
    "a bad risk": TOWER | {"risks": [*PORTFOLIO, {"risk": {}, "deductible": -1, "x": 1}]},
    "a premium at the end": TOWER | {"risks": [*PORTFOLIO, {"risk": {}, "premium": 1}]},
}
CASES = {name: (text, BatchQuoteRequest) for name, text in BATCHES.items()}
CASES |= {name: (json.dumps(body), TreatyRequest) for name, body in TREATIES.items()}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(long_lists, "_PIECE_BYTES", 50)
    monkeypatch.setattr(json_limits, "_BLOCK_BYTES", 37)


def outcome(parse, shape):
    try:
        return dict(parse())
    except ValidationError as error:
        return invalid_body(error, shape).problem
    except ProblemError as error:
        return error.problem


@pytest.mark.parametrize("case", CASES)
def test_pieces_give_what_the_whole_gives(case):
    text, shape = CASES[case]
    body = (text + PADDING).encode()
    whole = outcome(lambda: shape.model_validate_json(body), shape)
    assert outcome(lambda: parsed(body, shape), shape) == whole


def test_no_call_is_given_the_whole_list(monkeypatch):
    given, pieces, whole = [], [], BatchQuoteRequest.model_validate_json.__func__

    def noting(shape, text, **options):
        given.append(text)
        return whole(shape, text, **options)

    monkeypatch.setattr(BatchQuoteRequest, "model_validate_json", classmethod(noting))
    body = (BATCHES["two lists"] + PADDING).encode()
    assert parsed(body, BatchQuoteRequest, lambda: pieces.append(1)).risks == RISKS
    assert [b'"a"' in text for text in given] == [False]
    assert len(pieces) > 20
