import asyncio
from unittest.mock import Mock

import pytest
import uvicorn
from starlette.responses import Response
from uvicorn.server import ServerState

from app.api.server.one_write import OneWriteProtocol


async def reply(scope, receive, send):
    await receive()
    await Response(b"body")(scope, receive, send)


async def writes_for(request):
    config = uvicorn.Config(reply, lifespan="off", log_config=None)
    protocol, writes = OneWriteProtocol(config, state := ServerState(), {}), []
    transport = Mock(write=writes.append)
    transport.get_extra_info.return_value, transport.is_closing.return_value = None, False
    protocol.connection_made(transport)
    protocol.data_received(request)
    await asyncio.gather(*state.tasks)
    return writes


@pytest.mark.parametrize(
    ("method", "header", "endings"),
    [
        (b"POST", b"", [b"\r\n\r\nbody"]),
        (b"HEAD", b"", [b"\r\n\r\n"]),
        (b"POST", b"Expect: 100-continue\r\n", [b"Continue\r\n\r\n", b"\r\n\r\n", b"body"]),
    ],
)
def test_a_head_waits_only_for_a_body_that_will_follow(method, header, endings):
    request = b"%s / HTTP/1.1\r\nHost: x\r\n%sContent-Length: 2\r\n\r\n{}" % (method, header)
    writes = asyncio.run(writes_for(request))
    assert all(each.endswith(end) for each, end in zip(writes, endings, strict=True))
