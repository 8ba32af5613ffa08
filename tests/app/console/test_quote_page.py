import math

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

from tests.app.console.reading import (
    FORMULA,
    MARKUP,
    expect_error,
    field,
    headline,
    number,
    overflow,
    press,
    priced,
    rows,
    shown,
)
from tests.model_registry.bundles import SIGMAS, WEIGHTS, Truth

pytestmark = pytest.mark.xdist_group("console")
LOGNORMAL = stats.lognorm(1, scale=math.exp(8))


def open_form(page, reference, **typed):
    page.goto(f"/#/quote/{reference}")
    page.get_by_role("group", name="Risk").locator("input").wait_for()
    for label, text in typed.items():
        field(page, label).fill(text)


def set_terms(page, terms):
    page.get_by_text("Policy terms").click()
    for label, text in terms.items():
        field(page, label).fill(text)


def quote(page):
    press(page, "Quote")
    priced(page)


def test_a_risk_is_quoted_by_keyboard_alone(page):
    page.goto("/")
    field(page, "age").wait_for()
    for _ in range(page.get_by_role("link").count() + 3):  # Two models come after the links.
        page.keyboard.press("Tab")
    expect(field(page, "region")).to_be_focused()
    page.keyboard.type("s")
    for keys in ("40", "100k xs 25k"):
        page.keyboard.press("Tab")
        page.keyboard.type(keys)
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    page.keyboard.type("unlimited xs 1.5m\n")
    priced(page)

    truth, layers = Truth(), rows(page, "Layers")
    assert number(headline(page, "Mean claim size")) == shown(truth.mean)
    assert layers[""] == ["100,000 xs 25,000", "unlimited xs 1,500,000"]
    assert list(map(number, layers["Expected loss per claim"])) == shown(
        [truth.layer_moment(25e3, 1e5), truth.layer_moment(1.5e6, math.inf)]
    )
    assert list(map(number, rows(page, "Quantiles and TVaR")["99.5%"])) == shown(
        [truth.quantile(0.995), truth.tvar(0.995)]
    )
    chance = rows(page, "Exceedance probabilities")["100,000"][0]
    assert number(chance) == shown(truth.survival(1e5), 3)
    types = rows(page, "Claim types")
    for at, own in enumerate(zip(WEIGHTS, np.exp(truth.mus), SIGMAS, strict=True), 1):
        assert list(map(number, types[str(at)])) == pytest.approx(own, rel=0.02)
    for name in ("Density", "Exceedance curve", "ILF curve"):
        expect(page.get_by_role("img", name=name).locator(".line")).to_be_visible()
    page.set_viewport_size({"width": 360, "height": 740})
    assert overflow(page) <= 0


def test_policy_terms_and_exposure_reach_the_annual_cost_and_the_ilfs(page):
    open_form(page, "bi@2", age="40", Layer="200k xs 50k")
    field(page, "region").select_option(label="south")
    field(page, "Frequency model").select_option(label="counts@1 (champion)")
    field(page, "Exposure").fill("2k")
    set_terms(page, {"Deductible": "1k", "Policy limit": "0.1m", "Inflation factor": "1.25"})
    page.get_by_text("ILFs and claim expenses").click()
    field(page, "Basic limit for ILFs").fill("10k")
    quote(page)

    def paid(attachment, limit):
        return 1.25 * Truth(shift=1).layer_moment((attachment + 1000) / 1.25, limit / 1.25)

    assert number(headline(page, "Annual cost")) == shown(500 * paid(0, 1e5))
    assert number(rows(page, "Layers")["Annual cost"][0]) == shown(500 * paid(5e4, 5e4))
    factor = rows(page, "Increased limit factors")["50,000"][1]
    assert number(factor) == shown(paid(0, 5e4) / paid(0, 1e4))


def test_a_result_goes_when_an_input_changes_and_a_late_one_never_shows(page):
    open_form(page, "bi@1")
    quote(page)
    press(page, "Remove row 1")
    expect(page.get_by_text("Mean claim size")).to_have_count(0)

    held = []
    page.route("**/ilf", lambda route: held.append(route), times=1)
    with page.expect_request("**/ilf"):
        press(page, "Quote")
    field(page, "age").fill("70")
    quote(page)
    with page.expect_request_finished(lambda request: request.url.endswith("/ilf")):
        held[0].continue_()
    page.evaluate("fetch('healthz')")  # The late reply is handled before this one.

    truth = Truth({"region": "north", "age": 70})
    assert number(headline(page, "Mean claim size")) == shown(truth.mean)


