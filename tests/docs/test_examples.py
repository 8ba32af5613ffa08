"""Every example in the manual runs as it is written, and prints what its page shows."""

import json

import openpyxl
import pytest

from tests.docs.pages import PAGES, examples
from tests.docs.terminal import Terminal

pytestmark = pytest.mark.xdist_group("manual")

# These have tests of their own.
_APART = ("README.md", "docs/journal.md", "docs/python.md", "docs/parameters.md")
_REFERENCE = [
    page
    for page in PAGES
    if page not in _APART
    and "tutorials" not in page
    and any(each.language in ("sh", "python") and not each.mark for each in examples(page))
]


@pytest.fixture(scope="module")
def readme(tmp_path_factory):
    """The terminal of one who has followed the README, with its server still running."""
    with Terminal(tmp_path_factory.mktemp("reader")) as terminal:
        yield terminal, terminal.follow("README.md")


@pytest.fixture
def newcomer(tmp_path):
    with Terminal(tmp_path) as terminal:
        yield terminal


def test_the_readme_ends_in_a_quote_near_the_books_true_cost(readme):
    _, printed = readme
    # 14.8% of this risk's claims are Pareto(1.5) from 100,000, and the rest never reach the layer.
    true_cost = 0.148 * 200_000 * (1 - 5**-0.5)
    assert json.loads(printed[-1])["layers"][0]["expected_loss"] == pytest.approx(
        true_cost, rel=0.3
    )


@pytest.mark.parametrize("page", _REFERENCE)
def test_a_reference_page_carries_on_from_the_readme(readme, page):
    first, _ = readme
    with Terminal(first.folder, first.port) as terminal:
        assert terminal.follow(page)


def test_the_rating_engine_tutorial(newcomer):
    newcomer.follow("docs/tutorials/rating-engine.md")

    def changed(old, new):
        return newcomer.run(f"sed 's/{old}/{new}/' engine.py | python - 2>&1 || echo refused")

    misspelt = changed("South", "Suoth")
    assert "Scotland" in misspelt
    assert misspelt.endswith("refused\n")
    assert "out_of_range" in changed(": 60,", ": 500,")


def test_the_renewal_tutorial(newcomer):
    newcomer.follow("docs/tutorials/renewal.md")
    assert "Large claims" in (newcomer.folder / "motor-xl.html").read_text("utf-8")
    workbook = openpyxl.load_workbook(newcomer.folder / "renewal.xlsx")
    figures = {row[0]: row[1] for sheet in workbook for row in sheet.values if len(row) > 1}
    assert figures["Expected loss: high end"] > 2 * figures["Expected loss: low end"]


def test_the_retraining_tutorial_and_its_journal(newcomer):
    newcomer.follow("docs/tutorials/retraining.md")
    assert newcomer.run('wait "$SERVER"; echo stopped') == "stopped\n"
    newcomer.run("export TAILQUOTE_HOME=deployment TAILQUOTE_JOURNAL=deployment/journal")
    assert newcomer.follow("docs/journal.md")
