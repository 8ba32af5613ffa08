import pytest
from playwright.sync_api import expect

from app.api.application import create_app
from app.api.middleware.auth import role_needed
from tests.app.console.reading import expect_error, field, overflow, press, rows
from tests.app.local_client import local_client

pytestmark = pytest.mark.xdist_group("console")


def test_pages_may_run_only_the_servers_scripts_and_are_not_in_the_specification():
    client = local_client(create_app())

    for path in ("/", "/docs"):
        policy = client.get(path).headers["Content-Security-Policy"].split("; ")
        assert {"default-src 'none'", "script-src 'self'", "connect-src 'self'"} <= set(policy)
        assert path not in client.get("/openapi.json").json()["paths"]
    assert client.get("/console/missing.js").json()["code"] == "not_found"


def test_models_lead_to_versions_and_their_reports(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto("/#/models")
    page.get_by_role("link", name="bi", exact=True).click()
    versions = rows(page, "Versions")
    assert (versions["bi@1"][1], versions["bi@2"][1]) == ("champion", "")
    page.get_by_role("link", name="bi@2").click()

    report = page.frame_locator("iframe")
    expect(report.get_by_role("heading", level=1)).to_have_text("bi@2")
    expect(report.locator("body")).to_have_css("max-width", "1000px")
    assert overflow(page) <= 0


def test_a_version_is_promoted_and_rolled_back(page):
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto("/#/models/bi@2")
    press(page, "Promote bi@2")
    expect(page.get_by_text("The champion is now bi@2.")).to_be_visible()
    press(page, "Roll back the champion")
    expect(page.get_by_text("The champion is now bi@1.")).to_be_visible()
    assert rows(page, "Versions")["bi@1"][1] == "champion"
    expect(page.get_by_role("button", name="Roll back the champion")).to_have_count(0)


def test_only_an_admin_rolls_back_or_reads_a_stored_data_set():
    assert role_needed("POST", "/v1/models/bi/aliases/champion/rollback") == "admin"
    assert role_needed("POST", "/v1/datasets/0/preview") == "admin"
    assert role_needed("POST", "/v1/datasets/preview") == "quote"


def test_a_key_is_asked_for_once_and_then_sent_with_every_request(page):
    def guard(route):
        if route.request.headers.get("authorization") == "Bearer right":
            route.continue_()
        else:
            route.fulfill(status=401, json={"detail": "Send a key."})

    page.route("**/v1/**", guard)
    page.goto("/#/models/bi")
    press(page, "Cancel")
    expect(page.get_by_role("alert")).to_have_text("Send a key.")

    page.reload()
    field(page, "API key").press_sequentially("wrong\n")
    expect_error(field(page, "API key"), "did not accept")
    field(page, "API key").press_sequentially("right\n")
    page.reload()
    expect(page.frame_locator("iframe").get_by_role("heading", level=1)).to_have_text("bi@1")

    press(page, "Forget key")
    expect(field(page, "API key")).to_be_focused()


def test_the_api_can_be_tried_from_its_documentation_under_the_prefix_of_a_proxy(page, origin):
    def strip_prefix(route):
        route.fulfill(response=route.fetch(url=route.request.url.replace("/pricing/", "/", 1)))

    page.route("**/pricing/**", strip_prefix)
    page.goto("/pricing/docs")
    page.locator("#operations-models-list_models button").first.click()
    press(page, "Try it out")
    press(page, "Execute")

    expect(page.locator(".request-url pre")).to_have_text(f"{origin}/pricing/v1/models")
    expect(page.locator(".live-responses-table")).to_contain_text('"heavy"')
