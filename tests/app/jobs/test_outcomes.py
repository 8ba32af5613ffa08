"""What a job publishes and promotes, and where it runs, with a scripted fit."""

import pytest

from model_registry.tables import datasets
from tests.app.jobs.desk import CONFIG
from tests.app.waiting import eventually
from tests.model_registry.bundles import damage, mixture_bundle

pytestmark = pytest.mark.xdist_group("jobs")


def champion(registry):
    return registry.catalog().model("bi").aliases["champion"]


def test_each_rule_of_promotion_is_followed_and_recorded(desk, fleet, registry):
    def outcome(rule):
        job = desk.finished(desk.submit(promote=rule))
        return job["version"], job["promoted"], job["compared_with"], champion(registry)

    fleet.worker()
    assert outcome("never") == (1, True, None, 1)
    assert outcome("never") == (2, False, 1, 1)
    assert outcome("if_better") == (3, True, 1, 3)
    assert registry.history("bi")[-1].moved_by.startswith("local (job ")

    damage(registry, "bi", 3)
    assert "set promote to always" in desk.finished(desk.submit())["error"]
    assert outcome("always") == (4, True, None, 4)


def test_if_better_yields_to_whoever_moves_the_champion_during_the_job(desk, fleet, registry):
    worker = fleet.worker(hold="fitted")
    for turn, move in enumerate(
        [
            lambda: registry.publish("bi", mixture_bundle()),
            lambda: registry.publish("bi", mixture_bundle(), promote=True),
            lambda: (registry.set_alias("bi", "champion", 1), registry.rollback("bi")),
        ]
    ):
        worker.hold("fitted")
        id = desk.submit()
        worker.wait_at("fitted", times=turn + 1)
        move()
        chosen = champion(registry)
        worker.release("fitted")

        job = desk.finished(id)
        assert (job["state"], job["promoted"], champion(registry)) == ("succeeded", False, chosen)
        assert f"moved to version {chosen} while the job ran" in job["decision"]


def test_a_cancelled_job_publishes_nothing_and_frees_its_worker(client, desk, fleet, registry):
    def cancel(id):
        return client.post(f"/v1/jobs/{id}/cancel")

    worker = fleet.worker(hold="fitting")
    fitting, queued, fitted = desk.submit(), desk.submit(), desk.submit()
    eventually(lambda: desk.job(fitting)["progress"] == 0.5)
    assert desk.job(fitting)["activity"] == "Fitting: epoch 1"
    assert desk.log(fitting).count("epoch") == 1
    cancel(queued)
    cancel(fitting)
    eventually(lambda: desk.job(fitted)["state"] == "running")
    worker.hold("fitted")
    worker.release("fitting")
    worker.wait_at("fitted")
    cancel(fitted)
    worker.release("fitted")

    last = desk.finished(desk.submit(model="other"))
    assert [desk.job(id)["state"] for id in (fitting, queued, fitted)] == ["cancelled"] * 3
    assert desk.job(queued)["attempts"] == 0
    assert list(registry.catalog().models) == ["other"]
    assert cancel(last["id"]).json()["code"] == "job_finished"


def test_an_error_fails_the_job_once_with_its_message(desk, fleet, registry):
    damaged = desk.submit()
    with registry.database.writing() as connection:
        connection.execute(datasets.update().values(content=b"region,amount\nnorth,1\n"))
    fleet.worker()

    for id, message in [
        (damaged, "has changed since it was uploaded"),
        (desk.submit(config=CONFIG | {"script": "mistake"}), "No such kind."),
        (desk.submit(config=CONFIG | {"script": "bug"}), "unforeseen ZeroDivisionError: in a fit"),
        (desk.submit(config=CONFIG | {"file": {"header_row": 99}}), "99"),
    ]:
        job = desk.finished(id)
        assert (job["state"], job["attempts"]) == ("failed", 1)
        assert message in job["error"]
        assert message in desk.log(id)


def test_a_cuda_job_waits_for_a_worker_with_a_gpu_and_says_so(desk, fleet):
    plain = fleet.worker()
    cuda = desk.submit(device="cuda")
    assert desk.finished(desk.submit(device="auto"))["state"] == "succeeded"
    assert "no worker with a GPU" in desk.job(cuda)["waiting"]

    plain.hold("fitting")
    desk.submit()
    plain.wait_at("fitting", times=2)
    on_cpu = desk.submit(device="cpu")
    with_gpu = fleet.worker(has_gpu=True)
    assert desk.finished(cuda)["state"] == desk.finished(on_cpu)["state"] == "succeeded"
    assert with_gpu.times_at("fitting") == 2
