from concurrent.futures import ThreadPoolExecutor

import sqlalchemy as sa

from model_registry.keys import create_key, revoke_key
from tests.app.local_client import bearer
from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK
from tests.model_registry.conftest import only_postgresql
from tests.operations.outage import freezable

WAITING_WRITERS = sa.text(
    "SELECT count(*) FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))"
)


@only_postgresql
def test_a_server_rides_out_a_lock_and_a_frozen_connection_and_stops_in_a_wait(
    serve, registry, database_url
):
    # The long ones would outlast the test, so nothing here may wait for them.
    seconds = {"database_read": 0.5, "stale_key": 3, "database_write": 3600, "shutdown": 3600}
    database = registry.database
    boss, gone = (create_key(database, name, "admin") for name in ("boss", "gone"))

    def quote(key=boss):
        return client.post("/v1/models/bi/quote", json={"risk": RISK}, headers=bearer(key))

    def readiness():
        return client.get("/readyz").json()

    def age(of):
        text = client.get("/metrics").text
        return float(text.split(f'tailquote_database_read_age_seconds{{of="{of}"}}')[1].split()[0])

    with freezable(database_url) as (url, set_frozen), ThreadPoolExecutor() as threads:
        server = serve(url, **{f"{name}_seconds": value for name, value in seconds.items()})
        client = server.client
        client.headers.update(bearer(boss))

        with database.engine.connect() as holder:
            holder.exec_driver_sql("LOCK TABLE aliases")
            eventually(lambda: readiness()["status"] == "degraded")
            revoke_key(database, "gone")
            eventually(lambda: quote(gone).status_code == 401)
            assert quote().is_success
            assert age("versions") > age("keys")
        eventually(lambda: readiness()["status"] == "ready")

        set_frozen(True)
        eventually(lambda: "keys can't be read" in str(readiness()))
        assert "can't be checked" in client.get("/v1/jobs").json()["detail"]
        eventually(lambda: quote().status_code == 503)
        assert (readiness()["code"], age("keys") > 3) == ("not_ready", True)
        set_frozen(False)
        eventually(lambda: readiness()["status"] == "ready")

        with database.writing() as holder:
            path = "/v1/models/bi/aliases/champion"
            promotion = threads.submit(client.put, path, json={"version": 2})
            eventually(lambda: holder.scalar(WAITING_WRITERS))
            server.process.terminate()
            assert promotion.result().json()["code"] == "database_unavailable"
            assert server.exit_code() == 0
