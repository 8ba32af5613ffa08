"""A client goes while its work is under way."""

import asyncio
import json
from pkgutil import resolve_name

import httpx
import pytest

from app.api.admission import TICKET
from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK

TOWER = {"severity_model": "bi", "layers": [{"attachment": 0}, {"attachment": 1e4}]}
TREATY = {"json": TOWER | {"risks": [{"risk": RISK, "expected_claims": 1}], "whole_tower": False}}
FILE = {"files": {"file": ("claims.csv", "amount\n1\n2\n")}}
DRAWS = {"json": {"risk": RISK, "count": 9999}}


@pytest.mark.parametrize(
    ("path", "body", "step"),
    [
        ("treaties/price", TREATY, "lossdist.treaty.pricing.choose_points"),
        ("datasets/preview", FILE, "riskdata.files.read.decode"),
        (
            "models/bi/simulate",
            {"json": {"risk": RISK, "count": 9999}},
            "app.api.routes.quotes.draw",
        ),
    ],
    ids=["treaty", "file", "simulation"],
)
def test_work_that_has_begun_ends_at_its_next_step(client, monkeypatch, path, body, step):
    request = httpx.Request("POST", f"http://localhost/v1/{path}", **body)
    scope = {"type": "http", "method": "POST", "path": request.url.path, "query_string": b""}
    scope["headers"] = [(name.lower(), value) for name, value in request.headers.raw]
    scope["client"] = ("127.0.0.1", 0)
    incoming, sent, take_step = asyncio.Queue(), [], resolve_name(step)
    incoming.put_nowait({"type": "http.request", "body": request.read()})

    def hang_up_first(*arguments):
        client.portal.call(incoming.put, {"type": "http.disconnect"})
        eventually(lambda: scope[TICKET].is_abandoned)
        return take_step(*arguments)

    async def send(message):
        sent.append(message)

    monkeypatch.setattr(step, hang_up_first)
    client.portal.call(client.app, scope, incoming.get, send)

    assert json.loads(sent[-1]["body"]).get("code") == "client_gone"
    assert client.app.state.work_queue.requests == 0
