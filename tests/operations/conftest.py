import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest

from tests.app.waiting import eventually
from tests.model_registry.bundles import mixture_bundle
from tests.model_registry.conftest import database_url, registry  # noqa: F401


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen
    client: httpx.Client
    log: Path


@pytest.fixture
def serve(registry, tmp_path):  # noqa: F811
    """Starts real servers. `bi` has versions 1 to 3, each with its own number as its shift."""
    for version in (1, 2, 3):
        registry.publish("bi", mixture_bundle(shift=version))

    def start(url, *flags):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        log = tmp_path / f"{port}.log"
        process = subprocess.Popen(
            [sys.executable, "-m", "app.cli", "serve", "--port", str(port), *flags],
            env=os.environ | {"TAILQUOTE_DATABASE_URL": url},
            stderr=stack.enter_context(log.open("w")),
        )
        stack.enter_context(process)
        stack.callback(process.terminate)
        # A new connection for each request, so that every process gets its share.
        limits = httpx.Limits(max_keepalive_connections=0)
        client = httpx.Client(
            base_url=f"http://127.0.0.1:{port}", limits=limits, timeout=60, trust_env=False
        )

        def is_ready():
            assert process.poll() is None, log.read_text()
            try:
                return client.get("/readyz").is_success
            except httpx.TransportError:
                return False

        eventually(is_ready, 180)
        return Server(process, client, log)

    with ExitStack() as stack:
        yield start
