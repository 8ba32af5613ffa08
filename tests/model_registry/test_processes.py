from multiprocessing import Pipe

import pytest

from model_registry.registry import Registry
from tests.app import forked
from tests.model_registry.bundles import mixture_bundle
from tests.model_registry.publisher import race, stall


@pytest.fixture
def paused_publisher(database_url):
    started = []

    def start(script):
        ours, theirs = Pipe()
        with theirs:
            started.append(forked.start(script, database_url, theirs))
        assert ours.recv() == "paused"
        return started[-1], ours

    yield start
    for process in started:
        process.kill()
        process.join()


def test_a_publish_killed_before_its_commit_leaves_nothing(registry, paused_publisher):
    registry.publish("bi", mixture_bundle())
    before = registry.catalog(), registry.history("bi")
    publisher, _pipe = paused_publisher(stall)
    assert registry.load("bi").version == 1, "a reader is neither blocked nor shown the new one"
    publisher.kill()
    publisher.join()

    assert (registry.catalog(), registry.history("bi")) == before
    assert registry.publish("bi", mixture_bundle(2)).version == 2
    assert registry.load("bi@2").bundle.checksum == mixture_bundle(2).checksum


def test_processes_can_create_a_database_and_publish_at_once(database_url, paused_publisher):
    racers = [paused_publisher(race) for _ in range(3)]
    for _, pipe in racers:
        pipe.send("go")
    versions = [version for _, pipe in racers for version in pipe.recv()]
    for racer, _ in racers:
        racer.join()

    assert [racer.exitcode for racer, _ in racers] == [0] * 3
    assert sorted(versions) == list(range(1, 16))
    with Registry(database_url) as registry:
        assert [move.previous_version for move in registry.history("bi")] == [None, *range(1, 15)]
