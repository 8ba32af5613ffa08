from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from app.jobs.housekeeping import tidy
from model_registry.tables import datasets
from tests.app.jobs.desk import CLAIMS, CONFIG
from tests.app.waiting import eventually
from tests.model_registry.test_deleting import in_files


def tables_naming(registry, text):
    with registry.database.reading() as connection:
        return {
            name
            for name in sa.inspect(connection).get_table_names()
            if text in str(connection.exec_driver_sql(f"SELECT * FROM {name}").all())
        }


def test_a_deleted_job_leaves_only_its_record_even_if_a_worker_had_it(
    client, desk, fleet, registry, tmp_path
):
    done, worker = desk.submit(config=CONFIG | {"note": "Private Lane"}), fleet.worker()
    desk.finished(done)
    worker.hold("dequeued")
    taken = desk.submit()
    worker.wait_at("dequeued", times=2)
    assert client.delete(f"/v1/jobs/{taken}").json()["code"] == "job_unfinished"
    client.post(f"/v1/jobs/{taken}/cancel")
    assert {"jobs", "job_log", "workflow_status"} <= tables_naming(registry, done)

    for id in (done, taken):
        assert client.delete(f"/v1/jobs/{id}").is_success
        assert client.get(f"/v1/jobs/{id}").status_code == 404
    assert tables_naming(registry, done) == {"deletions", "alias_moves"}
    assert not in_files(tmp_path, b"Private Lane")
    assert "workflow_status" in tables_naming(registry, taken)

    worker.release("dequeued")
    worker.wait_at("free", times=2)
    eventually(
        lambda: tidy(registry.database, None) or tables_naming(registry, taken) == {"deletions"}
    )


def test_old_data_sets_are_deleted_unless_a_job_needs_them(client, desk, registry, tmp_path):
    old, needed, young = desk.upload(CLAIMS + b"Private Lane,5\n"), desk.upload(), desk.upload()
    desk.submit(dataset=needed)
    with registry.database.writing() as connection:
        for id, hours in ((old, 49), (needed, 49), (young, 47)):
            made = datetime.now(UTC) - timedelta(hours=hours)
            connection.execute(datasets.update().filter_by(id=id).values(created_at=made))

    for days, left in ((None, {old, needed, young}), (2, {needed, young})):
        tidy(registry.database, days)
        assert {each["id"] for each in client.get("/v1/datasets").json()["datasets"]} == left
    (record,) = client.get("/v1/deletions").json()["deletions"]
    assert (record["name"], record["deleted_by"]) == (old, "age:2 days")
    assert not in_files(tmp_path, b"Private Lane")
