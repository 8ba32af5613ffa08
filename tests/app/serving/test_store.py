import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

from app.api.application import create_app
from app.serving import store as store_module
from app.serving.snapshot import ServedVersion
from app.serving.store import ModelStore
from model_registry.registry import LoadedVersion
from tailquote.settings import open_registry
from tests.app.local_client import local_client
from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK, Truth, damage, mixture_bundle

MEANS = {version: Truth(shift=version).mean for version in range(1, 5)}


def quote(client, ref="bi"):
    return client.post(f"/v1/models/{ref}/quote", json={"risk": RISK})


def version_quoted(client, ref="bi"):
    """The version that a reply names, once its price has been checked to be that version's."""
    reply = quote(client, ref).json()
    assert reply["mean"] == pytest.approx(MEANS[reply["model"]["version"]])
    return reply["model"]["version"]


@pytest.fixture
def statements(client):
    """For each of the server's SQL statements from now on, whether it ran on an event loop."""
    seen, engine = [], client.app.state.registry.database.engine

    def note(*_):
        seen.append(asyncio._get_running_loop() is not None)

    sa.event.listen(engine, "before_cursor_execute", note)
    yield seen
    sa.event.remove(engine, "before_cursor_execute", note)


def test_a_quote_makes_no_database_call(client, registry, refresh, statements):
    registry.set_alias("bi", "champion", 2)
    registry.publish("bi", mixture_bundle(4))
    refresh()
    statements.clear()
    refs = ["bi", "bi@champion", "bi@2", "bi@02", "bi@4", "bi@1"]
    assert [version_quoted(client, ref) for ref in refs] == [2, 2, 2, 2, 4, 1]
    assert [quote(client, ref).status_code for ref in ("nope", "bi@9", "bi@live")] == [404] * 3
    assert statements == []


def test_a_pinned_old_version_loads_once_and_off_the_event_loop(client, statements):
    statements.clear()
    assert version_quoted(client, "bi@2") == 2
    assert statements
    assert not any(statements)
    statements.clear()
    assert version_quoted(client, "bi@2") == 2
    assert statements == []


def test_the_least_recently_used_pinned_version_is_dropped(registry):
    for shift in (4, 5):
        registry.publish("bi", mixture_bundle(shift))
    store = ModelStore(registry, cached_versions=2)
    store.refresh()
    store.load(store.find("bi@2"))
    store.load(store.find("bi@3"))
    store.find("bi@2")
    store.load(store.find("bi@4"))
    in_memory = [n for n in range(1, 6) if isinstance(store.find(f"bi@{n}"), ServedVersion)]
    assert in_memory == [1, 2, 4, 5]


def test_the_old_target_serves_until_the_new_one_has_loaded(client, registry, refresh, monkeypatch):
    registry.set_alias("bi", "champion", 2)
    load, served_meanwhile = LoadedVersion.predictor, []

    def load_after_a_quote(version):
        served_meanwhile.append(version_quoted(client))
        return load(version)

    monkeypatch.setattr(LoadedVersion, "predictor", load_after_a_quote)
    refresh()
    assert (served_meanwhile, version_quoted(client)) == ([1], 2)


def test_a_corrupt_target_leaves_the_previous_version_serving(client, registry, refresh):
    registry.set_alias("bi", "champion", 2)
    registry.set_alias("bi", "challenger", 3)
    damage(registry, "bi", 2)
    for _ in range(2):
        refresh()
        assert [version_quoted(client, ref) for ref in ("bi", "bi@challenger")] == [1, 3]
    assert quote(client, "bi@2").json()["code"] == "model_unavailable"
    assert {"alias": "champion", "version": 1} in client.get("/v1/models/bi").json()["aliases"]
    assert "bi@2" in client.get("/readyz").json()["reasons"][0]

    registry.set_alias("bi", "champion", 3)
    refresh()
    assert version_quoted(client) == 3
    assert client.get("/readyz").json()["status"] == "ready"


def test_a_version_corrupt_from_the_start_is_refused_until_it_is_repaired(registry, monkeypatch):
    monkeypatch.setattr(store_module, "_RETRY_CORRUPT_SECONDS", 0)
    damage(registry, "bi", 1)
    with local_client(create_app(poll_seconds=0.02)) as client:
        assert quote(client).status_code == 503
        assert version_quoted(client, "bi@3") == 3
        damage(registry, "bi", 1, content=mixture_bundle(1).files["model.onnx"])
        eventually(lambda: quote(client).status_code == 200)


def test_loaded_versions_quote_through_an_outage_and_the_server_then_catches_up(registry):
    def refuse(*_):
        raise sa.exc.OperationalError(None, None, OSError("the database is down"))

    own = open_registry()
    with local_client(create_app(lambda: own, poll_seconds=0.02)) as client:
        sa.event.listen(own.database.engine, "before_cursor_execute", refuse)
        eventually(lambda: client.get("/readyz").json()["status"] == "degraded")
        registry.set_alias("bi", "champion", 2)
        assert version_quoted(client) == 1
        assert quote(client, "bi@2").json()["code"] == "database_unavailable"
        assert client.put("/v1/models/bi/aliases/live", json={"version": 1}).status_code == 503

        sa.event.remove(own.database.engine, "before_cursor_execute", refuse)
        eventually(lambda: version_quoted(client) == 2)
        eventually(lambda: client.get("/readyz").json()["status"] == "ready")


@contextmanager
def failing_to_read_bundles(registry):
    """The catalog can still be read, as when a connection drops just after a poll has read it."""

    def refuse(_connection, _cursor, statement, parameters, *_):
        if "FROM bundle_files" in statement and "other" not in parameters:
            raise sa.exc.OperationalError(None, None, OSError("the connection dropped"))

    sa.event.listen(registry.database.engine, "before_cursor_execute", refuse)
    yield
    sa.event.remove(registry.database.engine, "before_cursor_execute", refuse)


def test_an_outage_while_a_version_loads_is_not_damage_and_names_no_database(registry):
    own = open_registry()
    with local_client(create_app(lambda: own, poll_seconds=0.02)) as client:
        with failing_to_read_bundles(own):
            registry.set_alias("bi", "champion", 2)
            eventually(lambda: client.get("/readyz").json()["status"] == "degraded")
            pinned = quote(client, "bi@2")
            assert "sqlite" not in client.get("/readyz").text + pinned.text
            assert pinned.json()["code"] == "database_unavailable"
            assert "tailquote_damaged_versions 0.0" in client.get("/metrics").text
            assert version_quoted(client) == 1

            registry.publish("other", mixture_bundle(1))
            eventually(lambda: quote(client, "other").status_code == 200)
            moved = client.put("/v1/models/other/aliases/live", json={"version": 1})
            assert (moved.status_code, version_quoted(client, "other@live")) == (200, 1)
        eventually(lambda: version_quoted(client) == 2)
        eventually(lambda: client.get("/readyz").json()["status"] == "ready")


def test_while_an_alias_moves_each_reply_has_the_figures_of_the_version_it_names(registry):
    def move_about():
        for version in [2, 3, 1] * 10:
            client.put("/v1/models/bi/aliases/champion", json={"version": version})
            assert version_quoted(client) == version, "a poll must not undo a move"

    with local_client(create_app(poll_seconds=0.001)) as client, ThreadPoolExecutor() as threads:
        moving = threads.submit(move_about)
        while not moving.done():
            batch = client.post("/v1/models/bi/quotes", json={"risks": [RISK] * 300}).json()
            [mean] = {result["mean"] for result in batch["results"]}
            assert mean == pytest.approx(MEANS[batch["model"]["version"]])
        moving.result()
