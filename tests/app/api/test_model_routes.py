import pytest

from app.api import application
from tests.app.local_client import local_client
from tests.model_registry.bundles import RISK, damage


def test_the_list_gives_each_models_versions_and_aliases(client):
    [model] = client.get("/v1/models").json()["models"]
    assert model["name"] == "bi"
    assert [each["version"] for each in model["versions"]] == [1, 2, 3]
    assert model["aliases"] == [{"alias": "champion", "version": 1}]


def test_a_model_describes_its_factors_and_scores_and_gives_a_risk_that_quotes(client):
    detail = client.get("/v1/models/bi@2").json()
    region, age = detail["feature_schema"]["features"]
    assert detail["version"] == 2
    assert (region["levels"], age["minimum"], age["maximum"]) == (["north", "south"], 18, 80)
    assert detail["metrics"]["scores"] == [{"name": "nll", "value": 9.875, "glm": 10.25}]
    reply = client.post("/v1/models/bi@2/quote", json={"risk": detail["example_risk"]})
    assert reply.json()["warnings"] == []


def test_a_moved_alias_is_stored_and_served_at_once(client, registry):
    move = client.put("/v1/models/bi/aliases/champion", json={"version": 2}).json()
    assert (move["previous_version"], move["version"]) == (1, 2)
    assert client.post("/v1/models/bi/quote", json={"risk": RISK}).json()["model"]["version"] == 2
    assert registry.load("bi").version == 2


def test_an_alias_can_move_to_a_version_that_no_poll_has_seen(client, registry):
    registry.publish("water", registry.load("bi").bundle)
    assert client.put("/v1/models/water/aliases/live", json={"version": 1}).status_code == 200
    assert client.get("/v1/models/water@live").json()["version"] == 1


@pytest.mark.parametrize(
    ("path", "version", "status"),
    [
        ("bi/aliases/champion", 9, 404),
        ("nope/aliases/champion", 1, 404),
        ("bi/aliases/champion", "3", 422),
        ("bi/aliases/champion", True, 422),
        ("bi/aliases/champion", 10**30, 422),
        ("bi/aliases/7", 3, 422),
        ("bi@1/aliases/champion", 3, 422),
        ("bi/aliases/champion", 2, 503),
    ],
)
def test_a_refused_move_changes_nothing(client, registry, path, version, status):
    damage(registry, "bi", 2)
    before = registry.history("bi")
    assert client.put(f"/v1/models/{path}", json={"version": version}).status_code == status
    assert registry.history("bi") == before
    assert client.get("/v1/models/bi").json()["version"] == 1


def test_the_server_is_ready_only_once_its_kernels_are_warm(home, monkeypatch):
    api, ready_while_warming = application.create_app(), []
    monkeypatch.setattr(application, "warm_up", lambda: ready_while_warming.append(api.state.ready))
    client = local_client(api)
    assert [client.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
    with client:
        assert client.get("/readyz").json() == {"status": "ready", "reasons": []}
    assert ready_while_warming == [False]
