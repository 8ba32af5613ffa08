import json
import socket
import subprocess
import sys

import httpx
import pytest

from lossdist.warmup import warm_up
from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK, Truth

PROGRAM = [sys.executable, "-m", "app.cli"]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_running_server_follows_an_alias_moved_on_the_command_line(registry, tailquote, workers):
    warm_up()  # Once here, rather than in every worker.
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [*PROGRAM, "serve", "--port", str(port), "--workers", str(workers), "--json"]

    def quotes_version(version):
        assert server.poll() is None
        try:
            url = f"http://127.0.0.1:{port}/v1/models/bi/quote"
            reply = httpx.post(url, json={"risk": RISK}, trust_env=False).json()
        except httpx.TransportError:
            return False
        assert reply["mean"] == pytest.approx(Truth(shift=reply["model"]["version"]).mean)
        return reply["model"]["version"] == version

    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            eventually(lambda: quotes_version(1))
            assert tailquote("models", "promote", "bi@2").code == 0
            eventually(lambda: quotes_version(2))
            assert tailquote("models", "rollback", "bi").code == 0
            eventually(lambda: quotes_version(1))
        finally:
            server.terminate()
        assert json.load(server.stdout)["url"] == f"http://127.0.0.1:{port}"


def test_a_taken_port_is_one_clear_message(tailquote, home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert (
            f"Port {port} on 127.0.0.1 is already" in tailquote("serve", "--port", port).refusal()
        )
    assert not home.exists()


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"fastapi", "numba", "numpy", "polars", "sqlalchemy", "torch"}


def test_a_server_starts_and_quotes_without_polars_dbos_or_pytorch(registry):
    code = f"""
import sys
import app.cli, app.api.server.factory
from app.api.application import create_app
from tests.app.local_client import local_client

with local_client(create_app()) as client:
    client.post("/v1/models/bi/quote", json={{"risk": {RISK!r}}}).raise_for_status()
sys.exit(", ".join({{"polars", "dbos", "torch", "training"}} & set(sys.modules)) or 0)
"""
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
