"""A real server and a real Chromium. Every test also checks that its page kept to that server."""

import os
import shutil
import socket
import threading

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from app.api.application import create_app
from lossdist.families.composite import PointMasses, Truncated
from lossdist.families.mixture import Mixture
from lossdist.families.poisson import Poisson
from model_registry.bundle import GRAPH_FILE, Bundle
from model_registry.registry import Registry
from riskdata.schema import CategoricalFeature, Schema
from tests.app.console.reading import FORMULA, MARKUP
from tests.app.waiting import eventually
from tests.model_registry.bundles import (
    SCHEMA,
    heavy_tailed_bundle,
    linear_bundle,
    mixture_bundle,
    warned,
)

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def hostile_bundle():
    bundle = mixture_bundle()
    features = (
        CategoricalFeature(name=MARKUP, levels=(FORMULA, MARKUP)),
        SCHEMA.features[1].model_copy(update={"name": FORMULA, "nullable": True}),
    )
    manifest = bundle.manifest.model_copy(update={"feature_schema": Schema(features=features)})
    return Bundle.seal(manifest, {GRAPH_FILE: bundle.files[GRAPH_FILE]})


def publish_models(registry):
    lognormal = Mixture("lognormal", 1)
    fixed = PointMasses(lognormal, (0.0, 1204.0))
    registry.publish("bi", mixture_bundle())
    registry.publish("bi", mixture_bundle(shift=1))
    registry.publish("counts", linear_bundle(Poisson(), [0.25]))
    registry.publish("fixed", linear_bundle(fixed, [1, 8, 1, 0.6, 0.1, 0.3]))
    registry.publish("heavy", heavy_tailed_bundle())
    registry.publish("hostile", hostile_bundle())
    registry.publish("large", linear_bundle(Truncated(lognormal, 5000.0), [1, 8, 1]))
    registry.publish("thin", warned(mixture_bundle(), "few_claims"))


# Playwright keeps an event loop running in this thread, so it must not outlive these modules.
@pytest.fixture(scope="module")
def browser():
    named = os.environ.get("TAILQUOTE_TEST_BROWSER")
    found = next(filter(None, map(shutil.which, [named] if named else BROWSERS)), None)
    if found is None and named:
        pytest.fail(f"TAILQUOTE_TEST_BROWSER is {named!r}, and there is no such program.")
    if found is None:
        pytest.skip("No Chromium on PATH. Install one, or name it in TAILQUOTE_TEST_BROWSER.")
    expect.set_options(timeout=30_000)  # Only to end a test that fails.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('console') / 'registry.db'}"
    with Registry(url) as registry:
        publish_models(registry)
    return url


@pytest.fixture(scope="module")
def origin(database):
    api = create_app(lambda: Registry(database))
    server = uvicorn.Server(uvicorn.Config(api, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        eventually(lambda: server.started or not thread.is_alive(), seconds=300)
        assert server.started
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


@pytest.fixture
def page(browser, origin):
    requested, complaints = [], []

    def note(message):
        # A refusal by the API is logged as an error too, and tests bring those about.
        if message.type == "error" and "responded with a status of 4" not in message.text:
            complaints.append(message.text)

    with browser.new_context(base_url=origin, viewport={"width": 1366, "height": 800}) as context:
        context.on("request", lambda request: requested.append(request.url))
        context.on("console", note)
        context.on("weberror", lambda error: complaints.append(str(error.error)))
        yield context.new_page()
    own = (f"{origin}/", f"blob:{origin}/", "data:")
    assert [url for url in requested if not url.startswith(own)] == []
    # What the content security policy blocks makes no request, but is logged.
    assert complaints == []
