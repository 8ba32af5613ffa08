"""A worker beside a server. The real one is started once, since it imports PyTorch."""

import os
import signal
import sys

import numpy as np
import pytest

from app.jobs.worker.leases import leased_workers
from app.jobs.worker.supervisor import running_worker, supervised
from tailquote.errors import TailquoteError
from tests.app.jobs import scripted
from tests.app.waiting import eventually

pytestmark = pytest.mark.xdist_group("jobs")
SIGN_IN = "import os, sys; print(os.getpid(), file=open(sys.argv[1], 'a'), flush=True); input()"


def claims(rows):
    """Each book begins with the shorter ones. The region matters only after the first 200 rows."""
    row = np.arange(rows)
    amounts = np.exp(8 + 2 * (row % 2) * (row >= 200) + np.random.default_rng(0).normal(size=rows))
    lines = (f"{('north', 'south')[at % 2]},{amount:.2f}" for at, amount in enumerate(amounts))
    return "\n".join(["region,amount", *lines]).encode()


def test_a_real_worker_promotes_only_the_better_model_and_ends_with_its_parent(
    desk, fleet, registry
):
    def trained(rows, config):
        return desk.finished(desk.submit(dataset=desk.upload(claims(rows)), config=config))

    def leased():
        with registry.database.reading() as connection:
            return leased_workers(connection)

    glm = {"target": "amount", "model": "glm", "family": "lognormal"}
    flat = glm | {"features": []}
    parent = fleet.start(scripted.parent_of_a_worker, worker_niceness=1)

    first, better, worse = trained(200, glm), trained(3000, None), trained(5000, flat)
    assert (first["version"], first["promoted"], first["verdict"]) == (1, True, None)
    assert (better["promoted"], better["verdict"]["is_better"]) == (True, True), better["decision"]
    assert (worse["version"], worse["promoted"], worse["compared_with"]) == (3, False, 2)
    assert worse["verdict"]["scores"][0]["difference"] > 0
    assert "Did you mean 'glm'?" in trained(100, glm | {"model": "glmm"})["error"]

    (worker,) = leased()
    niceness = os.getpriority(os.PRIO_PROCESS, int(worker.split("-")[-2]))
    assert niceness == min(os.getpriority(os.PRIO_PROCESS, parent.pid) + 1, 19)
    parent.kill()
    eventually(lambda: not leased())


@pytest.mark.process
def test_a_child_that_dies_is_restarted_and_is_stopped_with_the_block(tmp_path):
    def children():
        return list(map(int, file.read_text().split()))

    file = tmp_path / "children"
    file.touch()
    with supervised([sys.executable, "-c", SIGN_IN, str(file)]):
        eventually(children)
        os.kill(children()[0], signal.SIGKILL)
        eventually(lambda: len(children()) == 2)

    with pytest.raises(ProcessLookupError):
        os.kill(children()[1], 0)


def test_a_worker_that_could_never_start_is_refused_at_once(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(TailquoteError, match="only serves"):
        running_worker()
    monkeypatch.setenv("TAILQUOTE_JOB_ATTEMPTS", "0")
    with pytest.raises(TailquoteError, match="TAILQUOTE_JOB_ATTEMPTS can't be '0'"):
        running_worker()
