import asyncio
import gc
import json

import httpx
import pytest

from app.api.admission import Ticket
from app.api.application import create_app
from tests.app.local_client import local_client
from tests.model_registry.bundles import RISK, Truth

VERSIONS = [1, 2, 1, 3, 1, 2]


async def quote_together(app):
    transport = httpx.ASGITransport(app)
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
        return await asyncio.gather(
            *(client.post(f"/v1/models/bi@{each}/quote", json={"risk": RISK}) for each in VERSIONS)
        )


def test_quotes_that_take_turns_get_their_own_replies_and_lines(registry, tmp_path, monkeypatch):
    monkeypatch.setenv("TAILQUOTE_JOURNAL", str(tmp_path / "journal"))
    with local_client(create_app()) as client:
        for _ in ("loading the versions", "with all loaded"):
            replies = client.portal.call(quote_together, client.app)
        assert client.app.state.store.shared_runs.is_busy

    (file,) = (tmp_path / "journal").iterdir()
    lines = {each["id"]: each for each in map(json.loads, file.read_bytes().splitlines())}
    for version, reply in zip(VERSIONS, replies, strict=True):
        assert reply.headers["content-type"] == "application/json"
        assert reply.json()["mean"] == pytest.approx(Truth(shift=version).mean, rel=1e-9)
        assert lines[reply.headers["x-request-id"]]["reply"] == reply.json()


def test_a_request_is_freed_without_waiting_for_the_garbage_collector(client):
    def count_tickets():
        return sum(type(each) is Ticket for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = count_tickets()
        client.portal.call(quote_together, client.app)
        assert count_tickets() == before
    finally:
        gc.enable()
