"""A reinsurer's three jobs, each from an upload to a download, on a registry that starts empty."""

import csv
import re
import threading

import numpy as np
import pytest
from dbos import DBOS
from playwright.sync_api import expect
from scipy import integrate, stats

import tailquote
from app.jobs.worker import fitting
from app.jobs.worker.main import Worker
from app.jobs.worker.supervisor import WorkerSettings
from model_registry.registry import Registry
from tests.app.console.reading import (
    download,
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
from training.data import renewal_files
from training.data.synthetic import escape_of_water

pytestmark = pytest.mark.xdist_group("console")


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """An empty registry, with a worker."""
    home, stop = tmp_path_factory.mktemp("renewals"), threading.Event()
    url = f"sqlite:///{home / 'registry.db'}"
    with Registry(url) as registry:
        settings = WorkerSettings(home=home, worker_poll_seconds=0.05)
        worker = Worker(registry, settings, fitting.fit, has_gpu=False)
        thread = threading.Thread(target=worker.run, args=(stop.wait,), daemon=True)
        thread.start()
        yield url
        stop.set()
        thread.join()
        DBOS.destroy()  # A real worker's process ends here. In this one, DBOS would go on polling.


def train(page, name):
    unfold(page, "The fit")
    field(page, "Family").select_option(label="lognormal")
    fill(page, {"Name of the new model": name, "Kind": "glm"})
    press(page, "Start the job")
    state = page.locator('dt:text-is("State") + dd')
    expect(state).to_have_text(re.compile("succeeded|failed"), timeout=300_000)
    assert state.inner_text() == "succeeded", page.locator("main").inner_text()


def check_the_page(page):
    assert not re.search(r"\s--[a-z]|\de-\d|undefined|NaN", page.locator("main").text_content())
    page.set_viewport_size({"width": 360, "height": 740})
    assert overflow(page) <= 0


def test_a_motor_xl_is_priced_from_a_listing_and_yearly_premiums(page):
    listing, years = renewal_files.motor_listing(), renewal_files.motor_years()
    page.goto("/#/jobs")
    upload(page, "Claims file", "listing.csv", listing.write_csv())
    expect(page.get_by_text("from a listing of claims above 250000")).to_be_visible()
    expect(field(page, "Reporting threshold")).to_have_value("250,000")
    fill(page, {"Index, a year": "5%", "Index to": "2026-07-01"})
    train(page, "motor")

    page.get_by_role("link", name="Check the fit").click()
    expect(page.frame_locator("iframe").get_by_text("Pareto alpha by threshold")).to_be_visible()
    page.get_by_role("link", name="Treaty").click()
    field(page, "Severity model").select_option(label="motor@1 (champion)")
    field(page, "Claim counts come from").select_option(label="a listing and yearly premiums")
    upload(page, "Or upload the listing", "listing.csv", listing.write_csv())
    upload(page, "Or upload the yearly premiums", "years.csv", years.write_csv() + "2026,TBA,1\n")
    unfold(page, "Loadings and claim expenses")
    fill(page, {"Layer": "1m xs 500k", "Subject premium": "80m", "Brokerage": "10%"})
    press(page, "Price")
    expect(page.get_by_text(re.compile(r"[Rr]ow 12\b")).first).to_be_visible()
    upload(page, "Or upload the yearly premiums", "years.csv", years.write_csv())
    unfold(page, "Weights in the blend")
    fill(page, {"Weight on experience": "25%"})
    press(page, "Price")
    priced(page)

    days = listing["loss_date"].to_numpy()
    ages = (np.datetime64("2026-07-01") - days).astype(int) / 365.25
    indexed = listing["incurred"].to_numpy() * 1.05**ages
    development = years["development"].to_numpy()[listing["loss_date"].dt.year().to_numpy() - 2016]

    def burnt(kept):
        losses = np.clip(kept * indexed - 5e5, 0, 1e6) @ development
        return 80e6 * losses / (kept * years["premium"].sum())

    def method(name):
        return number(rows(page, "Methods")[name][0].partition("weight")[0])

    assert method("Experience") == shown(burnt(1))
    assert method("Model") == pytest.approx(burnt(1), rel=0.2)
    premium = number(headline(page, "Total technical premium"))
    assert premium == shown((0.25 * burnt(1) + 0.75 * method("Model")) / 0.9)
    cells = [cell.value for sheet in workbook(page) for row in sheet for cell in row]
    assert pytest.approx(premium, abs=0.5) in cells

    page.reload()
    expect(field(page, "Subject premium")).to_have_value("80m")
    fill(page, {"Quota share": "20%"})
    press(page, "Price")
    priced(page)
    assert method("Experience") == shown(burnt(0.8))
    check_the_page(page)


def test_a_history_is_developed_for_the_model_and_for_the_burning_cost(page):
    history, years = renewal_files.motor_history(), renewal_files.motor_years()
    page.goto("/#/jobs")
    upload(page, "Claims file", "history.csv", history.write_csv())
    expect(field(page, "Develop by the history")).to_be_checked()
    fill(page, {"Index, a year": "5%", "Index to": "2026-07-01", "Development factors": "1,1"})
    press(page, "Start the job")
    expect_error(field(page, "Development factors"), "a factor for each year")
    fill(page, {"Development factors": "1.1"})
    train(page, "history")

    page.get_by_role("link", name="Check the fit").click()
    report = page.frame_locator("iframe")
    expect(report.get_by_text("A further factor was applied").first).to_be_visible()
    page.get_by_role("link", name="Treaty").click()
    field(page, "Severity model").select_option(label="history@1 (champion)")
    field(page, "Claim counts come from").select_option(label="a listing and yearly premiums")
    upload(page, "Or upload the listing", "history.csv", history.write_csv())
    upload(page, "Or upload the yearly premiums", "years.csv", years.write_csv())
    fill(page, {"Layer": "1m xs 500k", "Subject premium": "80m"})
    press(page, "Price")
    priced(page)

    columns = {"claim_id": "claim_id", "valued": "valued", "open": "status", "date": "loss_date"}
    terms = {"index": "5%", "as_at": "2026-07-01", "threshold": 250_000, "subject_premium": 80e6}
    with pytest.warns(tailquote.ModelWarning, match="factors were not used"):
        burnt = tailquote.burn(
            history,
            amount="incurred",
            years=years,
            layers="1m xs 500k",
            develop=True,
            **columns,
            **terms,
        )
    experience = rows(page, "Methods")["Experience"][0].partition("weight")[0]
    assert number(experience) == shown(burnt.layers[0].expected_loss)
    check_the_page(page)


def test_a_job_keeps_the_rules_that_were_typed(page):
    page.goto("/#/jobs")
    upload(page, "Claims file", "water.csv", escape_of_water(600).frame.write_csv())
    unfold(page, "Rules for the prices")
    fill(page, {"Prices never fall with": "sum_insured", "Fixed relativities": "listed: no 1"})
    press(page, "Start the job")
    expect_error(field(page, "Fixed relativities"), "A = 0.8")
    fill(page, {"Fixed relativities": "listed: no = 1, yes = 1.375"})
    train(page, "ruled")
    page.get_by_role("link", name="Check the fit").click()
    report = page.frame_locator("iframe")
    expect(report.get_by_text("No price falls as 'sum_insured' rises.")).to_be_visible()
    expect(report.get_by_text("1.375").first).to_be_attached()


def test_a_property_xl_is_priced_from_a_banded_profile(page):
    profile = renewal_files.property_profile()
    page.goto("/#/models")
    field(page, "Curve").select_option(label="Exposure curve (MBBEFD)")
    fill(page, {"Name": "fire", "c": "11"})
    press(page, "Publish the curve")
    expect_error(field(page, "c"), "10")
    fill(page, {"c": "3"})
    press(page, "Publish the curve")
    expect(page.get_by_role("heading", name="fire@1")).to_be_visible()

    page.get_by_role("link", name="Treaty").click()
    field(page, "Severity model").select_option(label="fire@1 (champion)")
    field(page, "Claim counts come from").select_option(label="a banded profile")
    upload(page, "Profile", "profile.csv", profile.write_csv())
    fill(page, {"Loss ratio": "60%", "Layer": "4m xs 1m"})
    unfold(page, "Compare structures")
    press(page, "Keep this structure")
    fill(page, {"Layer": "1.5m xs 500k"})
    press(page, "Price")
    priced(page)

    def cost(attachment, limit):
        """By Bernegger's formula."""
        b, g = np.exp(3.1 - 0.15 * 3 * 4), np.exp(3 * (0.78 + 0.12 * 3))
        insured = (profile["band_from"] + profile["band_to"]).to_numpy() / 2
        x = np.minimum(np.array([[attachment], [attachment + limit]]) / insured, 1)
        low, high = np.log(((g - 1) * b + (1 - g * b) * b**x) / (1 - b)) / np.log(g * b)
        return 0.6 * profile["premium"].to_numpy() @ (high - low)

    compared = rows(page, "Structures")["Expected loss"]
    assert list(map(number, compared)) == shown([cost(5e5, 1.5e6), cost(1e6, 4e6)])
    assert number(rows(page, "Gross, ceded and net")["Mean"][0]) == shown(0.6 * 19_690_000)
    expect(page.get_by_role("img", name="The tower")).to_contain_text("1.5m xs 500k")
    sheet = {name: cells for name, *cells in workbook(page)["Layers"].values}
    assert sheet["Expected loss"] == shown([cost(5e5, 1.5e6)])
    check_the_page(page)


def test_a_liability_ilf_table_is_made_with_claim_expenses(page):
    page.goto("/#/jobs")
    upload(page, "Claims file", "claims.csv", renewal_files.liability_claims().write_csv())
    expect(field(page, "Cut short (censored)").locator(":checked")).to_have_text("capped")
    train(page, "liability")

    page.get_by_role("link", name="Quote with it").click()
    expect(field(page, "Layer")).to_have_value("950k xs 50k")
    unfold(page, "ILFs and claim expenses")
    typed = {"Basic limit for ILFs": "100k", "Limits for ILFs": "1m, 100k, 500,000"}
    fill(page, typed | {"ALAE for each claim": "2,200"})
    press(page, "Quote")
    expect_error(field(page, "ALAE is"), "Say how")
    field(page, "ALAE is").select_option(label="pro rata in addition")
    press(page, "Quote")
    priced(page)

    with download(page, "Download ILFs").open(encoding="utf-8-sig", newline="") as file:
        lines = list(csv.reader(file))
    limits, _, factors = np.array(lines[1:4], dtype=float).T
    asked = {"risk": {}, "parameters": True}
    reply = page.request.post("/v1/models/liability/quote", data=asked).json()
    (fitted,) = reply["parameters"]["components"]
    assert (fitted["mu"], fitted["sigma"]) == pytest.approx((9, 1.9), abs=0.1)
    claims = stats.lognorm(fitted["sigma"], scale=np.exp(fitted["mu"]))
    costs = np.array([integrate.quad(claims.sf, 0, each, limit=200)[0] + 2200 for each in limits])
    assert list(limits) == [1e5, 5e5, 1e6]
    assert factors == pytest.approx(costs / costs[0])
    assert ["Basis", "ALAE of 2,200, pro rata in addition"] in lines
    check_the_page(page)
