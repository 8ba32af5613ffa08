"""The serving image itself, as `scripts/build_image.sh` built it."""

import json
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from tests.frozen.test_frozen import assert_holds
from tests.installed.environments import Environment, free_port, host_variables

pytestmark = pytest.mark.image

CHECKOUT = Path(__file__).parents[2]
STORAGE, FROZEN = CHECKOUT / "build" / "image", CHECKOUT / "tests" / "frozen" / "format-1"
BUILDAH = (
    *("buildah", "--storage-driver", "vfs"),
    *("--root", STORAGE / "images", "--runroot", STORAGE / "run"),
)


def buildah(*arguments):
    return subprocess.check_output([*BUILDAH, *arguments], text=True).strip()


@pytest.fixture(scope="module")
def config():
    return json.loads(buildah("inspect", "--type", "image", "tailquote"))["Docker"]["config"]


@pytest.fixture(scope="module")
def container():
    """Takes the options of `buildah run`. A chroot shares this machine's ports."""
    name = buildah("from", "--pull-never", "tailquote")

    def with_options(*options):
        prefix = [*BUILDAH, "run", "--isolation", "chroot", *options, name, "--"]
        return Environment(CHECKOUT, host_variables(), prefix)

    yield with_options
    buildah("rm", name)


@contextmanager
def serving(inside, command, log):
    """buildah passes on no signal, so the server is stopped from inside, by its own number."""
    recorded = ("sh", "-c", 'echo $$ > server.pid && exec "$@"', "sh", *command)
    with inside.start(*recorded, log=log) as running:
        try:
            yield running
        finally:
            inside.attempt("sh", "-c", "kill $(cat server.pid)")
        assert running.process.wait(35) == 0, log.read_text()


def test_it_runs_as_its_own_user_with_no_pytorch(container):
    assert container().run("id", "--user", "--name").strip() == "tailquote"
    assert "No module named 'torch'" in container().attempt("python", "-c", "import torch").stderr


def test_a_user_with_nowhere_to_write_gets_the_kernels_of_the_build(container):
    root = buildah("mount", container().prefix[-2])
    kernels = "/var/cache/tailquote"
    read_only = ("--volume", f"{root}{kernels}:{kernels}:ro", "--env", "HOME=/nonexistent")
    inside = container("--user", "4321:4321", "--env", "NUMBA_DEBUG_CACHE=1", *read_only)
    assert inside.attempt("touch", f"{kernels}/probe").returncode != 0
    done = inside.attempt("python", "-m", "lossdist.warmup")
    assert (done.returncode, done.stderr) == (0, "")
    assert "data loaded" in done.stdout


def test_it_quotes_a_released_bundle_and_is_healthy_until_sigterm(container, config, tmp_path):
    inside, port = container("--volume", f"{FROZEN}:/files:ro"), str(free_port())
    program = config["Entrypoint"]
    key = inside.run(*program, "keys", "create", "admin", "--role", "admin").strip()
    inside.run(*program, "models", "import", "/files/blend.zip", "--name", "blend")
    frozen = json.loads((FROZEN / "expected.json").read_text())["quotes"]["blend"]

    def on_our_port(command):
        return [word.replace("8000", port).replace("0.0.0.0", "127.0.0.1") for word in command]

    health_check = on_our_port(config["Healthcheck"]["Test"][1:])
    address, headers = f"http://127.0.0.1:{port}", {"X-API-Key": key}
    with (
        serving(inside, on_our_port([*program, *config["Cmd"]]), tmp_path / "log") as running,
        httpx.Client(base_url=address, headers=headers, timeout=60, trust_env=False) as client,
    ):
        running.wait_until_ready(client)
        inside.run(*health_check)
        assert "console/main.js" in client.get("/").text
        reply = client.post("/v1/models/blend/quote", json=frozen["request"])
        assert_holds(reply.raise_for_status().json(), frozen["reply"])
    assert inside.attempt(*health_check).returncode != 0
