"""A server with no keys answers only its own machine, which a test client is not by default."""

from functools import partial

from fastapi.testclient import TestClient

local_client = partial(TestClient, base_url="http://localhost", client=("127.0.0.1", 50000))


def bearer(key):
    return {"Authorization": f"Bearer {key}"}
