"""Beside a process of an earlier release, and a bundle of a later one."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from model_registry import registry as module
from model_registry.bundle import Bundle
from model_registry.errors import CorruptBundleError, UnknownReferenceError
from model_registry.tables import deletions
from scripts.check_platform import fault
from tests.model_registry.bundles import mixture_bundle


def test_the_database_refuses_a_deleted_versions_number(registry, monkeypatch):
    published = registry.publish("bi", mixture_bundle())
    with registry.database.writing() as connection:
        row = {"kind": "version", "name": "bi", "version": published.version + 1, "deleted_by": "a"}
        when = {"deleted_at": datetime.now(UTC), "erasure_pending": False}
        connection.execute(deletions.insert().values(**row, **when))
    with monkeypatch.context() as earlier:
        earlier.setattr(module, "last_deleted_version", lambda *_: 0)
        with pytest.raises(Exception, match="number has been used"):
            registry.publish("bi", mixture_bundle(shift=1))
    assert registry.publish("bi", mixture_bundle(shift=1)).version == 3


def test_a_family_that_this_release_lacks_is_put_down_to_a_newer_one():
    bundle = mixture_bundle()
    manifest = json.loads(bundle.manifest_json)
    manifest["family"]["kind"] = "not_yet_invented"
    with pytest.raises(CorruptBundleError, match="newer release"):
        Bundle.open(json.dumps(manifest).encode(), bundle.files)


@pytest.mark.parametrize(
    ("platform", "is_refused"),
    [
        (((3, 11), "Linux", "x86_64", ""), False),
        (((3, 14), "Darwin", "arm64", "14.2"), False),
        (((3, 15), "Linux", "x86_64", ""), True),
        (((3, 12), "Darwin", "x86_64", "15.0"), True),
        (((3, 12), "Darwin", "arm64", "13.6"), True),
    ],
)
def test_an_install_that_cannot_work_is_stopped_first(platform, is_refused):
    assert bool(fault(*platform)) == is_refused


def test_a_version_that_is_gone_when_it_is_read_is_unknown(registry):
    registry.publish("bi", mixture_bundle())
    gone = replace(registry.catalog().model("bi").latest, version=2)
    with pytest.raises(UnknownReferenceError):
        registry.load_version(gone)
