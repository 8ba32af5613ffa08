import json
import re

import pytest
from fastapi.testclient import TestClient

from app.openapi import render
from model_registry.keys import create_key, revoke_key
from model_registry.tables import api_keys
from tests.model_registry.bundles import RISK

PUBLIC = {"/healthz", "/readyz"}
ROUTES = [
    (method.upper(), path)
    for path, operations in json.loads(render())["paths"].items()
    for method in operations
    if path not in PUBLIC
]


def changes_or_shows_the_back_office(method, path):
    return method in ("PUT", "DELETE") or path.startswith(("/v1/jobs", "/v1/datasets"))


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture
def keys(registry, refresh):
    made = {
        name: create_key(registry.database, name, role)
        for name, role in {"engine": "quote", "boss": "admin", "gone": "admin"}.items()
    }
    revoke_key(registry.database, "gone")
    refresh()
    return made


def test_every_route_checks_the_key_and_its_role(client, keys):
    assert len(ROUTES) > 15
    for method, template in ROUTES:
        path = re.sub(r"{\w+}", "bi", template)
        given = [
            {},
            bearer("tq_wrong"),
            *(bearer(keys[name]) for name in ("gone", "engine", "boss")),
        ]

        *refused, engine, boss = (client.request(method, path, headers=each) for each in given)

        assert [reply.status_code for reply in refused] == [401] * 3, template
        assert {reply.headers["www-authenticate"] for reply in refused} == {"Bearer"}
        assert boss.status_code not in (401, 403), template
        expected = 403 if changes_or_shows_the_back_office(method, path) else boss.status_code
        assert engine.status_code == expected, template


def test_probes_and_static_pages_need_no_key(client, keys):
    for path in (*PUBLIC, "/", "/docs", "/openapi.json", "/console/index.html"):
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
