"""What earlier releases stored must open whole. Never change the folders here: add one."""

import gzip
import json
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

import model_registry.migrations
from app.api.application import create_app
from app.jobs.store import delete_job
from model_registry.archive import read_archive, write_archive
from model_registry.database import Database
from model_registry.registry import Registry
from tests.app.local_client import local_client
from tests.model_registry.conftest import database_url  # noqa: F401

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))
FROM_TRAINING = ("Severity model: ", "Frequency model: ", "Both models: ")
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def assert_holds(found, frozen, place="reply"):
    """Later releases may add fields and reword messages. They repeat training's warnings too."""
    if place.endswith(".warnings") and isinstance(frozen, list):
        found, frozen = (
            [each for each in own if not each["message"].startswith(FROM_TRAINING)]
            for own in (found, frozen)
        )
    if isinstance(frozen, dict):
        for name in frozen.keys() - {"message", "model"}:
            assert_holds(found[name], frozen[name], f"{place}.{name}")
    elif isinstance(frozen, list):
        for own, then in zip(found, frozen, strict=True):
            assert_holds(own, then, place)
    else:
        assert found == (pytest.approx(frozen, rel=1e-9) if type(frozen) is float else frozen), (
            place
        )


def restore(folder, url, scratch):
    """Copy the frozen rows into tables of their own revision, on either kind of database."""
    scratch.write_bytes(gzip.decompress((folder / "registry.db.gz").read_bytes()))
    source, target = Database(f"sqlite:///{scratch}"), Database(url)
    with source.reading() as old, target.writing() as new:
        config = Config(attributes={"connection": new})
        config.set_main_option("script_location", model_registry.migrations.__path__[0])
        command.upgrade(config, old.scalar(sa.text("SELECT version_num FROM alembic_version")))
        tables = sa.MetaData()
        tables.reflect(new, only=lambda name, _: name != "alembic_version")
        for table in tables.sorted_tables:
            if rows := old.execute(table.select()).mappings().all():
                new.execute(table.insert(), [dict(row) for row in rows])
        if new.dialect.name == "postgresql":  # Rows that bring their ids don't move a sequence on.
            new.execute(sa.text("SELECT setval('alias_moves_id_seq', max(id)) FROM alias_moves"))
    source.close()
    target.close()


@each_format
def test_frozen_bundles_give_the_same_quotes_from_any_registry(folder, database_url, tmp_path):  # noqa: F811
    quotes, replies = json.loads((folder / "expected.json").read_text())["quotes"], []
    archives = {name: folder / f"{name}.zip" for name in quotes}
    for url in (f"sqlite:///{tmp_path}/first.db", database_url):
        with Registry(url) as registry:
            for name, path in archives.items():
                registry.publish(name, read_archive(path).bundle)
                archives[name] = tmp_path / path.name
                write_archive(registry.load(name).bundle, name, archives[name])
        with local_client(create_app(lambda url=url: Registry(url))) as client:
            replies.append(
                {
                    name: client.post(f"/v1/models/{name}/quote", json=each["request"]).json()
                    for name, each in quotes.items()
                }
            )
            assert client.get("/v1/models/blend/report").status_code == 200

    assert replies[0] == replies[1]
    assert_holds(replies[0], {name: each["reply"] for name, each in quotes.items()})


@each_format
@pytest.mark.parametrize("as_a_file", [True, False])
def test_a_frozen_database_opens_whole(folder, as_a_file, database_url, tmp_path):  # noqa: F811
    expected, file = json.loads((folder / "expected.json").read_text()), tmp_path / "frozen.db"
    restore(folder, database_url, file)
    url = f"sqlite:///{file}" if as_a_file else database_url
    kept, gone = ({"X-API-Key": expected["test_keys"][name]} for name in ("kept", "gone"))

    with local_client(create_app(lambda: Registry(url)), headers=kept) as client:
        for version, name in ((1, "truncated-tail"), (2, "flow")):
            frozen = expected["quotes"][name]
            reply = client.post(f"/v1/models/water@{version}/quote", json=frozen["request"])
            assert_holds(reply.json(), frozen["reply"])
        assert_holds(client.get(f"/v1/jobs/{expected['job']['id']}").json(), expected["job"])
        assert client.get(f"/v1/datasets/{expected['job']['dataset']}").json()["rows"] == 900
        assert client.get("/v1/models", headers=gone).status_code == 401
        moves = client.app.state.registry.history("water")
    assert [(move.version, move.moved_by) for move in moves[1:3]] == [
        (2, "user:operator"),
        (1, "user:operator"),
    ]


@each_format
def test_a_frozen_database_can_have_its_contents_deleted(folder, database_url, tmp_path):  # noqa: F811
    job = json.loads((folder / "expected.json").read_text())["job"]["id"]
    restore(folder, database_url, file := tmp_path / "frozen.db")
    # The file itself has DBOS's tables too.
    url = f"sqlite:///{file}" if database_url.startswith("sqlite") else database_url
    with Registry(url) as registry:
        history, bundle = registry.history("water"), registry.load("water").bundle
        last = registry.catalog().model("water").latest.version
        for alias in registry.catalog().model("water").aliases:
            registry.set_alias("water", alias, 1)
        registry.delete("water@2", by="me")
        assert registry.history("water")[: len(history)] == history
        delete_job(registry.database, job, "me")
        registry.delete("water", all_versions=True, by="me")
        assert registry.publish("water", bundle).version == last + 1
