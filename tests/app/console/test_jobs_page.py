"""The test plays the worker, so that the page can be read at each stage."""

import pytest
from playwright.sync_api import expect

from app.jobs.worker.job_lock import JobLock
from app.jobs.worker.leases import renew_lease
from app.jobs.worker.promotion_rule import Challenger
from model_registry.registry import Registry
from model_registry.verdict import PriceMove, ScoreComparison, Verdict
from tailquote.messages import mention
from tests.app.console.reading import MARKUP, expect_error, field, overflow, press, rows, upload
from tests.model_registry.bundles import mixture_bundle

pytestmark = pytest.mark.xdist_group("console")
VERDICT = Verdict(
    is_better=False,
    reason=f"Its tail is worse. {MARKUP}",
    scores=[
        ScoreComparison(
            name="tail",
            champion=1,
            challenger=1.5,
            difference=0.5,
            standard_error=0.1,
            margin=0.01,
            passed=False,
        )
    ],
    price_moves=[
        PriceMove(
            measure="layer", attachment=5e4, limit=2e5, champion=8, challenger=6, change=-0.25
        )
    ],
)


def choose(page, model, text="age,amount\n30,100\n"):
    page.goto("/#/jobs")
    field(page, "Model").select_option(label=model)
    upload(page, "Claims file", f"{MARKUP}.csv", text)


def state(page):
    return page.locator('dt:text-is("State") + dd')


def test_a_job_is_started_and_followed_to_its_verdict(page, database):
    choose(page, "bi")
    field(page, "Use the champion's settings").uncheck()
    field(page, "Amount").select_option(label="Choose a column")
    press(page, "Start the job")
    expect_error(field(page, "Amount"), "Choose one")
    field(page, "Amount").select_option(label="amount")
    press(page, "Start the job")
    expect(page.get_by_text("No worker is running.")).to_be_visible()
    assert len(page.request.get("/v1/datasets").json()["datasets"]) == 1

    with Registry(database) as registry:
        renew_lease(registry.database, "worker", has_gpu=False, seconds=600)
        lock = JobLock.take(registry.database, page.url.rpartition("/")[2], 1, "worker")
        lock.report("Fitting: epoch 3", 0.4, [MARKUP])
        expect(page.get_by_role("progressbar")).to_have_attribute("value", "0.4")
        lock.publish(Challenger(mixture_bundle(), VERDICT, registry.history("bi")))

    expect(state(page)).to_have_text("succeeded")
    log = page.get_by_role("list", name="Log").get_by_role("listitem")
    expect(log).to_contain_text(["Submitted", "Attempt 1", MARKUP, "Published bi@3. Not promoted."])
    expect(log).to_have_count(4)
    assert rows(page, "Scores")["tail"] == [
        "1.000",
        "1.500",
        "0.5000",
        "0.1000",
        "0.01000",
        "no",
    ]
    assert rows(page, "Price moves")["200,000 xs 50,000"][:3] == ["8.000", "6.000", "-25.0%"]
    expect(page.get_by_role("button", name="Cancel the job")).to_be_hidden()
    page.get_by_role("link", name="All jobs").click()
    expect(page.get_by_role("cell", name="Version 3, not promoted")).to_be_visible()


def test_a_job_for_a_new_model_needs_a_new_name_and_can_be_cancelled(page):
    page.set_viewport_size({"width": 360, "height": 740})
    choose(page, "A new model…")
    press(page, "Start the job")
    expect_error(field(page, "Name of the new model"), "This is needed")
    field(page, "Name of the new model").press_sequentially("bi\n")
    expect_error(field(page, "Name of the new model"), "There is a model of this name")
    field(page, "Name of the new model").fill("theft")
    press(page, "Start the job")
    expect(state(page)).to_have_text("queued")

    page.on("dialog", lambda dialog: dialog.accept())
    press(page, "Cancel the job")
    expect(state(page)).to_have_text("cancelled")
    assert overflow(page) <= 0


def test_a_history_is_recognised_and_the_advice_names_fields_and_no_flags(page):
    lines = [
        f"C{claim},{year}-12-31,{1000 + 37 * claim * claim + year},--sheet"
        for claim in range(80)
        for year in (2022, 2023)
    ]
    choose(page, "A new model…", "\n".join([f"claim_id,valued_at,incurred,{MARKUP}", *lines]))
    expect(page.get_by_text("one valuation of the claim in 'claim_id'")).to_be_visible()
    assert rows(page, f"First rows of {MARKUP}.csv")["2"][::3] == ["C0", "--sheet"]
    for label in ("Valuation date", "Claim id"):
        field(page, label).select_option(label="none")
    expect(page.get_by_text("one whole claim")).to_be_visible()
    expect(page.locator(".warning")).to_contain_text("claim_id")

    advice = f"'a --b' is odd. Give {mention('claim_id')} or {mention('reading.decimal', ',')}."
    reword = "async (text) => (await import('/console/wording.js')).spelled(text)"
    assert (
        page.evaluate(reword, advice)
        == "'a --b' is odd. Give “Claim id” or “Decimal mark” set to ,."
    )
