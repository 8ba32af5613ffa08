"""Parsing in pieces is held to pydantic's parsing of the whole text."""

import json
from functools import partial

import pytest
from pydantic import TypeAdapter, ValidationError

from app.api.errors.field_errors import invalid_body
from app.api.errors.problem import ProblemError
from app.api.parsing import json_limits, json_syntax, long_lists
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
    monkeypatch.setattr(json_syntax, "_COMMAS_AT_ONCE", 3)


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


def test_a_slip_anywhere_is_reported_as_in_the_whole():
    nested = {"risks": RISKS[:8], "layers": [{"attachment": 1, "x": [[1, 2], {"y": [3, 4]}]}] * 2}
    for text in (json.dumps(nested), json.dumps(nested, indent=1)):
        for at in range(0, len(text), 2):
            slip = ["", ",", "]", "}", '"', "[", "x"][at % 7]
            for body in (f"{text[:at]}{slip}{text[at + 1 :]}".encode(), text[:at].encode()):
                outline = json_limits.check_json_size(body, 1000)
                pieces = partial(long_lists.parse_in_pieces, body, outline, BatchQuoteRequest)
                whole = partial(BatchQuoteRequest.model_validate_json, body)
                assert outcome(pieces, BatchQuoteRequest) == outcome(whole, BatchQuoteRequest)


BULK = json.dumps([0] * 300)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (BATCHES["two lists"], None),
        (BATCHES["cut short"], "EOF"),
        (BATCHES["a malformed item"], "expected ident"),
        (f'{{"Risks":[{ITEMS}]}}', "outside one list named `risks`"),
        (f'{{"risks":[{ITEMS}],"risks":[]}}', "outside one list named `risks`"),
        (f'{{"risks":[{{}},{{"a":{BULK}}}]}}', "one item of `risks`"),
    ],
    ids=["valid", "cut short", "malformed", "misspelt", "twice", "nested"],
)
def test_no_call_is_given_the_bulk_of_a_body(monkeypatch, text, said):
    given, whole = [], BatchQuoteRequest.model_validate_json.__func__

    def noting(parse, at):
        return lambda *texts, **named: given.append(texts[at]) or parse(*texts, **named)

    monkeypatch.setattr(BatchQuoteRequest, "model_validate_json", classmethod(noting(whole, 1)))
    monkeypatch.setattr(TypeAdapter, "validate_json", noting(TypeAdapter.validate_json, 1))
    monkeypatch.setattr(json_syntax, "from_json", noting(json_syntax.from_json, 0))
    monkeypatch.setattr(long_lists, "MAX_VALUES", 50)
    found = outcome(lambda: parsed((text + PADDING).encode(), BatchQuoteRequest), BatchQuoteRequest)
    assert said in found.detail if said else found["risks"] == RISKS
    assert max(each.count(b",") for each in given) < 50
