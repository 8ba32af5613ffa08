from datetime import UTC, datetime, timedelta

import pytest

from model_registry.errors import (
    CorruptBundleError,
    InvalidReferenceError,
    NoEarlierVersionError,
    UnknownReferenceError,
)
from model_registry.tables import model_versions
from tests.model_registry.bundles import damage, mixture_bundle, unloadable_bundle


def publish_versions(registry, count, *, promote=False):
    return [registry.publish("bi", mixture_bundle(n), promote=promote) for n in range(count)]


def test_the_first_version_is_champion_and_later_ones_only_when_promoted(registry):
    first, second = publish_versions(registry, 2)
    assert (first.version, first.aliases) == (1, ("champion",))
    assert (second.version, second.aliases) == (2, ())
    assert registry.load("bi").version == 1
    assert registry.publish("bi", mixture_bundle(), promote=True).aliases == ("champion",)
    assert registry.load("bi").version == 3
    assert registry.publish("water", mixture_bundle()).version == 1


def test_a_version_loads_byte_for_byte_by_number_and_by_alias(registry):
    publish_versions(registry, 2)
    registry.set_alias("bi", "challenger", 2)
    for reference in ("bi@2", "bi@challenger"):
        loaded = registry.load(reference).bundle
        assert loaded.manifest_json == mixture_bundle(1).manifest_json
        assert loaded.files == mixture_bundle(1).files


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("bii", "Did you mean 'bi'"),
        ("bi@0", "versions are: 2, 1"),
        ("bi@999999999999999999", "versions are: 2, 1"),
        ("bi@live", "aliases are: champion"),
    ],
)
def test_an_unknown_reference_is_told_what_exists(registry, reference, message):
    publish_versions(registry, 2)
    with pytest.raises(UnknownReferenceError, match=message):
        registry.load(reference)


def test_repeated_rollbacks_walk_back_and_then_stop(registry):
    publish_versions(registry, 3, promote=True)
    assert [registry.rollback("bi").version for _ in range(2)] == [2, 1]
    with pytest.raises(NoEarlierVersionError):
        registry.rollback("bi")
    assert registry.load("bi").version == 1


def test_a_rollback_skips_a_version_that_was_itself_rolled_back(registry):
    publish_versions(registry, 2, promote=True)
    registry.rollback("bi")
    registry.publish("bi", mixture_bundle(), promote=True)
    registry.set_alias("bi", "challenger", 2)
    registry.set_alias("bi", "champion", 3)
    assert registry.rollback("bi").version == 1
    assert registry.load("bi@challenger").version == 2


def test_history_has_each_real_move_with_its_time_in_utc(registry):
    publish_versions(registry, 2, promote=True)
    registry.set_alias("bi", "champion", 2)
    registry.rollback("bi")
    moves = registry.history("bi")
    assert [(m.action, m.previous_version, m.version) for m in moves] == [
        ("promote", None, 1),
        ("promote", 1, 2),
        ("rollback", 2, 1),
    ]
    assert moves[0].moved_at.tzinfo is UTC
    assert abs(datetime.now(UTC) - moves[0].moved_at) < timedelta(minutes=30)


def test_a_changed_file_is_refused_on_load(registry):
    publish_versions(registry, 1)
    damage(registry, "bi", 1)
    with pytest.raises(CorruptBundleError, match=r"bi@1.*checksum"):
        registry.load("bi")


def test_a_changed_manifest_is_refused_on_load(registry):
    publish_versions(registry, 1)
    edited = mixture_bundle().manifest_json.replace(b"north", b"west")
    with registry.database.writing() as connection:
        connection.execute(model_versions.update().values(manifest=edited))
    with pytest.raises(CorruptBundleError, match="manifest has changed"):
        registry.load("bi")


def test_a_refused_change_leaves_everything_as_it_was(registry):
    publish_versions(registry, 2, promote=True)
    registry.publish("bi", unloadable_bundle())
    damage(registry, "bi", 1)
    before = registry.catalog(), registry.history("bi")
    for error, change in [
        (CorruptBundleError, lambda: registry.set_alias("bi", "champion", 1)),
        (CorruptBundleError, lambda: registry.set_alias("bi", "champion", 3)),
        (CorruptBundleError, lambda: registry.rollback("bi")),
        (UnknownReferenceError, lambda: registry.set_alias("bi", "champion", 4)),
        (InvalidReferenceError, lambda: registry.set_alias("bi", "7", 2)),
        (InvalidReferenceError, lambda: registry.publish("b i", mixture_bundle())),
    ]:
        with pytest.raises(error):
            change()
    assert (registry.catalog(), registry.history("bi")) == before
