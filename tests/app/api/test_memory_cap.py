"""Requests past each limit, sent to a real server that would die if it took them in whole."""

import json
import re
import sys
from itertools import repeat
from pathlib import Path

import pytest

from app.api import limits
from model_registry.registry import Registry
from tests.app import forked
from tests.app.api.test_problems import problem
from tests.model_registry.bundles import RISK, mixture_bundle

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="the cap is set through /proc"),
    pytest.mark.xdist_group("memory_cap"),
]

HEADROOM = 768 * 2**20
QUOTE, BATCH, TREATY = "/v1/models/bi/quote", "/v1/models/bi/quotes", "/v1/treaties/price"
MEBIBYTE = b" " * 2**20
FORM = {"Content-Type": "multipart/form-data; boundary=b"}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    import resource

    home = tmp_path_factory.mktemp("capped")
    with Registry(f"sqlite:///{home}/registry.db") as registry:
        registry.publish("bi", mixture_bundle())
    with forked.serving(home) as running:
        # On top of what it starts with, which grows with the machine's count of cores.
        status = Path(f"/proc/{running.process.pid}/status").read_text()
        cap = int(re.search(r"VmData:\s*(\d+)", status)[1]) * 1024 + HEADROOM
        resource.prlimit(running.process.pid, resource.RLIMIT_DATA, (cap, cap))
        yield running.client


def many(item, count):
    return "[" + (item + ",") * (count - 1) + item + "]"


def fields(count, value="0"):
    return "{" + ",".join(f'"{number:x}":{value}' for number in range(count)) + "}"


def batch(risks=1, rest=""):
    return f'{{"risks":{many(json.dumps(RISK), risks)}{rest}}}'


def treaty(risk='{"risk":{}}', risks=1, layers=1):
    tower = many('{"attachment":0}', layers)
    return f'{{"severity_model":"bi","layers":{tower},"risks":{many(risk, risks)}}}'


REFUSALS = {
    "empty objects": (BATCH, lambda: f'{{"risks":{many("{}", 10**7)}}}', "500,000 objects"),
    "numbers": (BATCH, lambda: batch(rest=f',"cdf":{many("0", 10**7)}'), "3,000,000 values"),
    "numbers for one risk": (QUOTE, lambda: f'{{"cdf":{many("0", 10**5)}}}', "50,000 values"),
    "nesting": (QUOTE, lambda: "[" * 40_000 + "]" * 40_000, "32 levels"),
    "unknown fields": (BATCH, lambda: fields(500_000), "2,000 fields"),
    "bad factors": (BATCH, lambda: f'{{"risks":{many(fields(2000, "NaN"), 1400)}}}', "finite"),
    "bad layers": (BATCH, lambda: batch(rest=f',"layers":{many(fields(2000), 1000)}'), "0 or"),
    "bad treaty risks": (TREATY, lambda: treaty(fields(13), risks=200_000), "a JSON object"),
    "a long level": (QUOTE, lambda: json.dumps({"risk": RISK | {"region": "n" * 10**7}}), "north"),
    "a long name": (QUOTE, lambda: json.dumps({"risk": RISK | {"n" * 10**7: 1}}), "region"),
    "risks": (BATCH, lambda: batch(50_001), "50,000 items"),
    "levels": (BATCH, lambda: batch(rest=f',"tvar":{many("0.5", 1001)}'), "1,000 items"),
    "risks times levels": (BATCH, lambda: batch(2000, f',"tvar":{many("0.5", 1000)}'), "1,998"),
    "treaty risks": (TREATY, lambda: treaty(risks=200_001), "200,000 items"),
    "treaty layers": (TREATY, lambda: treaty(layers=21), "20 items"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_body_that_would_swell_is_a_short_422(capped, case):
    path, body, allowed = REFUSALS[case]
    reply = capped.post(path, content=body())
    assert allowed in problem(reply, 422)["errors"][0]["allowed"]
    assert len(reply.content) < 20_000


def test_a_chunked_body_is_cut_off_at_the_limit(capped):
    chunks = repeat(MEBIBYTE, limits.MAX_BODY_BYTES // len(MEBIBYTE) + 1)
    assert "32 MiB" in problem(capped.post(BATCH, content=chunks), 413)["detail"]


@pytest.mark.parametrize(
    ("part", "size", "told"),
    [
        ('name="file"; filename="claims.csv"', 257, "256 MiB"),
        ('name="reading"', 2, "1 MiB"),
    ],
)
def test_a_chunked_upload_is_cut_off_at_the_limit(capped, part, size, told):
    head = f"--b\r\nContent-Disposition: form-data; {part}\r\n\r\n".encode()
    chunks = iter([head, *repeat(MEBIBYTE, size), b"\r\n--b--\r\n"])
    reply = capped.post("/v1/datasets", content=chunks, headers=FORM)
    assert told in problem(reply, 413)["detail"]


def test_the_largest_batch_is_priced_under_the_same_cap(capped):
    reply = capped.post(BATCH, content=batch(limits.MAX_RISKS))
    assert len(reply.raise_for_status().json()["results"]) == limits.MAX_RISKS
