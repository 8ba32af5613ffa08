"""Submit and follow jobs as a client does, over HTTP."""

from dataclasses import dataclass

import httpx

from tests.app.waiting import eventually

CLAIMS = b"region,amount\nnorth,1200\nsouth,300\nsouth,45000\n"
CONFIG = {"target": "amount"}


@dataclass(frozen=True)
class Desk:
    client: httpx.Client

    def upload(self, content=CLAIMS, **fields):
        reply = self.client.post("/v1/datasets", files={"file": ("c.csv", content)}, data=fields)
        return reply.raise_for_status().json()["id"]

    def post(self, headers=None, **body):
        body = {"model": "bi", "config": CONFIG} | body
        body["dataset"] = body.get("dataset") or self.upload()
        return self.client.post("/v1/jobs", json=body, headers=headers)

    def submit(self, **body):
        reply = self.post(**body)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, id):
        return self.client.get(f"/v1/jobs/{id}").raise_for_status().json()

    def finished(self, id):
        eventually(lambda: self.job(id)["state"] not in ("queued", "running"), seconds=300)
        return self.job(id)

    def log(self, id):
        lines = self.client.get(f"/v1/jobs/{id}/logs").json()["lines"]
        return "\n".join(line["message"] for line in lines)
