import json
import os
import re
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from prometheus_client.parser import text_string_to_metric_families

from model_registry.keys import create_key, revoke_key
from tests.app.forked import new_interpreter
from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK, Truth, damage
from tests.operations.outage import interruptible

MEANS = {version: Truth(shift=version).mean for version in (1, 2, 3)}


def version_quoted(client):
    reply = client.post("/v1/models/bi/quote", json={"risk": RISK}).raise_for_status().json()
    assert reply["mean"] == pytest.approx(MEANS[reply["model"]["version"]])
    return reply["model"]["version"]


def test_fifty_moves_under_load_fail_no_quote_and_every_process_is_counted(
    serve, registry, database_url
):
    server = serve(database_url, "--workers", "2", program=new_interpreter)
    done, seen = Event(), []
    eventually(lambda: server.log.read_text().count("startup complete") == 2)

    def keep_quoting():
        while not done.is_set():
            seen.append(version_quoted(server.client))

    with ThreadPoolExecutor() as threads:
        callers = [threads.submit(keep_quoting) for _ in range(3)]
        try:
            for move in range(25):
                target = {"version": 2 + move % 2}
                server.client.put("/v1/models/bi/aliases/champion", json=target).raise_for_status()
                done.wait(0.03)
                assert registry.rollback("bi").version == 1
        finally:
            done.set()
        for caller in callers:
            caller.result()

    def quotes_counted():
        families = text_string_to_metric_families(server.client.get("/metrics").text)
        labels = {"operation": "quote", "status": "200", "model": "bi"}
        return sum(
            each.value for family in families for each in family.samples if each.labels == labels
        )

    assert set(seen) == {1, 2, 3}
    assert len(registry.history("bi")) == 51
    eventually(lambda: all(quotes_counted() == len(seen) for _ in range(6)))
    eventually(lambda: {version_quoted(server.client) for _ in range(10)} == {1})


def test_a_server_rides_out_an_outage_and_a_corrupt_bundle_then_drains(
    serve, registry, database_url
):
    secret = create_key(registry.database, "boss", "admin")
    with interruptible(database_url, registry) as (url, set_down):
        server = serve(url)
        client = server.client
        client.headers["Authorization"] = f"Bearer {secret}"

        def promote(version):
            return client.put("/v1/models/bi/aliases/champion", json={"version": version})

        set_down(True)
        eventually(lambda: client.get("/readyz").json()["status"] == "degraded")
        assert (promote(2).status_code, version_quoted(client)) == (503, 1)
        assert "tailquote_database_up 0.0" in client.get("/metrics").text
        set_down(False)
        eventually(lambda: client.get("/readyz").json()["status"] == "ready")

        damage(registry, "bi", 2)
        assert (promote(2).json()["code"], version_quoted(client)) == ("model_unavailable", 1)
        assert (promote(3).status_code, version_quoted(client)) == (200, 3)

        private = {"risk": RISK | {"region": "Private Lane"}}
        refused = client.post("/v1/models/bi/quote", json=private, headers={"X-Request-ID": "r-1"})
        assert (refused.status_code, refused.headers["x-request-id"]) == (422, "r-1")

        body = json.dumps({"risk": RISK}).encode()
        with socket.create_connection(("127.0.0.1", client.base_url.port)) as slow:
            slow.sendall(
                b"POST /v1/models/bi/quote HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
                b"X-API-Key: %s\r\nContent-Length: %d\r\n\r\n" % (secret.encode(), len(body))
            )
            assert b"100 Continue" in slow.recv(1000)
            revoke_key(registry.database, "boss")
            eventually(lambda: client.get("/v1/models").status_code == 401)
            server.process.terminate()
            eventually(lambda: "Waiting for connections" in server.log.read_text())
            slow.sendall(body)
            assert b"200 OK" in slow.recv(1000)
        assert server.exit_code() == 0

    text = server.log.read_text()
    (line,) = [
        each for each in map(json.loads, text.splitlines()) if each.get("request_id") == "r-1"
    ]
    assert (line["status"], line["caller"], line["model"]) == (422, "key:boss", "bi@3")
    assert "Private" not in text
    assert secret not in text


def test_a_killed_process_is_replaced_though_it_was_being_asked_after(
    serve, registry, database_url
):
    server = serve(database_url, "--workers", "2", program=new_interpreter)
    started = r"Started server process \[(\d+)\]"
    eventually(lambda: server.log.read_text().count("startup complete") == 2)
    victim = int(re.findall(started, server.log.read_text())[0])
    os.kill(victim, signal.SIGSTOP)
    time.sleep(1.5)  # The parent is now waiting for its answer.
    os.kill(victim, signal.SIGKILL)
    # Well short of the two minutes that the parent would wait.
    eventually(lambda: f"Child process [{victim}] died" in server.log.read_text(), seconds=60)
