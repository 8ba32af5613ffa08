import gzip
import hashlib
import subprocess
import sys

import sqlalchemy as sa

from model_registry.bundle import Bundle
from tests.app.jobs.desk import CLAIMS, CONFIG
from tests.model_registry.bundles import RISK, mixture_bundle


def trained_with(config):
    bundle = mixture_bundle()
    return Bundle.seal(bundle.manifest.model_copy(update={"config": config}), bundle.files)


def refusal(reply):
    problem = reply.json()
    return reply.status_code, problem["code"], *(fault["field"] for fault in problem["errors"])


def test_a_data_set_is_described_and_can_be_deleted_once_no_job_needs_it(client, desk):
    packed = gzip.compress(CLAIMS)
    id = desk.upload(packed)
    (listed,) = client.get("/v1/datasets").json()["datasets"]
    assert listed == client.get(f"/v1/datasets/{id}").json()
    assert (listed["rows"], listed["columns"]) == (3, ["region", "amount"])
    assert (listed["size"], listed["checksum"]) == (len(packed), hashlib.sha256(packed).hexdigest())

    job = desk.submit(dataset=id)
    assert refusal(client.delete(f"/v1/datasets/{id}")) == (409, "dataset_in_use")
    client.post(f"/v1/jobs/{job}/cancel")
    assert client.delete(f"/v1/datasets/{id}").status_code == 204
    assert refusal(client.get(f"/v1/datasets/{id}")) == (404, "unknown_dataset", "id")
    assert desk.job(job)["dataset_name"] == "c.csv"


def test_an_upload_that_is_no_table_is_refused_and_not_kept(client):
    def upload(content, **fields):
        return refusal(client.post("/v1/datasets", files={"file": ("c", content)}, data=fields))

    assert upload(b"") == upload(b"PK\x03\x04") == (422, "invalid_file", "file")
    assert upload(CLAIMS, reading='{"decimal": "x"}') == (422, "invalid_request", "decimal")
    assert refusal(client.post("/v1/datasets", json={"file": "c.csv"})) == (415, "not_a_form")
    assert client.get("/v1/datasets").json() == {"datasets": []}


def test_mistakes_are_refused_at_submission(client, desk, registry, tmp_path):
    registry.publish("bare", mixture_bundle())
    registry.publish("paid", trained_with({"target": "paid"}))
    (tmp_path / "c.csv").write_bytes(CLAIMS)
    dataset = desk.upload()

    for body, expected in [
        ({"dataset": str(tmp_path / "c.csv")}, (404, "unknown_dataset", "dataset")),
        ({"dataset": "\0"}, (404, "unknown_dataset", "dataset")),
        ({"path": "c.csv"}, (422, "invalid_request", "path")),
        ({"promote": "yes"}, (422, "invalid_request", "promote")),
        ({"device": "tpu"}, (422, "invalid_request", "device")),
        ({"config": "c.toml"}, (422, "invalid_request", "config")),
        ({"model": "bi@1"}, (422, "invalid_reference", "model")),
        ({"config": None}, (404, "unknown_model", "model")),
        ({"config": None, "model": "bare"}, (422, "invalid_config", "config")),
        ({"config": None, "model": "paid"}, (422, "invalid_config", "dataset")),
    ]:
        assert refusal(desk.post(**{"dataset": dataset} | body)) == expected, body
    for config, field in [
        ({"target": None}, "config.target"),
        ({"target": "amont"}, "config.target"),
        ({"features": ["region", "age"]}, "config.features"),
        ({"file": {"delimiter": "--"}}, "config.file.delimiter"),
        ({"file": "c.csv"}, "config.file"),
        ({"device": "cuda"}, "config.device"),
    ]:
        reply = desk.post(dataset=dataset, device="cpu", config=CONFIG | config)
        assert refusal(reply) == (422, "invalid_config", field), config
    not_finite = f'{{"model": "bi", "dataset": "{dataset}", "config": {{"seed": NaN}}}}'
    assert refusal(client.post("/v1/jobs", content=not_finite)) == (
        422,
        "invalid_request",
        "config",
    )
    assert client.get("/v1/jobs").json() == {"jobs": []}


def test_a_job_takes_the_champions_configuration_but_not_its_device(desk, registry):
    reading = {"delimiter": ";", "missing": ["?"]}
    champion = {"target": "Amount", "model": "mdn", "seed": 7, "device": "cuda", "file": reading}
    registry.publish("bi", trained_with(champion))
    registry.publish("bi", trained_with({"target": "amount", "model": "glm"}))

    job = desk.job(desk.submit(config=None, dataset=desk.upload(reading='{"delimiter": ","}')))

    assert job["config"] == champion | {"device": "auto", "file": reading | {"delimiter": ","}}
    assert (job["state"], job["promote"], job["created_by"]) == ("queued", "if_better", "local")
    assert "No worker is running" in job["waiting"]
    assert "model" not in desk.job(desk.submit())["config"]


def test_an_idempotency_key_gives_one_job_for_one_body(client, desk):
    same = {"dataset": desk.upload(), "headers": {"Idempotency-Key": "march"}}
    first = desk.submit(**same)
    reused = desk.post(**same, promote="always")
    assert refusal(reused) == (422, "idempotency_key_reused", "Idempotency-Key")
    assert desk.submit(**same, promote="if_better") == first

    client.post(f"/v1/jobs/{first}/cancel")
    client.delete(f"/v1/datasets/{same['dataset']}").raise_for_status()
    assert desk.submit(**same) == first
    assert desk.submit(headers={"Idempotency-Key": "april"}) != first
    assert desk.post(headers={"Idempotency-Key": "x" * 256}).status_code == 422


def test_jobs_are_listed_newest_first_by_page_and_by_filter(client, desk):
    def listed(**query):
        return [job["id"] for job in client.get("/v1/jobs", params=query).json()["jobs"]]

    first, second, third = (desk.submit(model=name) for name in ("bi", "pd", "bi"))
    for _ in range(2):
        assert client.post(f"/v1/jobs/{first}/cancel").json()["state"] == "cancelled"

    assert listed(limit=2) == [third, second]
    assert listed(before=second) == listed(state="cancelled") == [first]
    assert listed(model="bi") == [third, first]
    (line,) = client.get(f"/v1/jobs/{first}/logs?after=1").json()["lines"]
    assert line["message"] == "Cancelled by local."
    assert refusal(client.get("/v1/jobs/%00/logs")) == (404, "unknown_job", "id")
    assert refusal(client.get("/v1/jobs?model=%00")) == (422, "invalid_reference", "model")


def test_with_the_database_down_writes_give_503_and_quotes_go_on(client, desk, registry):
    def refuse(*_):
        raise engine.dialect.loaded_dbapi.OperationalError("connection refused")

    registry.publish("bi", mixture_bundle())
    client.app.state.store.refresh()
    dataset, engine = desk.upload(), client.app.state.registry.database.engine
    sa.event.listen(engine, "do_connect", refuse)
    engine.dispose()

    upload = client.post("/v1/datasets", files={"file": ("c.csv", CLAIMS)})
    assert refusal(upload) == refusal(desk.post(dataset=dataset)) == (503, "database_unavailable")
    assert client.post("/v1/models/bi/quote", json={"risk": RISK}).status_code == 200
    sa.event.remove(engine, "do_connect", refuse)
    assert desk.post(dataset=dataset).status_code == 202


def test_a_server_loads_none_of_the_workers_libraries():
    code = "import sys, app.api.application, app.jobs.worker.supervisor; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert loaded & {"app.jobs.submission", "dbos", "torch", "polars"} == {"app.jobs.submission"}
