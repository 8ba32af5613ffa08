from app.api.application import create_app
from model_registry.keys import create_key
from tests.app.local_client import bearer, local_client
from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK


def test_keys_that_cannot_be_read_still_price_but_administer_nothing(registry):
    headers = bearer(create_key(registry.database, "boss", "admin"))
    with local_client(create_app(poll_seconds=0.02), headers=headers) as client:
        with registry.database.writing() as connection:
            connection.exec_driver_sql("ALTER TABLE api_keys RENAME TO away")
        eventually(lambda: client.get("/readyz").json()["status"] == "degraded")
        assert client.post("/v1/models/bi/quote", json={"risk": RISK}).is_success
        assert client.delete("/v1/models/bi@2").json()["code"] == "database_unavailable"
    assert 2 in registry.catalog().model("bi").versions
