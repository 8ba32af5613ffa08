import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.api.errors.problem import ProblemError
from app.api.parsing import json_limits
from tests.app.api.test_problems import QUOTE, problem

TEXT = st.text('"\\{}[],:aé', max_size=4)
JSON = st.recursive(
    st.none() | st.integers() | TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=4),
    max_leaves=12,
)


def containers(value, depth=1):
    if isinstance(value, list | dict):
        yield value, depth
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item, depth + 1)


@given(JSON)
def test_each_limit_is_exact_whatever_the_strings_hold(value):
    found, text = list(containers(value)), json.dumps(value).encode()
    counts = {
        "MAX_CONTAINERS": len(found),
        "MAX_DEPTH": max((depth for _, depth in found), default=0),
        "MAX_FIELDS": max((len(each) or 1 for each, _ in found if type(each) is dict), default=0),
        "MAX_ITEMS": max((len(each) or 1 for each, _ in found if type(each) is list), default=0),
    }
    for limit, count in counts.items():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(json_limits, limit, count)
            json_limits.check_json_size(text, 1000)
            patch.setattr(json_limits, limit, count - 1)
            with pytest.raises(ProblemError):
                json_limits.check_json_size(text, 1000)


@given(TEXT, TEXT, TEXT)
def test_text_that_is_not_json_is_left_to_the_parser(first, second, third):
    json_limits.check_json_size((first + second + third).encode(), 1000)


def test_a_small_body_is_held_to_the_same_depth(client):
    deep = json.loads("[" * 31 + "]" * 31)
    job = {"model": "bi", "dataset": "x", "config": {"options": deep}}
    for reply in (client.post("/v1/jobs", json=job), client.post(QUOTE, content=b"[" * 5000)):
        assert problem(reply, 422)["code"] == "body_too_complex"


def test_a_json_part_sent_as_a_file_is_not_cut_short(client):
    parts = {"file": ("claims.csv", b"amount\n1\n"), "reading": ("r", b"{}" + b" " * 2**20)}
    assert "`reading`" in problem(client.post("/v1/datasets", files=parts), 413)["detail"]


def test_a_long_field_is_too_large_and_a_form_with_too_many_is_malformed(client):
    file = {"file": ("claims.csv", b"amount\n1\n")}
    problem(client.post("/v1/datasets", files=file, data={"reading": " " * (2**20 + 1)}), 413)
    problem(client.post("/v1/datasets", files=file, data=dict.fromkeys("abcde", "1")), 400)
