"""A real server with a short queue, short timeouts and few files, and clients that go wrong."""

import json
import socket
import sys
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPResponse
from pathlib import Path

import httpx
import pytest

from app.api.limits import MAX_BODY_BYTES
from model_registry.registry import Registry
from tests.app import forked
from tests.app.api.gated_server import gated_command_line
from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK, Truth, mixture_bundle

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="it limits open files, and sends SIGTERM"),
    pytest.mark.xdist_group("load"),
]

QUOTE, BATCH = "/v1/models/bi/quote", "/v1/models/bi/quotes"
MIB = 2**20


@dataclass(frozen=True)
class Server:
    home: Path
    running: forked.Server
    client: httpx.Client
    sockets: ExitStack

    def send(self, sent=b""):
        address = ("127.0.0.1", self.client.base_url.port)
        connection = self.sockets.enter_context(socket.create_connection(address, timeout=60))
        connection.sendall(sent)
        return connection

    def hold_a_place(self, size):
        """The server asks for the body only once it has admitted the request."""
        connection = self.send(head(BATCH, size, "Expect: 100-continue"))
        assert connection.recv(100).startswith(b"HTTP/1.1 100 ")
        return connection

    def post_long_batch(self, risks):
        body = json.dumps({"risks": [RISK] * risks, "cdf": [1] * 999}).encode()
        return self.send(head(BATCH, len(body)) + body)

    def started(self):
        file = self.home / "started"
        return [int(each) for each in file.read_text().split()] if file.exists() else []

    def abandoned(self):
        lines = [
            each for each in self.client.get("/metrics").text.splitlines() if "_total{" in each
        ]
        return sum(float(line.split()[-1]) for line in lines if 'status="499"' in line)

    def assert_quotes(self):
        body = json.dumps({"risk": RISK}).encode()
        reply, document = read(self.send(head(QUOTE, len(body)) + body))
        assert (reply.status, document["mean"]) == (200, pytest.approx(Truth().mean))


def head(path, size, *more):
    lines = [f"POST {path} HTTP/1.1", "Host: localhost", f"Content-Length: {size}", *more]
    return "\r\n".join([*lines, "", ""]).encode()


def read(connection):
    with HTTPResponse(connection) as reply:
        reply.begin()
        return reply, json.loads(reply.read())


def refusal(connection):
    reply, document = read(connection)
    assert reply.headers["Content-Type"] == "application/problem+json"
    return reply.status, document["code"], reply.headers["Retry-After"]


@contextmanager
def serving(home, **settings):
    with Registry(f"sqlite:///{home}/registry.db") as registry:
        registry.publish("bi", mixture_bundle())
    with (
        forked.serving(home, program=gated_command_line, **settings) as running,
        ExitStack() as sockets,
    ):
        yield Server(home, running, running.client, sockets)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    home = tmp_path_factory.mktemp("load")
    with serving(home, queue_requests=3, queue_mib=4, stall_seconds=600) as server:
        yield server


@pytest.fixture
def server(shared):
    yield shared
    shared.sockets.close()
    (shared.home / "closed").unlink(missing_ok=True)
    # A body larger than the queue is admitted only alone, so every place has been given back.
    body = json.dumps({"risk": RISK}) + " " * 5 * MIB
    eventually(lambda: shared.client.post(QUOTE, content=body).status_code == 200)
    (shared.home / "started").unlink(missing_ok=True)


OVERLOADED = (503, "overloaded", "5")


def test_past_the_count_heavy_work_is_refused_unread_and_quotes_go_on(server):
    for _ in range(3):
        server.hold_a_place(100_000)
    form = "Content-Type: multipart/form-data; boundary=b"
    for path in (BATCH, "/v1/treaties/price", "/v1/treaties/price-file", "/v1/datasets"):
        assert refusal(server.send(head(path, 100_000, form))) == OVERLOADED
    assert refusal(server.post_long_batch(101)) == OVERLOADED  # Its body is small.
    for page in ("report", "openapi.json"):
        assert server.client.get(f"/v1/models/bi/{page}").json()["code"] == "overloaded"
    server.assert_quotes()
    chunked = iter([json.dumps({"risk": RISK}).encode()])
    assert server.client.post(QUOTE, content=chunked).status_code == 200


