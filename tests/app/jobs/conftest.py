import pytest

from app.api.application import create_app
from model_registry.registry import Registry
from tests.app.jobs.desk import Desk
from tests.app.jobs.fleet import Fleet
from tests.app.local_client import local_client
from tests.model_registry.conftest import database_url, registry  # noqa: F401


@pytest.fixture
def client(database_url, monkeypatch):  # noqa: F811
    monkeypatch.setenv("TAILQUOTE_ACCESS_LOG", "false")  # Polling would bury a worker's lines.
    with local_client(create_app(lambda: Registry(database_url))) as started:
        yield started


@pytest.fixture
def desk(client):
    return Desk(client)


@pytest.fixture
def fleet(database_url, tmp_path):  # noqa: F811
    started = Fleet(database_url, tmp_path)
    yield started
    started.close()
