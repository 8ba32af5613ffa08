"""Workers that are killed, frozen, shut down or cut off, as real processes."""

import os
import signal
import threading

import pytest

from tests.app.jobs.desk import CONFIG
from tests.app.jobs.scripted import STAGES
from tests.app.waiting import eventually
from tests.model_registry.conftest import only_postgresql
from tests.operations.outage import freezable, interruptible

pytestmark = pytest.mark.xdist_group("jobs")


def versions(registry):
    return list(registry.catalog().model("bi").versions)


def freeze(process, database):
    """Between transactions, since one frozen in a write would hold the others up."""

    def write_nothing():
        with database.writing():
            pass

    while True:
        os.kill(process.pid, signal.SIGSTOP)
        probe = threading.Thread(target=write_nothing)
        probe.start()
        probe.join(timeout=1)
        if not probe.is_alive():
            return
        os.kill(process.pid, signal.SIGCONT)
        probe.join()


def test_a_worker_killed_at_each_stage_and_restarted_publishes_one_version(desk, fleet, registry):
    id = desk.submit()
    for stage in STAGES:
        worker = fleet.worker(hold=stage, job_attempts=len(STAGES))
        worker.wait_at(stage)
        worker.kill()
        assert bool(registry.catalog().models) == (stage == "published"), stage

    last = fleet.worker()
    assert desk.finished(desk.submit(model="next"))["state"] == "succeeded"
    job = desk.job(id)
    assert (job["state"], job["version"], job["progress"]) == ("succeeded", 1, 1)
    assert job["attempts"] == len(STAGES) - 1  # The first worker died before it had claimed.
    assert versions(registry) == [1]
    assert last.times_at("fitting") == 1


def test_a_frozen_workers_job_is_taken_over_and_it_cannot_publish_on_waking(desk, fleet, registry):
    id = desk.submit()
    frozen = fleet.worker(hold="fitted", host="elsewhere", worker_lease_seconds=1)
    frozen.wait_at("fitted")
    freeze(frozen.process, registry.database)
    eventually(lambda: "stopped answering" in (desk.job(id)["waiting"] or ""))
    other = fleet.worker(hold="fitted")
    other.wait_at("fitted")

    frozen.release("fitted")
    os.kill(frozen.process.pid, signal.SIGCONT)
    frozen.wait_at("free")
    assert (desk.job(id)["state"], registry.catalog().models) == ("running", {})

    other.release("fitted")
    assert desk.finished(id)["attempts"] == 2
    assert versions(registry) == [1]
    other.kill()
    assert desk.finished(desk.submit())["version"] == 2  # The one that woke has joined again.


def test_a_job_that_keeps_crashing_fails_and_the_next_one_runs(desk, fleet):
    id = desk.submit(config=CONFIG | {"script": "crash"})
    for _ in range(2):
        process = fleet.worker(job_attempts=2).process
        process.join(120)
        assert process.exitcode == -signal.SIGKILL

    fleet.worker(job_attempts=2)
    job = desk.finished(id)
    assert (job["state"], job["attempts"], job["version"]) == ("failed", 2, None)
    assert "died or stopped answering 2 times" in job["error"]
    assert desk.finished(desk.submit())["version"] == 1


def test_sigterm_hands_the_job_back_and_counts_no_crash(desk, fleet):
    id = desk.submit()
    worker = fleet.worker(hold="fitted")
    worker.wait_at("fitted")
    worker.process.terminate()
    worker.process.join(120)

    assert worker.process.exitcode == 0
    assert "No worker is running" in desk.job(id)["waiting"]
    fleet.worker(job_attempts=1)
    assert desk.finished(id)["state"] == "succeeded"


def test_a_fit_and_its_worker_outlast_an_outage(desk, fleet, registry, database_url):
    id = desk.submit()
    with interruptible(database_url, registry) as (url, set_down):
        worker = fleet.worker(hold="fitted", database_url=url)
        worker.wait_at("fitted")
        set_down(True)
        worker.release("fitted")
        worker.wait_at("waiting")
        set_down(False)

        job = desk.finished(id)
        assert (job["state"], job["attempts"]) == ("succeeded", 1)
        assert "Fitted mdn to 1,000 rows" in desk.log(id)
        assert desk.finished(desk.submit())["version"] == 2


@only_postgresql
def test_a_worker_outlasts_a_frozen_connection_and_stops_during_one(desk, fleet, database_url):
    id = desk.submit()
    with freezable(database_url) as (url, set_frozen):
        deadlines = {"database_read_seconds": 0.5, "database_write_seconds": 0.5}
        worker = fleet.worker(hold="publishing", database_url=url, **deadlines)
        worker.wait_at("publishing")
        set_frozen(True)
        worker.release("publishing")
        worker.wait_at("waiting")
        set_frozen(False)
        assert (desk.finished(id)["version"], desk.job(id)["attempts"]) == (1, 1)

        set_frozen(True)
        worker.process.terminate()
        worker.process.join(60)
        assert worker.process.exitcode == 0
