from urllib.parse import urljoin

import pytest
from starlette.applications import Starlette
from starlette.routing import Mount

from tests.app.local_client import local_client

PUBLIC = "https://rates.example/pricing"


@pytest.mark.parametrize(
    ("path", "target"),
    [
        ("/docs/", "/docs"),
        ("/console", "/console/"),
        ("/v1/jobs/?limit=1", "/v1/jobs?limit=1"),
        ("/v1/models/bi@2/", "/v1/models/bi@2"),
    ],
)
def test_a_redirect_keeps_the_prefix_that_a_proxy_took_off(client, path, target):
    reply = client.get(path, follow_redirects=False)
    assert urljoin(PUBLIC + path, reply.headers["Location"]) == PUBLIC + target


def test_a_mounted_app_knows_its_public_routes(client, tailquote, refresh):
    assert tailquote("keys", "create", "engine").code == 0
    refresh()
    outer = local_client(Starlette(routes=[Mount("/pricing", client.app)]))
    assert outer.get("/pricing/healthz").status_code == 200
    assert outer.get("/pricing/v1/models").status_code == 401


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_probes_accept_head(client, path):
    assert client.head(path).status_code == 200