def test_errors_of_the_form_and_of_the_server_stand_beside_their_fields(page):
    open_form(page, "large@1", age="4o", Layer="1,5m xs 0")
    press(page, "Quote")
    expect_error(field(page, "age"), "Give a number")
    expect_error(field(page, "Layer"), "LIMIT xs ATTACHMENT")
    expect(field(page, "age")).to_be_focused()

    field(page, "age").fill("40")
    field(page, "Layer").fill("")
    set_terms(page, {"Only claims above": "1k"})
    page.get_by_text("Policy terms").click()
    press(page, "Quote")
    expect_error(field(page, "Only claims above"), "no claims below 5,000")
    expect(page.locator("[aria-invalid]")).to_have_count(1)

    field(page, "Only claims above").fill("")
    quote(page)
    expect(page.get_by_text("only claims above 5,000", exact=True)).to_be_visible()
    above = LOGNORMAL.expect(lb=5000, conditional=True)
    assert number(headline(page, "Mean claim size")) == shown(above)


def test_a_link_to_a_missing_version_quotes_no_other(page):
    page.goto("/#/quote/bi@9")
    expect_error(field(page, "Model"), "9")
    press(page, "Quote")
    expect(page.get_by_role("status")).to_contain_text("Not priced")


def test_point_masses_are_moved_by_the_terms_and_kept_out_of_the_density(page):
    open_form(page, "fixed@1")
    set_terms(page, {"Deductible": "100", "Policy limit": "9k", "Inflation factor": "1.07"})
    quote(page)

    masses = rows(page, "Point masses")
    assert list(masses)[1:] == ["0", "1,188.28", "9,000"]
    assert [number(each[0]) for each in list(masses.values())[1:]] == shown(
        [0.1 + 0.6 * LOGNORMAL.cdf(100 / 1.07), 0.3, 0.6 * LOGNORMAL.sf(9100 / 1.07)], 3
    )
    amounts, heights = np.transpose(
        page.evaluate("""async () => {
            const { severityCurves } = await import("/console/quote/curves.js");
            const risk = { region: "north", age: 45 };
            return (await severityCurves("fixed@1", { risk }, [])).density;
        }""")
    )
    assert heights == pytest.approx(0.6 * LOGNORMAL.pdf(amounts) * amounts * math.log(10), rel=0.01)


def test_an_infinite_figure_says_so_and_is_never_zero(page):
    open_form(page, "heavy@1", age="60", Layer="unl xs 1k")
    quote(page)

    assert headline(page, "Mean claim size") == "infinite"
    assert rows(page, "Layers")["Expected loss per claim"] == ["infinite"]
    expect(page.get_by_text("its mean is infinite")).to_be_visible()


def test_a_frequency_model_gives_counts_and_offers_no_layers(page):
    open_form(page, "counts@1")
    quote(page)

    expect(field(page, "Layer")).to_be_hidden()
    chances = rows(page, "Probabilities")
    assert [number(chances[count][0]) for count in "012"] == shown(
        stats.poisson(0.25).pmf([0, 1, 2]), 3
    )


def test_names_that_look_like_code_stay_text(page):
    open_form(page, "hostile@1", **{FORMULA: "99"})
    field(page, MARKUP).select_option(label=MARKUP)
    quote(page)

    expect(page.locator(".warning").first).to_contain_text(FORMULA)
    expect(page.locator(".warning").last).to_contain_text("Cover above")  # It is of the ILFs.
    truth = Truth({"region": "south", "age": 80})
    assert number(headline(page, "Mean claim size")) == shown(truth.mean)
    page.goto("/#/models/hostile")
    assert rows(page, "Rating factors")[MARKUP] == [f"{FORMULA}, {MARKUP}"]


def test_a_training_warning_is_with_the_price_until_it_is_acknowledged(page):
    brief = page.get_by_text("The fit rests on few claims.")
    open_form(page, "thin@1", Layer="20.000 xs 5k")
    quote(page)
    expect(brief).to_be_visible()
    expect(page.get_by_text("20.000 was read as 20.")).to_be_visible()

    page.goto("/#/models/thin@1")
    page.get_by_text("Acknowledge few_claims").click()
    field(page, "Reason").fill(MARKUP)
    press(page, "Acknowledge")
    expect(page.get_by_text(f"left out of prices: {MARKUP}")).to_be_visible()
    page.reload()
    expect(page.get_by_text(f"left out of prices: {MARKUP}")).to_be_visible()
    open_form(page, "thin@1")
    quote(page)
    expect(brief).to_have_count(0)
