import pytest
import sqlalchemy as sa

from tailquote.settings import Settings
from tests.installed.compose import AWKWARD_PASSWORD, configure, read_services
from tests.installed.images import copy_context

pytestmark = pytest.mark.installed


@pytest.fixture
def services(sources, tmp_path):
    return read_services(sources, tmp_path, "--profile", "gpu")


@pytest.mark.parametrize("dotenv", ["", "POSTGRES_PASSWORD="])
def test_nothing_starts_without_a_password(sources, tmp_path, dotenv):
    done = configure(sources, tmp_path, dotenv)
    assert done.returncode != 0
    assert "choose a database password" in done.stderr


@pytest.mark.parametrize("name", ["api", "worker", "worker-gpu"])
def test_each_service_names_the_database_that_postgres_creates(services, name):
    settings, created = services[name]["environment"], services["postgres"]["environment"]
    url = sa.make_url(settings["TAILQUOTE_DATABASE_URL"])
    assert (url.host, url.username) == ("postgres", created["POSTGRES_USER"])
    assert url.database == created["POSTGRES_DB"]
    assert settings["PGPASSWORD"] == created["POSTGRES_PASSWORD"] == AWKWARD_PASSWORD


def test_only_the_api_is_published_and_only_on_loopback(services):
    published = [
        (name, port.get("host_ip")) for name in services for port in services[name].get("ports", [])
    ]
    assert published == [("api", "127.0.0.1")]


def test_docker_waits_longer_than_the_server_drains(services):
    grace = int(services["api"]["stop_grace_period"].removesuffix("s"))
    assert grace > Settings().shutdown_seconds


def test_settings_in_dotenv_reach_the_containers(sources, tmp_path):
    services = read_services(sources, tmp_path, settings="TAILQUOTE_LOG_LEVEL=debug")
    for name in ("api", "worker"):
        assert services[name]["environment"]["TAILQUOTE_LOG_LEVEL"] == "debug"


def test_a_host_with_no_gpu_is_asked_for_none(sources, tmp_path):
    assert set(read_services(sources, tmp_path)) == {"api", "worker", "postgres"}


def test_a_cpu_index_leaves_the_gpu_worker_its_cuda_build(sources, tmp_path):
    index = "https://index.example/cpu"
    services = read_services(
        sources, tmp_path, "--profile", "gpu", settings=f"TORCH_INDEX_URL={index}"
    )
    assert services["worker"]["build"]["args"] == {"TORCH_INDEX_URL": index}
    assert services["worker-gpu"]["build"]["args"] == {"TORCH_INDEX_URL": ""}


def test_passwords_and_claims_left_in_a_clone_stay_out_of_the_build(sources, tmp_path):
    clone, context = tmp_path / "clone", tmp_path / "context"
    for name in (".env", "claims.csv", "books/claims.csv", "app/cli.py"):
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        (clone / name).touch()
    (clone / ".dockerignore").write_bytes((sources / ".dockerignore").read_bytes())
    copy_context(clone, context)
    assert [file for file in context.rglob("*") if file.is_file()] == [context / "app/cli.py"]
