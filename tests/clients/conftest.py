import os
import sys

import httpx
import pytest

from model_registry.archive import read_archive
from model_registry.registry import Registry
from tests.clients.awkward import awkward_bundle
from tests.clients.toolchains import CHECKOUT
from tests.installed.environments import Environment, free_port, host_variables
from tests.model_registry.bundles import heavy_tailed_bundle, mixture_bundle


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A client of a real server that needs a key, and has a worker and a model of each family."""
    home, port = tmp_path_factory.mktemp("served"), free_port()
    with Registry(f"sqlite:///{home}/registry.db") as registry:
        registry.publish("bi", mixture_bundle())
        registry.publish("spare", mixture_bundle())
        registry.publish("heavy", heavy_tailed_bundle())
        for archive in sorted((CHECKOUT / "tests" / "frozen" / "format-1").glob("*.zip")):
            registry.publish(archive.stem, read_archive(archive).bundle)
        registry.publish("awkward", awkward_bundle())
    shell = Environment(home, os.environ | {"TAILQUOTE_HOME": str(home)})
    program = (sys.executable, "-m", "app.cli")
    key = shell.run(*program, "keys", "create", "engine", "--role", "admin").strip()
    serve = (*program, "serve", "--port", str(port), "--with-worker")
    address, headers = f"http://127.0.0.1:{port}", {"Authorization": f"Bearer {key}"}
    with (
        shell.start(*serve, log=home / "log") as running,
        httpx.Client(base_url=address, headers=headers, timeout=60, trust_env=False) as client,
    ):
        running.wait_until_ready(client)
        yield client


@pytest.fixture
def shell(server, tmp_path):
    """Where a caller works: an empty folder, with the server's address and a key."""
    variables = {
        "PATH": os.environ["PATH"],
        "NO_PROXY": "127.0.0.1",
        "TAILQUOTE_URL": str(server.base_url).rstrip("/"),
        "TAILQUOTE_KEY": server.headers["Authorization"].removeprefix("Bearer "),
        # These programs end before the optimising compiler would repay its time.
        "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    }
    return Environment(tmp_path, host_variables() | variables)
