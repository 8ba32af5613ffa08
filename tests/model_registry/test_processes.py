import subprocess
import sys
from pathlib import Path

import pytest

from model_registry.registry import Registry
from tests.model_registry.bundles import mixture_bundle


@pytest.fixture
def start_publisher(database_url):
    started = []

    def start(mode):
        command = [sys.executable, "-m", "tests.model_registry.publisher", database_url, mode]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        started.append(subprocess.Popen(command, cwd=Path(__file__).parents[2], text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def test_a_publish_killed_before_its_commit_leaves_nothing(registry, start_publisher):
    registry.publish("bi", mixture_bundle())
    before = registry.catalog(), registry.history("bi")
    publisher = start_publisher("stall")
    assert publisher.stdout.readline() == "paused\n"
    assert registry.load("bi").version == 1, "a reader is neither blocked nor shown the new one"
    publisher.kill()
    publisher.wait()

    assert (registry.catalog(), registry.history("bi")) == before
    assert registry.publish("bi", mixture_bundle(2)).version == 2
    assert registry.load("bi@2").bundle.checksum == mixture_bundle(2).checksum


def test_processes_can_create_a_database_and_publish_at_once(database_url, start_publisher):
    racers = [start_publisher("race") for _ in range(3)]
    assert [racer.stdout.readline() for racer in racers] == ["paused\n"] * 3
    for racer in racers:
        racer.stdin.close()
    versions = [int(line) for racer in racers for line in racer.stdout]

    assert [racer.wait() for racer in racers] == [0] * 3
    assert sorted(versions) == list(range(1, 16))
    with Registry(database_url) as registry:
        assert [move.previous_version for move in registry.history("bi")] == [None, *range(1, 15)]
