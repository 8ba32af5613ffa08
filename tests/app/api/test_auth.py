import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from model_registry.keys import create_key, revoke_key
from model_registry.tables import api_keys
from tests.app.local_client import bearer
from tests.model_registry.bundles import RISK


@pytest.fixture
def keys(registry, refresh):
    made = {
        name: create_key(registry.database, name, role)
        for name, role in {"engine": "quote", "boss": "admin", "gone": "admin"}.items()
    }
    revoke_key(registry.database, "gone")
    refresh()
    return made


def test_probes_and_static_pages_need_no_key(client, keys):
    for path in ("/healthz", "/readyz", "/", "/docs", "/openapi.json", "/console/index.html"):
        assert client.get(path).status_code == 200


def test_with_a_key_any_host_may_call_and_moves_are_signed(client, keys, registry):
    elsewhere = {
        "Host": "prices.example",
        "Origin": "https://desk.example",
        "X-API-Key": keys["boss"],
    }

    reply = client.put("/v1/models/bi/aliases/champion", json={"version": 2}, headers=elsewhere)

    assert reply.json()["moved_by"] == registry.history("bi")[-1].moved_by == "key:boss"


def test_revoking_the_last_key_does_not_open_the_server(client, keys, registry, refresh):
    for name in keys:
        revoke_key(registry.database, name)
    refresh()

    assert client.get("/v1/models").status_code == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "127.0.0.1.example:8000"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://localhost:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_with_no_keys_only_this_machines_own_pages_may_write(client, registry, headers, status):
    reply = client.put("/v1/models/bi/aliases/live", json={"version": 2}, headers=headers)

    assert reply.status_code == status
    assert ("live" in registry.catalog().model("bi").aliases) == (status == 200)


def test_with_no_keys_another_machine_is_refused(client):
    remote = TestClient(client.app, base_url="http://localhost", client=("192.0.2.1", 1))

    assert remote.post("/v1/models/bi/quote", json={"risk": RISK}).json()["code"] == "not_local"


def test_with_no_keys_the_server_listens_only_on_loopback(tailquote):
    assert "keys create" in tailquote("serve", "--host", "0.0.0.0", "--port", 18_765).refusal()


def test_a_key_is_shown_once_and_stored_hashed(tailquote, registry, client, refresh):
    secret = tailquote("keys", "create", "engine").out.strip()
    refresh()

    assert client.get("/v1/models", headers=bearer(secret)).status_code == 200
    with registry.database.reading() as connection:
        assert secret[3:] not in str(connection.execute(api_keys.select()).all())
    assert "already" in tailquote("keys", "create", "engine").refusal()
    assert "No key" in tailquote("keys", "revoke", "other").refusal()
    assert tailquote("keys", "revoke", "engine").code == 0
    (listed,) = tailquote("keys", "list", "--json").json()["keys"]
    assert (listed["role"], bool(listed["revoked_at"])) == ("quote", True)


def test_only_a_keyless_start_warns_of_proxies(registry, caplog):
    for is_keyless in (True, False):
        caplog.clear()
        with TestClient(create_app()):
            assert ("A proxy on this host" in caplog.text) == is_keyless
        create_key(registry.database, f"key-{is_keyless}", "price")
