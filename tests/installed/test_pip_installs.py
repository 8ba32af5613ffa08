"""A user's first run, after `pip install` of a built wheel or of a git URL."""

import json
import os
import shutil
from pathlib import Path

import httpx
import pytest

from tests.installed.environments import Environment, free_port, host_variables

pytestmark = pytest.mark.installed

KERNEL_SETTINGS = ("NUMBA_", "TAILQUOTE_PORTABLE_KERNELS")


def from_wheel(worker, sources, folder):
    """The worker's image is a wheel in a virtual environment, with its kernels compiled."""
    compiled = worker.container({}).variables
    kept = {name: value for name, value in compiled.items() if name.startswith(KERNEL_SETTINGS)}
    return worker.path("/opt/tailquote"), kept


def from_git(worker, sources, folder):
    """Links to the worker's libraries save installing PyTorch again. pip still checks them."""
    repository, venv = folder / "repository", folder / "venv"
    shutil.copytree(sources, repository)
    git = Environment(repository, host_variables())
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.com")
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
        git.run("git", *command)

    shutil.copytree(worker.path("/opt/tailquote"), venv, symlinks=True, copy_function=os.link)
    shell, pip = Environment(folder, host_variables()), (venv / "bin" / "python", "-m", "pip")
    shell.run(*pip, "uninstall", "--yes", "tailquote")
    assert not (venv / "bin" / "tailquote").exists()
    # The pip that comes with Python 3.11 refuses a named requirement whose URL has no host.
    url = repository.as_uri().replace("file://", "git+file://localhost")
    shell.run(*pip, "install", "torch==2.13.0", f"tailquote[train] @ {url}")
    return venv, {}


@pytest.mark.parametrize("install", [from_wheel, from_git])
def test_it_trains_serves_the_console_and_quotes(install, builder, sources, installations):
    folder = installations / install.__name__
    folder.mkdir()
    venv, settings = install(builder.build("worker"), sources, folder)
    path = f"{venv / 'bin'}{os.pathsep}{os.defpath}"
    user = Environment(folder, {"PATH": path, "HOME": str(folder), **settings})
    assert Path(user.run("python", "-c", "import app; print(app.__file__)")).is_relative_to(venv)

    user.run("tailquote", "generate", "water", "--rows", "1000", "--out", "claims.csv")
    train = ("tailquote", "train", "claims.csv", "--target", "amount", "--name", "water")
    assert json.loads(user.run(*train, "--model", "glm", "--json"))["version"] == 1

    port = free_port()
    with (
        user.start("tailquote", "serve", "--port", str(port), log=folder / "log") as running,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client,
    ):
        running.wait_until_ready(client)
        assert "console/main.js" in client.get("/").text
        console = sources / "app" / "console" / "static"
        for file in filter(Path.is_file, console.rglob("*")):
            assert client.get(f"/console/{file.relative_to(console)}").content == file.read_bytes()
        asked = {"risk": client.get("/v1/models/water").json()["example_risk"]}
        reply = client.post("/v1/models/water/quote", json=asked | {"quantiles": [0.5, 0.995]})
    quote = reply.raise_for_status().json()
    median, far = (quantile["value"] for quantile in quote["quantiles"])
    assert 0 < median < quote["mean"] < far
