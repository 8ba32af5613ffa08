import http.client
import socket
from threading import Thread

import pytest
import uvicorn
from starlette.requests import Request
from starlette.responses import Response

from app.api.server.h2c_workaround import UpgradeDecliningProtocol
from tests.app.waiting import eventually

AS_JAVA_ASKS = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAE"}


async def echo(scope, receive, send):
    await Response(await Request(scope, receive).body())(scope, receive, send)


@pytest.fixture
def connection():
    config = uvicorn.Config(echo, http=UpgradeDecliningProtocol, lifespan="off", log_config=None)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        serving = Thread(target=server.run, args=([listener],))
        serving.start()
        eventually(lambda: server.started)
        opened = http.client.HTTPConnection(*listener.getsockname(), timeout=60)
        yield opened
        opened.close()
        server.should_exit = True
        serving.join()


def test_bodies_arrive_whole_on_a_connection_that_keeps_offering_http2(connection):
    large = bytes(range(256)) * 4096
    for sent, body in [(b"{}", b"{}"), (None, b""), (large, large), (iter([b"a", b"b"]), b"ab")]:
        connection.request("POST", "/", sent, AS_JAVA_ASKS)
        assert connection.getresponse().read() == body


def test_a_body_in_the_same_packet_as_the_offer_is_kept(connection):
    connection.request("GET", "/")
    connection.getresponse().read()
    offer = b"Host: x\r\nConnection: Upgrade\r\nUpgrade: h2c\r\nContent-Length: 2\r\n\r\n{}"
    connection.send(b"POST / HTTP/1.1\r\n" + offer)
    reply = http.client.HTTPResponse(connection.sock)
    reply.begin()
    assert reply.read() == b"{}"


def test_a_request_for_a_tunnel_is_refused(connection):
    connection.request("CONNECT", f"{connection.host}:{connection.port}")
    assert connection.getresponse().status == 400
