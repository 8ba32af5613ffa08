import sqlite3
from contextlib import closing

import pytest

from model_registry.deletions import erase_pending, list_deletions
from model_registry.engines.deadlines import Deadlines
from model_registry.errors import InUseError, InvalidReferenceError, NoEarlierVersionError
from model_registry.registry import Registry
from tests.messages import refused
from tests.model_registry.bundles import mixture_bundle
from tests.model_registry.conftest import only_sqlite


def publish(registry, count, **named):
    bundle = mixture_bundle()
    return [registry.publish("bi", bundle, **named).version for _ in range(count)]


def in_files(folder, text):
    return any(text in file.read_bytes() for file in folder.glob("registry.db*"))


def test_no_number_is_used_twice_and_each_deletion_is_recorded(registry):
    publish(registry, 3)
    registry.delete("bi@3", by="ann")
    assert publish(registry, 2) == [4, 5]
    registry.delete("bi@5", by="ann")
    registry.delete("bi", all_versions=True, by="bob")
    assert (registry.catalog().models, registry.history("bi")) == ({}, ())

    assert publish(registry, 1) == [6]
    assert registry.catalog().model("bi").aliases == {"champion": 6}
    with pytest.raises(NoEarlierVersionError):
        registry.rollback("bi")
    assert [(d.kind, d.version, d.deleted_by) for d in list_deletions(registry.database)] == [
        ("model", 4, "bob"),
        ("version", 5, "ann"),
        ("version", 3, "ann"),
    ]


def test_what_is_in_use_or_named_loosely_is_not_deleted(registry):
    publish(registry, 3)
    registry.set_alias("bi", "challenger", 2)
    before = registry.catalog()
    for reference in ("bi@1", "bi@2", "bi@challenger"):
        with pytest.raises(InUseError, match="in use as cha"):
            registry.delete(reference, by="ann")
    for reference, all_versions in (("bi", False), ("bi@3", True)):
        with refused(InvalidReferenceError, "--all-versions"):
            registry.delete(reference, all_versions=all_versions, by="ann")
    assert (registry.catalog(), list_deletions(registry.database)) == (before, [])


def test_a_rollback_passes_over_deleted_versions_and_the_history_keeps_them(registry):
    publish(registry, 5, promote=True)
    registry.set_alias("bi", "champion", 4)
    for version in (5, 2):
        registry.delete(f"bi@{version}", by="ann")

    assert [registry.rollback("bi").version for _ in range(2)] == [3, 1]
    with pytest.raises(NoEarlierVersionError):
        registry.rollback("bi")
    assert [move.version for move in registry.history("bi")] == [1, 2, 3, 4, 5, 4, 3, 1]


@only_sqlite
def test_the_files_lose_a_version_and_old_copies_once_no_reader_holds_them(database_url, tmp_path):
    bundle = mixture_bundle(shift=2)
    telltale = bundle.manifest_json[:200]
    with (
        Registry(database_url, Deadlines(read_seconds=0.05)) as registry,
        closing(sqlite3.connect(tmp_path / "registry.db", isolation_level=None)) as other,
    ):
        registry.publish("bi", bundle)
        # Free pages, as left by an earlier release on a build of SQLite that doesn't clear them.
        other.execute("PRAGMA secure_delete = OFF")
        other.execute("CREATE TABLE old AS SELECT zeroblob(99999), manifest FROM model_versions")
        other.execute("DROP TABLE old")
        other.execute("BEGIN")
        other.execute("SELECT * FROM aliases").fetchall()

        assert registry.delete("bi", all_versions=True, by="ann").erasure_pending
        assert in_files(tmp_path, telltale)
        other.execute("ROLLBACK")
        assert erase_pending(registry.database)
        assert not in_files(tmp_path, telltale)
        assert not list_deletions(registry.database)[0].erasure_pending
