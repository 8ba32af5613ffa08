"""Read the console as its user does: by labels, captions and the text in cells."""

import re

import openpyxl
import pytest
from playwright.sync_api import expect

MARKUP, FORMULA = "<script>", "=1+1"


def field(scope, label):
    return scope.get_by_label(label, exact=True)


def press(page, action):
    page.get_by_role("button", name=action, exact=True).click()


def fill(page, typed):
    for label, text in typed.items():
        field(page, label).fill(text)


def unfold(page, summary):
    page.locator(f'summary:text-is("{summary}")').click()


def upload(page, label, name, text):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    field(page, label).set_input_files(file)


def download(page, label):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).press("Enter")
    return started.value.path()


def workbook(page):
    with download(page, "Download .xlsx").open("rb") as file:
        return openpyxl.load_workbook(file)


def priced(page):
    expect(page.get_by_role("status")).to_have_text("Priced.")


def rows(page, caption):
    """A table's cells, by the heading of their row."""
    table = page.locator(f'table[aria-label="{caption}"]')
    table.wait_for(state="attached")
    cells = table.evaluate("t => [...t.rows].map(r => [...r.cells].map(c => c.textContent))")
    return {heading: rest for heading, *rest in cells}


def headline(page, title):
    return page.locator(f'dt:text-is("{title}") + dd').inner_text()


def number(text):
    return float(text[:-1]) / 100 if text.endswith("%") else float(text.replace(",", ""))


def shown(value, digits=4):
    """Equal to `value`, as far as the console rounds it."""
    return pytest.approx(value, rel=5.1 * 10**-digits)


def expect_error(control, words):
    expect(control).to_have_attribute("aria-invalid", "true")
    expect(control).to_have_accessible_description(re.compile(words))
    expect(control.locator("+ .fault")).to_be_visible()


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")