def test_past_the_bytes_a_body_is_refused_however_it_is_sent(server):
    server.hold_a_place(3 * MIB)
    body = json.dumps({"risks": [RISK]}).encode().ljust(16 * MIB)
    for more in ([], ["Connection: close"]):
        assert refusal(server.send(head(BATCH, len(body), *more) + body)) == OVERLOADED
    assert server.client.post(BATCH, content=iter([body])).json()["code"] == "overloaded"
    assert server.client.post(BATCH, content=body[:MIB]).status_code == 200


def test_waiting_work_is_dropped_when_its_client_goes(server):
    (server.home / "closed").touch()
    first, before = server.post_long_batch(101), server.abandoned()
    eventually(lambda: server.started() == [101])
    gone, last = server.post_long_batch(102), server.post_long_batch(103)
    gone.close()
    eventually(lambda: server.abandoned() == before + 1)
    shorter = {"risk": RISK, "count": 10}  # It has turns of its own.
    assert server.client.post("/v1/models/bi/simulate", json=shorter).status_code == 200
    (server.home / "closed").unlink()
    assert [len(read(each)[1]["results"]) for each in (first, last)] == [101, 103]
    assert server.started() == [101, 103]


def test_a_large_reply_holds_its_room_and_its_turn_until_it_is_read(server):
    unread = server.post_long_batch(1000)
    unread.recv(1, socket.MSG_PEEK)
    waiting = server.post_long_batch(101)

    assert refusal(server.send(head(BATCH, 100_000))) == OVERLOADED
    shorter = {"risk": RISK, "count": 10}
    assert server.client.post("/v1/models/bi/simulate", json=shorter).status_code == 200
    assert server.started() == [1000]
    with HTTPResponse(unread) as reply:
        reply.begin()
        assert len(reply.read()) > MAX_BODY_BYTES
    assert read(waiting)[0].status == 200


def test_more_stalled_connections_than_files_shut_nobody_out(server):
    (server.home / "closed").touch()
    working = server.post_long_batch(101)
    eventually(server.started)
    for _ in range(20):  # 300 connections, for 128 files.
        for stalled in (b"", b"POST / HT", head(QUOTE, 100) + b"{") * 5:
            server.send(stalled)
        server.assert_quotes()
    (server.home / "closed").unlink()
    assert read(working)[0].status == 200


def test_endless_headers_are_cut_off(server):
    connection = server.send(b"GET / HTTP/1.1\r\nX-Long: ")
    with pytest.raises(ConnectionError):
        connection.sendall(b"x" * 64 * MIB)


def test_stalled_connections_are_closed_and_work_cut_off_at_shutdown_is_told(tmp_path):
    settings = {"stall_seconds": 1, "keep_alive_seconds": 1, "shutdown_seconds": 0}
    with serving(tmp_path, queue_requests=2, **settings) as server:
        unread = server.post_long_batch(400)  # Its reply is more than the sockets hold.
        unread.recv(1)
        (tmp_path / "closed").touch()
        working = server.post_long_batch(101)
        eventually(lambda: 101 in server.started())
        silent, used = server.send(), server.send(b"GET /healthz HTTP/1.1\r\nHost: [::1]\r\n\r\n")
        halves = [server.send(b"POST / HT"), server.send(head(QUOTE, 100) + b"{")]
        assert read(used)[0].status == 200
        assert [refusal(each) for each in halves] == [(408, "request_timeout", None)] * 2
        assert [each.recv(1) for each in (silent, used, *halves)] == [b""] * 4

        def has_a_free_place():
            with suppress(httpx.TransportError):
                body = {"risk": RISK, "count": 1}
                return server.client.post("/v1/models/bi/simulate", json=body).is_success

        eventually(has_a_free_place)

        # This one has outlived the timeout, since it is the server that keeps it waiting.
        server.running.process.terminate()
        assert refusal(working) == (503, "shutting_down", "5")
        (tmp_path / "closed").unlink()
        assert server.running.exit_code() == 0
