import gc
import weakref

from model_registry.keys import create_key
from tests.app.jobs.desk import Desk
from tests.app.local_client import bearer
from tests.model_registry.bundles import RISK, damage


def quote(client, reference):
    return client.post(f"/v1/models/{reference}/quote", json={"risk": RISK})


def test_a_deletion_takes_effect_at_once_and_names_its_caller(client, registry, refresh):
    client.headers.update(bearer(create_key(registry.database, "boss", "admin")))
    refresh()
    assert quote(client, "bi@2").is_success
    assert client.delete("/v1/models/bi@1").json()["code"] == "version_in_use"
    assert client.delete("/v1/models/bi").status_code == 422

    deleted = client.delete("/v1/models/bi@2").json()
    assert (deleted["deleted_by"], deleted["erasure_pending"]) == ("key:boss", False)
    assert quote(client, "bi@2").status_code == client.delete("/v1/models/bi@2").status_code == 404

    job, whole = Desk(client).submit(), "/v1/models/bi?all_versions=true"
    assert client.delete(whole).json()["code"] == "model_in_use"
    client.post(f"/v1/jobs/{job}/cancel")
    assert client.delete(whole).json()["kind"] == "model"
    assert quote(client, "bi").status_code == 404
    assert client.get("/v1/deletions").json()["deletions"][1] == deleted


def test_a_server_lets_go_of_what_a_command_deletes(client, refresh, tailquote):
    store, references = client.app.state.store, ("bi@2", "bi@3")
    assert all(quote(client, each).is_success for each in references)
    held = [weakref.ref(store.find(each).predictor) for each in references]
    for each in references:
        assert tailquote("models", "delete", each).out == f"Deleted {each}.\n"
    refresh()
    gc.collect()
    assert [each() for each in held] == [None, None]
    assert "--all-versions" in tailquote("models", "delete", "bi").refusal()
    assert tailquote("deletions", "--json").json()["deletions"][0]["deleted_by"].startswith("user:")


def test_an_alias_with_a_damaged_target_does_not_stay_on_a_deleted_one(client, registry, refresh):
    registry.set_alias("bi", "champion", 2)
    damage(registry, "bi", 2)
    registry.delete("bi@1", by="ann")
    refresh()
    assert quote(client, "bi").json()["code"] == "model_unavailable"


def test_a_stray_alias_is_removed_and_its_version_can_then_go(client, registry, refresh, tailquote):
    for alias, version in [("trial", 3), ("trial", 2), ("typo", 2)]:
        registry.set_alias("bi", alias, version)
    refresh()
    assert "unalias" in tailquote("models", "delete", "bi@2").refusal()

    assert client.delete("/v1/models/bi/aliases/trial").status_code == 204
    assert quote(client, "bi@trial").status_code == 404
    assert client.delete("/v1/models/bi/aliases/trial").status_code == 404
    assert client.delete("/v1/models/bi/aliases/champion").json()["code"] == "alias_in_use"
    assert "Name the alias" in tailquote("models", "unalias", "bi@2").refusal()
    assert "was version 2" in tailquote("models", "unalias", "bi@typo").out
    assert client.delete("/v1/models/bi@2").is_success

    last = tailquote("models", "show", "bi", "--json").json()["alias_history"][-2]
    assert (last["alias"], last["action"], last["moved_by"]) == ("trial", "remove", "local")
    registry.set_alias("bi", "trial", 1)
    assert "no earlier version" in tailquote("models", "rollback", "bi@trial").refusal()


def test_commands_list_and_delete_jobs(client, tailquote):
    job = Desk(client).submit()
    assert "is queued" in tailquote("jobs", "delete", job).refusal()
    client.post(f"/v1/jobs/{job}/cancel")
    assert job in tailquote("jobs", "list").out
    assert job in tailquote("models", "delete", "bi", "--all-versions").err
    assert tailquote("jobs", "delete", job, "--json").json()["kind"] == "job"
    assert tailquote("jobs", "list", "--json").json() == {"jobs": []}
    assert f"the job {job}" in tailquote("deletions").out
