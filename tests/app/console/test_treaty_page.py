import csv
import math

import pytest
from playwright.sync_api import expect

from tests.app.console.reading import (
    FORMULA,
    MARKUP,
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
    workbook,
)
from tests.model_registry.bundles import Truth

pytestmark = pytest.mark.xdist_group("console")
BOOK = "id,region,age,exposure\nA1,north,30,4\nB2,south,60,8\n"


@pytest.fixture
def portfolio(tmp_path):
    return tmp_path / "book.csv"


def fill_in(page, portfolio, text, severity="bi@2", frequency="counts@1 (champion)"):
    portfolio.write_text(text)
    page.goto("/#/treaty")
    field(page, "Severity model").select_option(label=severity)
    if frequency:
        field(page, "Frequency model").select_option(label=frequency)
    field(page, "Portfolio").set_input_files(portfolio)
    field(page, "Layer").fill("200k xs 50k")


def annual_loss(attachment, limit):
    """On `BOOK`, by `bi@2` and a quarter of a claim for each unit of exposure."""
    north, south = {"region": "north", "age": 30}, {"region": "south", "age": 60}
    return sum(
        claims * Truth(risk, shift=1).layer_moment(attachment, limit)
        for claims, risk in [(1, north), (2, south)]
    )


def test_a_tower_is_priced_and_its_downloads_match_the_screen(page, portfolio):
    fill_in(page, portfolio, BOOK)
    field(page, "Share").fill("25%")
    for terms in ("500k xs 250k\t100k\t1.2m\t1 free, 1 at 50%", "unl xs 750k"):
        page.get_by_role("button", name="Add a layer").press("Enter")
        for text in terms.split("\t"):
            page.keyboard.type(text)
            page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    priced(page)

    screen = rows(page, "Treaty layers")
    assert list(map(number, screen["Loss before aggregate terms"])) == shown(
        [annual_loss(5e4, 2e5) / 4, annual_loss(25e4, 5e5), annual_loss(75e4, math.inf)]
    )
    assert screen["Annual cover, at 100%"] == ["unlimited", "1,200,000", "unlimited"]
    assert screen["Rate on line"][2] == "\N{EN DASH}"
    assert headline(page, "Risks") == "2"

    portfolio.write_text(BOOK + "C3,south,80,1000\n")  # What is downloaded is what was priced.
    sheet = {name: cells for name, *cells in workbook(page)["Layers"].values}
    with download(page, "Download CSV").open(encoding="utf-8-sig", newline="") as file:
        lines = {line[0]: line[1:] for line in csv.reader(file) if line}
    assert sheet["Aggregate deductible"] == [0, 100_000, 0]
    assert sheet["Reinstatements"][1] == "free 50%"
    for name in ("Pure premium", "Expected loss", "Standard deviation", "VaR 99%", "TVaR 99.5%"):
        assert list(map(number, screen[name])) == shown(sheet[name])
        assert list(map(float, lines[name])) == pytest.approx(sheet[name])

    page.set_viewport_size({"width": 360, "height": 740})
    assert overflow(page) <= 0
    press(page, "Price")
    expect_error(field(page, "Portfolio"), "has changed or moved")
    expect(page.get_by_text("Download CSV")).to_have_count(0)


def test_a_bad_row_is_named_and_a_bad_term_is_marked_in_its_own_layer(page, portfolio):
    fill_in(page, portfolio, BOOK + f"C3,{MARKUP},40,1\n")
    press(page, "Price")
    expect_error(field(page, "Portfolio"), "region")
    assert rows(page, "Refused rows")["4"][:2] == ["region", MARKUP]

    press(page, "Add a layer")
    second = page.get_by_role("group", name="Row 2", exact=True)
    field(second, "Layer").fill("unlimited xs 1m")
    field(second, "Reinstatements").fill("1 at 100%")
    press(page, "Price")
    expect_error(field(second, "Reinstatements"), "no limit to reinstate")
    expect(page.locator("[aria-invalid]")).to_have_count(1)
    expect(page.locator(".result table")).to_have_count(0)


def test_names_that_look_like_code_stay_text_on_screen_and_in_the_workbook(page, portfolio):
    text = f"id,{MARKUP},{FORMULA},expected_claims\n{FORMULA},{MARKUP},40,2\nb,{FORMULA},40,1\n"
    fill_in(page, portfolio, text, "hostile@1 (champion)", frequency=None)
    page.get_by_text("Columns of the file").click()
    field(page, "Segment column").select_option(label=MARKUP)
    press(page, "Price")

    assert set(rows(page, "Segments")) == {"Segment", MARKUP, FORMULA}
    assert rows(page, "Largest contributors")["2"][0] == FORMULA
    cells = [cell for sheet in workbook(page) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}

    field(page, "Share").fill("5%")
    expect(page.locator(".result table")).to_have_count(0)


def test_a_structure_survives_a_reload_and_travels_as_a_link_or_a_file(page, portfolio):
    fill_in(page, portfolio, BOOK)
    unfold(page, "Assumptions and figures")
    typed = {"Layer": f"{MARKUP} £", "Reinstatements": "2 at 100%", "Inflation factor": "1.1"}
    fill(page, typed)

    def expect_the_structure():
        for label, text in typed.items():
            expect(field(page, label)).to_have_value(text)
            expect(field(page, label)).to_be_visible()
        expect(field(page, "Severity model").locator(":checked")).to_have_text("bi@2")

    def clear():
        page.once("dialog", lambda dialog: dialog.accept())
        press(page, "Clear")
        expect(field(page, "Layer")).to_have_value("")

    page.reload()
    expect_the_structure()
    press(page, "Copy a link")
    link, saved = field(page, "Link").input_value(), download(page, "Save to a file")
    clear()
    page.goto(link)
    expect_the_structure()
    field(page, "Structure file").set_input_files(portfolio)
    expect(page.get_by_role("alert")).to_contain_text("book.csv holds no structure")
    expect_the_structure()
    clear()
    saved.write_text(saved.read_text().replace('"counts"', '"counts@7"'))
    field(page, "Structure file").set_input_files(saved)
    expect_the_structure()
    expect(page.locator(".warning")).to_contain_text("counts@7")
