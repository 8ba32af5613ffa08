"""Several jobs in one tab, one after another. Nothing that is left over may move a price."""

import re
from functools import partial

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

import tailquote
from model_registry.keys import create_key
from model_registry.registry import Registry
from tests.app.console.reading import (
    expect_error,
    field,
    fill,
    headline,
    number,
    overflow,
    press,
    priced,
    rows,
    shown,
    unfold,
    upload,
    workbook,
)
from tests.app.waiting import eventually
from training.data import renewal_files

pytestmark = [
    pytest.mark.xdist_group("console"),
    pytest.mark.filterwarnings("ignore::tailquote.ModelWarning"),
]

LISTING, YEARS = renewal_files.motor_listing(), renewal_files.motor_years()
INDEXED = {"index": "5%", "as_at": "2026-07-01"}
KEYS = {}


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('tab') / 'registry.db'}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TAILQUOTE_DATABASE_URL", url)
        listed = {"target": "incurred", "date": "loss_date", "truncation": 250_000, **INDEXED}
        tailquote.train(
            LISTING, name="motor", model="glm", family="lognormal", features=[], **listed
        )
        tailquote.define("fire", curve="mbbefd", c=3)
        for alpha in (2, 3):
            tailquote.define("large", curve="pareto", alpha=alpha, threshold=1000)
        with Registry(url) as registry:
            KEYS.update(
                {x: create_key(registry.database, x, x) for x in ("admin", "quote", "price")}
            )
        yield url


def enter(page, role, address):
    page.add_init_script(f"sessionStorage.setItem('tailquote.key', '{KEYS[role]}')")
    page.goto(address)


def motor_set_up(page, layer):
    field(page, "Severity model").select_option(label="motor@1 (champion)")
    field(page, "Claim counts come from").select_option(label="a listing and yearly premiums")
    upload(page, "Or upload the listing", "listing.csv", LISTING.write_csv())
    upload(page, "Or upload the yearly premiums", "years.csv", YEARS.write_csv())
    fill(page, {"Layer": layer, "Subject premium": "80m"})


def price(page):
    press(page, "Price")
    priced(page)
    return [each.text_content() for each in page.locator("details.warning li").all()]


def test_the_screen_the_workbook_and_python_give_one_renewal(page):
    enter(page, "admin", "/#/treaty")
    motor_set_up(page, "200k xs 200k")
    fill(page, {"Quota share": "20%", "Index, a year": "2%"})
    warnings = price(page)
    book = workbook(page)

    filed = [row[2] for row in list(book["Warnings"].values)[1:]]
    # A setting is named by its label on the screen, and by its field in a file.
    unnamed = partial(re.sub, r"“.*?”( set to \w+)?|`.*?`", "")
    for seen, written in zip(warnings, filed, strict=True):
        assert unnamed(seen).endswith(unnamed(written))
    assert {"below_threshold", "other_index"} <= {row[0] for row in book["Warnings"].values}
    record = dict(book["Record"].values)
    assert record["Input: experience.listing"].startswith("listing.csv")
    assert record["Input: experience.index"] == "at 2% a year"
    assert book["Burning cost"]["B1"].value == "200,000 xs 200,000"

    terms = {"layers": "200k xs 200k", "subject_premium": 80e6, "quota_share": "20%"}
    listed = {"amount": "incurred", "date": "loss_date", "threshold": 250_000, "years": YEARS}
    above = max(tailquote.load("motor").manifest.family.given_above, 0)
    cost = tailquote.burn(
        LISTING, counts_above=above, **listed, **INDEXED | {"index": "2%"}, **terms
    )
    own = tailquote.treaty("motor", experience=cost, **terms)
    loss = own.layers[0].blend.expected_loss
    assert number(headline(page, "Total blended loss")) == shown(loss)
    assert pytest.approx(loss) in [cell for row in book["Methods"].values for cell in row]
    assert [each.code for each in own.warnings] == [x[0] for x in list(book["Warnings"].values)[1:]]


def test_no_method_passes_the_years_cover_and_errors_are_in_the_users_units(page):
    enter(page, "admin", "/#/treaty")
    motor_set_up(page, "500k xs 500k")
    fill(page, {"Aggregate deductible": "500k", "Reinstatements": "1 at 100%"})
    price(page)
    losses = [number(x[0].partition("weight")[0]) for x in list(rows(page, "Methods").values())[1:]]
    assert 8e5 < max(losses) <= 1e6

    fill(page, {"Quota share": "130%"})
    press(page, "Price")
    expect_error(field(page, "Quota share"), r"99%.*130%")


