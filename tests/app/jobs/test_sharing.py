"""Several servers and workers on one database."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from model_registry.registry import Registry
from tests.app import forked
from tests.app.jobs.desk import Desk
from tests.app.waiting import eventually

pytestmark = pytest.mark.xdist_group("jobs")
JOBS = 8


def free_ports(count):
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def is_ready(desk):
    try:
        return desk.client.get("/readyz").is_success
    except httpx.ConnectError:
        return False


def test_two_servers_and_two_workers_start_on_an_empty_database_and_run_each_job_once(
    fleet, database_url
):
    ports = free_ports(2)
    workers = [fleet.worker(hold="fitted", host=host) for host in ("one", "two")]
    servers = [fleet.start(forked.command_line, "serve", f"--port={port}") for port in ports]
    with ExitStack() as held:
        origins = (f"http://127.0.0.1:{port}" for port in ports)
        clients = (httpx.Client(base_url=each, timeout=120, trust_env=False) for each in origins)
        desks = [Desk(held.enter_context(client)) for client in clients]
        eventually(lambda: all(map(is_ready, desks)) or any(s.exitcode for s in servers), 300)
        dataset = desks[0].upload()

        def submit(turn):
            key = {"Idempotency-Key": str(turn // 2)}
            return desks[turn % 2].submit(dataset=dataset, promote="always", headers=key)

        ids = set(held.enter_context(ThreadPoolExecutor(4)).map(submit, range(2 * JOBS)))
        for worker in workers:
            worker.wait_at("fitted")
        for worker in workers:
            worker.release("fitted")
        jobs = [desks[1].finished(id) for id in ids]

    assert sorted(job["version"] for job in jobs) == list(range(1, JOBS + 1))
    assert sum(worker.times_at("fitting") for worker in workers) == JOBS
    with Registry(database_url) as registry:
        assert [move.version for move in registry.history("bi")] == list(range(1, JOBS + 1))
