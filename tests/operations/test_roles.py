import json
import re

from app.openapi import render
from model_registry.keys import create_key, revoke_key
from tests.app.local_client import bearer

PUBLIC = {"/healthz", "/readyz"}
ROUTES = [
    (method.upper(), path)
    for path, operations in json.loads(render())["paths"].items()
    for method in operations
    if path not in PUBLIC
]


def changes_or_shows_the_back_office(method, path):
    if path == "/v1/datasets/preview":  # It reads the caller's own file, and stores nothing.
        return False
    changes = method in ("PUT", "DELETE") or path.endswith("/rollback")
    back_office = ("/v1/jobs", "/v1/datasets", "/v1/experience", "/v1/deletions")
    return changes or (method, path) == ("POST", "/v1/models") or path.startswith(back_office)


def test_every_route_checks_the_key_and_its_role(serve, registry, database_url):
    roles = {"engine": "quote", "boss": "admin", "gone": "admin"}
    keys = {name: create_key(registry.database, name, role) for name, role in roles.items()}
    revoke_key(registry.database, "gone")
    client = serve(database_url).client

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
