"""Generated requests, valid and not, to every route of a real server."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from tests.clients.toolchains import TOOLS

pytestmark = pytest.mark.clients

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
)


def test_no_request_gives_a_server_error_or_a_reply_that_breaks_the_schema(server, shell):
    claims = {"file": ("claims.csv", b"region,age,amount\nsouth,40,100\nnorth,50,200\n")}
    dataset = server.post("/v1/datasets", files=claims).json()["id"]
    # No worker here has a GPU, so this job stays in the queue until it is cancelled.
    order = {"model": "spare", "dataset": dataset, "device": "cuda", "config": {"target": "amount"}}
    job = server.post("/v1/jobs", json=order).raise_for_status().json()["id"]
    names = [model["name"] for model in server.get("/v1/models").json()["models"]]
    risks = {name: server.get(f"/v1/models/{name}").json()["example_risk"] for name in names}
    # Other tests train models, and the seed must give the same requests with or without them.
    risks = {name: risks[name] for name in risks if name not in ("python", "typescript", "java")}
    variables = {
        "KNOWN": json.dumps({"dataset": dataset, "job": job, "risks": risks}),
        "SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("schemathesis_hooks.py")),
    }
    replace(shell, variables=shell.variables | variables).run(
        *(TOOLS / "bin" / "schemathesis", "run", str(server.base_url.join("/openapi.json"))),
        *("--header", f"Authorization: {server.headers['Authorization']}"),
        *("--checks", ",".join(CHECKS), "--phases", "fuzzing", "--mode", "all"),
        *("--seed", "1", "--max-examples", "20", "--generation-database", "none"),
        *("--report", "har", "--report-har-path", "calls.har"),
    )

    # Refusals alone would leave the shapes of real replies unchecked.
    calls = json.loads((shell.folder / "calls.har").read_text())["log"]["entries"]
    answered = {
        call["request"]["url"].partition("?")[0].rpartition("/")[2]
        for call in calls
        if call["response"]["status"] == 200
    }
    assert answered >= {"quote", "quotes", "ilf", "explain", "price", "export", "report", job}
