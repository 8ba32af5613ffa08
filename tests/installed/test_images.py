"""The first run that docs/docker.md describes, by the Dockerfile's and compose file's commands."""

import json
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import httpx
import pytest

from tests.installed.compose import AWKWARD_PASSWORD, Service, read_services
from tests.installed.environments import free_port

pytestmark = pytest.mark.installed

PACKAGES = ("app", "lossdist", "model_registry", "riskdata", "training")
HOST_USER = 4321


@pytest.fixture(scope="module")
def services(sources, builder, new_database, tmp_path_factory):
    definitions = read_services(sources, tmp_path_factory.mktemp("project"))
    with new_database(definitions["postgres"]["environment"]["POSTGRES_PASSWORD"]) as database:
        yield {
            name: Service(definition, builder.build(build["target"]), database, free_port())
            for name, definition in definitions.items()
            if (build := definition.get("build"))
        }


@pytest.fixture(scope="module")
def api(services):
    return services["api"]


@pytest.fixture(scope="module")
def worker(services):
    return services["worker"]


@pytest.fixture(scope="module")
def key(api):
    return api.run("keys", "create", "admin", "--role", "admin").strip()


@pytest.fixture(scope="module")
def client(api, key, tmp_path_factory):
    address, headers = f"http://127.0.0.1:{api.port}", {"Authorization": f"Bearer {key}"}
    with (
        api.up(tmp_path_factory.mktemp("api") / "log"),
        httpx.Client(base_url=address, headers=headers, timeout=60, trust_env=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def trained(client, worker, tmp_path_factory):
    """The name of a model that the worker fitted to a file sent through the API."""
    worker.run("generate", "water", "--rows", "2000", "--out", "claims.csv")
    claims = worker.image.path("claims.csv").read_bytes()
    upload = client.post("/v1/datasets", files={"file": ("claims.csv", claims)})
    assert upload.is_success, upload.text
    config = {"target": "amount", "model": "glm"}
    order = {"model": "water", "dataset": upload.json()["id"], "config": config}
    accepted = client.post("/v1/jobs", json=order)
    assert accepted.status_code == 202, accepted.text

    def job():
        return client.get(f"/v1/jobs/{accepted.json()['id']}").json()

    with worker.up(tmp_path_factory.mktemp("worker") / "log") as running:
        running.wait_until(lambda: job()["state"] not in ("queued", "running"))
        assert job()["state"] == "succeeded", job()
        running.wait_until(lambda: client.get("/v1/models/water").is_success)
    return "water"


def installed_versions(service):
    listed = service.container().run("python", "-m", "pip", "list", "--format", "json")
    return {package["name"].lower(): package["version"] for package in json.loads(listed)}


def test_only_the_worker_has_pytorch(api, worker):
    for_training = {"torch", "onnx", "formulaic"}
    assert not for_training & set(installed_versions(api))
    assert for_training <= set(installed_versions(worker))


def test_every_serving_library_is_at_its_locked_version(api, sources):
    locked = (sources / "requirements.lock").read_text().lower().replace(";", " ").split()
    unlocked = {
        name
        for name, version in installed_versions(api).items()
        if f"{name}=={version}" not in locked
    }
    assert unlocked <= {"pip", "setuptools", "tailquote"}


def test_every_file_of_the_packages_is_installed(api, sources):
    where = "import sysconfig; print(sysconfig.get_path('purelib'))"
    site = Path(api.container().run("python", "-c", where).strip())
    files = [file.relative_to(sources) for name in PACKAGES for file in (sources / name).rglob("*")]
    assert [file for file in files if not (site / file).exists()] == []


@pytest.mark.parametrize("name", ["api", "worker"])
def test_no_image_runs_as_root(services, name):
    assert services[name].image.user != 0


@pytest.mark.parametrize("name", ["api", "worker"])
def test_kernels_are_not_compiled_again_for_another_user_or_cpu(services, name):
    container = services[name].container(HOST_USER)
    container = replace(container, variables={**container.variables, "NUMBA_DEBUG_CACHE": "1"})
    elsewhere = (
        "import llvmlite.binding as llvm; llvm.get_host_cpu_name = lambda: 'haswell';"
        "from lossdist.warmup import warm_up; warm_up()"
    )
    report = container.run("python", "-c", elsewhere)
    assert "data loaded" in report
    assert "data saved" not in report


def test_with_no_key_the_api_refuses_to_start_and_says_what_to_do(api, new_database):
    with new_database(AWKWARD_PASSWORD) as database:
        keyless = replace(api, database=database, port=free_port())
        done = keyless.container().attempt("timeout", "60", *keyless.command)
    assert done.returncode == 1
    assert "keys create" in done.stderr
    assert "Traceback" not in done.stderr


def test_an_awkward_password_reaches_the_database_unchanged(api):
    """The test server may trust its callers, so this one plays a server that asks."""

    def ask_for_password(listener):
        connection, _ = listener.accept()
        with connection, connection.makefile("rb") as stream:

            def receive():
                return stream.read(int.from_bytes(stream.read(4)) - 4)

            while b"user\0" not in receive():
                connection.sendall(b"N")  # No encryption.
            connection.sendall(b"R" + (8).to_bytes(4) + (3).to_bytes(4))  # A password, in clear.
            assert stream.read(1) == b"p"
            return receive().rstrip(b"\0").decode()

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(60)
        password = pool.submit(ask_for_password, listener)
        asking = api.database.set(host="127.0.0.1", port=listener.getsockname()[1])
        replace(api, database=asking).container().attempt("tailquote", "keys", "list")
        assert password.result() == AWKWARD_PASSWORD


@pytest.mark.parametrize("name", ["api", "worker"])
def test_health_check_passes_only_until_sigterm_stops_the_service(services, key, name, tmp_path):
    service = replace(services[name], port=free_port())
    with service.up(tmp_path / "log") as running:
        running.process.send_signal(signal.SIGTERM)
        grace = int(service.definition["stop_grace_period"].removesuffix("s"))
        assert running.process.wait(grace) == 0, running.log.read_text()
    assert not service.is_healthy()


@pytest.mark.parametrize(
    ("path", "content"),
    [
        ("/", "console/main.js"),
        ("/console/main.js", "import"),
        ("/docs", "swagger-ui-bundle.js"),
        ("/swagger/swagger-ui-bundle.js", "SwaggerUIBundle"),
    ],
)
def test_the_console_and_api_docs_are_served(client, path, content):
    assert content in client.get(path).raise_for_status().text


def test_the_api_quotes_and_reports_on_what_the_worker_trained(client, trained):
    risk = client.get(f"/v1/models/{trained}").json()["example_risk"]
    question = {"risk": risk, "quantiles": [0.5, 0.995]}
    quote = client.post(f"/v1/models/{trained}/quote", json=question).raise_for_status().json()
    median, far = (quantile["value"] for quantile in quote["quantiles"])
    assert quote["model"] == {"name": trained, "version": 1}
    assert 0 < median < quote["mean"] < far
    assert "<svg" in client.get(f"/v1/models/{trained}/report").raise_for_status().text


def test_a_model_goes_out_and_in_through_a_folder_of_the_hosts_user(api, trained, installations):
    folder = installations / "mounted"
    folder.mkdir(mode=0o700)
    if os.geteuid() == 0:
        os.chown(folder, HOST_USER, HOST_USER)
    container = replace(api.container(HOST_USER), folder=folder)
    container.run("tailquote", "models", "export", trained, "--out", "water.zip")
    said = container.run("tailquote", "models", "import", "water.zip", "--name", "copy")
    assert "Imported copy@1" in said
