"""The compose file under the host's own Docker engine, from a first key to a quote.

With TAILQUOTE_TEST_IMAGES, the archives in that folder are loaded, and nothing is built.
"""

import os
import re
import secrets
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

import httpx
import pytest

from tests.app.waiting import eventually
from training.data.synthetic import escape_of_water

pytestmark = pytest.mark.compose

ROOT = Path(__file__).parents[2]
COMPOSE = shlex.split(os.environ.get("TAILQUOTE_TEST_COMPOSE", "docker compose"))


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """A function that runs Compose on a project of its own, and a client with an admin's key."""
    folder = tmp_path_factory.mktemp("stack")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    text = (ROOT / "docker-compose.yml").read_text()
    (folder / "compose.yml").write_text(text.replace("context: .", f"context: {ROOT}"))
    (folder / ".env").write_text(
        f"POSTGRES_PASSWORD='p@ss/{secrets.token_hex(8)}'\nAPI_PORT={port}\n"
        "TAILQUOTE_JOURNAL=/var/lib/tailquote/journal\nTAILQUOTE_WORKER_LEASE_SECONDS=10\n"
    )
    project = [*COMPOSE, "--project-name", f"tailquote-test-{secrets.token_hex(4)}"]

    def compose(*words):
        done = subprocess.run([*project, *words], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    if archives := os.environ.get("TAILQUOTE_TEST_IMAGES"):
        for each in Path(archives).glob("*.tar"):
            subprocess.run([shutil.which("docker"), "load", "--input", each], check=True)
    else:
        compose("build")
    try:
        said = compose("run", "--rm", "api", "keys", "create", "admin", "--role", "admin")
        key = max(re.findall(r"\S+", said), key=len)
        compose("up", "--wait")
        headers = {"Authorization": f"Bearer {key}"}
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False
        ) as api:
            yield compose, api
    finally:
        compose("down", "--volumes")


def start_job(api, name, **config):
    file = ("claims.csv", escape_of_water(3000).frame.write_csv())
    dataset = api.post("/v1/datasets", files={"file": file}, timeout=60).json()["id"]
    job = {"model": name, "dataset": dataset, "config": {"target": "amount", **config}}
    path = f"/v1/jobs/{api.post('/v1/jobs', json=job).json()['id']}"
    return lambda: api.get(path).json()


def mean_of(api, name):
    eventually(lambda: api.get(f"/v1/models/{name}").is_success, seconds=60)
    risk = api.get(f"/v1/models/{name}").json()["example_risk"]
    return api.post(f"/v1/models/{name}/quote", json={"risk": risk}).json()["mean"]


def test_the_manuals_path_leads_to_a_quote_that_outlives_the_containers(stack):
    compose, api = stack
    (script,) = re.findall(
        r"exec worker sh -c '(.*?)'", (ROOT / "docs/docker.md").read_text(), re.S
    )
    compose("exec", "worker", "sh", "-c", script)
    before = mean_of(api, "water")
    assert before > 0

    compose("up", "--wait", "--force-recreate")  # As an upgrade does.
    assert "water@1" in compose("exec", "api", "sh", "-c", "cat journal/*.jsonl")
    assert mean_of(api, "water") == before


def test_a_job_whose_worker_is_killed_is_done_again(stack):
    compose, api = stack
    job = start_job(api, "again")
    eventually(lambda: job()["state"] == "running", seconds=120)
    compose("kill", "worker")
    compose("up", "--wait")
    eventually(lambda: job()["state"] in ("succeeded", "failed"), seconds=600)
    assert (job()["state"], job()["attempts"], job()["version"]) == ("succeeded", 2, 1)
    assert mean_of(api, "again") > 0
