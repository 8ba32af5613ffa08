"""A server and its workers on PostgreSQL as others may have set it up."""

import os
import shutil
import socket
import subprocess
import uuid
from contextlib import ExitStack

import psycopg
import pytest
import sqlalchemy as sa

from tests.app.jobs.desk import CONFIG
from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK

# Lent in turn, so that whatever a client leaves on a connection is met by another.
PGBOUNCER = """
[databases]
* = host={url.host} port={port} user={url.username} {password}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {listen}
unix_socket_dir =
auth_type = any
pool_mode = transaction
server_round_robin = 1
"""


@pytest.fixture
def database_url(tmp_path):
    """A SQL_ASCII database behind PgBouncer, as the second of two hosts. The first refuses."""
    server = os.environ.get("TAILQUOTE_TEST_DATABASE_URL")
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not (server and program):
        pytest.skip("It needs TAILQUOTE_TEST_DATABASE_URL, and pgbouncer")
    url, name = sa.make_url(server).set(drivername="postgresql"), f"tailquote_{uuid.uuid4().hex}"
    with ExitStack() as stack:
        owner = stack.enter_context(psycopg.connect(url.render_as_string(False), autocommit=True))
        owner.execute(f"CREATE DATABASE {name} ENCODING SQL_ASCII LOCALE 'C' TEMPLATE template0")
        stack.callback(owner.execute, f"DROP DATABASE {name} WITH (FORCE)")
        host = start_pgbouncer(program, url, tmp_path, stack)
        refusing = stack.enter_context(socket.socket())
        refusing.bind(("127.0.0.1", 0))
        user = url.render_as_string(False).rpartition("@")[0]
        hosts = f"127.0.0.1:{refusing.getsockname()[1]},{host}"
        yield f"{user}@{hosts}/{name}?target_session_attrs=read-write"


def start_pgbouncer(program, url, folder, stack):
    with socket.create_server(("127.0.0.1", 0)) as free:
        listen = free.getsockname()[1]
    password = f"password={url.password}" if url.password else ""
    config = PGBOUNCER.format(url=url, port=url.port or 5432, password=password, listen=listen)
    (folder / "pgbouncer.ini").write_text(config)
    as_user = ["-u", "nobody"] if os.getuid() == 0 else []  # It refuses to run as root.
    process = subprocess.Popen([program, "-q", *as_user, folder / "pgbouncer.ini"])
    stack.enter_context(process)
    stack.callback(process.kill)

    def is_listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", listen)) == 0

    eventually(is_listening)
    return f"127.0.0.1:{listen}"


def test_workers_start_together_and_a_job_is_run_served_and_deleted(client, desk, fleet):
    workers = [fleet.worker(), fleet.worker()]
    dataset = desk.upload("région,amount\nZürich,1200\n東京,300\n".encode())
    job = desk.finished(desk.submit(dataset=dataset, config=CONFIG | {"note": "東京"}))

    assert (job["state"], job["config"]["note"]) == ("succeeded", "東京")
    assert client.get(f"/v1/datasets/{dataset}").json()["columns"] == ["région", "amount"]
    eventually(lambda: client.post("/v1/models/bi/quote", json={"risk": RISK}).is_success)
    # More often than psycopg runs a statement before it would prepare it.
    assert all(client.post(f"/v1/jobs/{desk.submit()}/cancel").status_code < 500 for _ in range(8))
    assert client.delete(f"/v1/jobs/{job['id']}").is_success
    assert all(worker.process.is_alive() for worker in workers)