def test_each_job_gives_what_a_fresh_tab_gives(page):
    def property_job():
        field(page, "Severity model").select_option(label="fire@1 (champion)")
        field(page, "Claim counts come from").select_option(label="a banded profile")
        upload(page, "Profile", "profile.csv", renewal_files.property_profile().write_csv())
        fill(page, {"Loss ratio": "60%", "Layer": "1.5m xs 500k", "Subject premium": ""})
        return price(page), rows(page, "Prices")

    enter(page, "admin", "/#/treaty")
    fresh = property_job()
    motor_set_up(page, "4m xs 1m")
    price(page)
    assert "Exposure" not in rows(page, "Methods")
    expect(field(page, "Reporting threshold")).to_have_value("250,000")
    larger = LISTING.with_columns(pl.col("incurred") * 2)
    upload(page, "Or upload the listing", "larger.csv", larger.write_csv())
    expect(field(page, "Reporting threshold")).to_have_value("500,000")

    assert property_job() == fresh
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Clear")
    assert field(page, "Profile").input_value() == ""


def test_quote_opens_priced_and_follows_the_champion(page):
    enter(page, "admin", "/#/quote/large")
    priced(page)
    assert number(headline(page, "Mean claim size")) == shown(2000)
    headers = {"Authorization": f"Bearer {KEYS['admin']}"}
    page.request.put("/v1/models/large/aliases/champion", data={"version": 2}, headers=headers)
    press(page, "Quote")
    priced(page)
    assert number(headline(page, "Mean claim size")) == shown(1500)

    field(page, "Model").select_option(label="large@1")
    eventually(lambda: page.evaluate("location.hash") == "#/quote/large@1")
    unfold(page, "ILFs and claim expenses")
    fill(page, {"Basic limit for ILFs": "0"})
    press(page, "Quote")
    expect_error(field(page, "Basic limit for ILFs"), "above 0")


def test_the_form_asks_between_readings_and_forgets_one_files_notation(page):
    rng = np.random.default_rng(0)
    ledger = {"a": 500 + np.repeat(np.arange(300), 3), "b": rng.lognormal(8, 1, 900).round(2)}
    enter(page, "admin", "/#/jobs")
    unfold(page, "Reading the file")
    field(page, "Decimal mark").select_option(label="comma: 1.234,5")
    upload(page, "Claims file", "first.csv", "zone;amount\na;1,5\nb;2,25\n")
    expect(page.locator(".preview td").first).to_be_visible()

    upload(page, "Claims file", "ledger.csv", pl.DataFrame(ledger).write_csv())
    expect(page.get_by_text("Which is right?")).to_be_visible()
    expect(field(page, "Decimal mark").locator(":checked")).to_have_text("automatic")
    start = page.get_by_role("button", name="Start the job")
    expect(start).to_be_disabled()
    page.get_by_label(re.compile("That gives 300")).check()
    expect(field(page, "Add up each claim's rows")).to_be_checked()
    expect(start).to_be_enabled()


def test_the_champions_own_settings_are_shown(page):
    enter(page, "admin", "/#/jobs")
    field(page, "Model").select_option(label="motor")
    upload(page, "Claims file", "listing.csv", LISTING.write_csv())
    field(page, "Use the champion's settings").uncheck()
    expect(field(page, "Index, a year")).to_have_value("5%")
    expect(field(page, "Kind")).to_have_value("glm")
    press(page, "Start the job")
    expect(page.get_by_text("No worker is running.")).to_be_visible()


def test_a_quote_key_is_told_what_needs_an_admin_and_gets_no_price_without_the_listing(page):
    enter(page, "admin", "/#/treaty")
    motor_set_up(page, "4m xs 1m")
    price(page)
    press(page, "Copy a link")
    link, other = field(page, "Link").input_value(), page.context.new_page()

    enter(other, "quote", link)
    expect(other.get_by_text("Experience rating needs a key").first).to_be_visible()
    press(other, "Price")
    expect(other.get_by_role("status")).to_contain_text("Not priced")
    for name, words in (("Jobs", "Training"), ("Models", "Defining a curve")):
        other.get_by_role("link", name=name).click()
        expect(other.locator(".notice")).to_contain_text(words)
        expect(other.locator("form")).to_have_count(0)


@pytest.mark.parametrize("name", ["quote", "treaty", "models", "jobs"])
def test_a_price_key_is_refused_in_words_and_an_admin_reaches_every_control_by_keyboard(page, name):
    enter(page, "price", f"/#/{name}")
    expect(page.get_by_role("alert")).to_contain_text("needs a key with the role")

    page = page.context.new_page()
    page.set_viewport_size({"width": 360, "height": 740})
    enter(page, "admin", f"/#/{name}")
    page.wait_for_load_state("networkidle")
    controls = page.locator("main :is(a, button, input, select, summary):visible:not(:disabled)")
    controls.evaluate_all("all => all.forEach((x) => (x.onfocus = () => (x.dataset.met = 1)))")
    for _ in range(controls.count() + 25):
        page.keyboard.press("Tab")
    assert (
        controls.evaluate_all("all => all.filter((x) => !x.dataset.met).map((x) => x.outerHTML)")
        == []
    )
    assert overflow(page) <= 0
