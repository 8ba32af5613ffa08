"""What a notebook shows. Users' text stays text, and no style reaches the notebook's own page."""

from html.parser import HTMLParser

import polars as pl
import pytest

from tailquote import TailquoteError, load, treaty
from tests.model_registry.bundles import RISK, changed

MARKUP = '"></iframe></td><script>alert(1)</script>'


class Elements(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_one_sandboxed_frame_of_the_page_that_the_command_writes(
    registry, tailquote, tmp_path
):
    bundle = registry.load("bi").bundle
    data = bundle.manifest.data.model_copy(update={"target": MARKUP})
    registry.publish("odd", changed(bundle, data=data))
    report = load("odd").report()
    tailquote("report", "odd", "--out", tmp_path / "command.html")

    ((tag, attributes),) = Elements(report._repr_html_()).found
    assert (tag, attributes["sandbox"]) == ("iframe", None)
    saved = report.save(str(tmp_path / "python.html")).read_text("utf-8")
    assert attributes["srcdoc"] == saved == (tmp_path / "command.html").read_text("utf-8")
    page = Elements(saved)
    assert MARKUP in page.text
    assert "script" not in dict(page.found)
    with pytest.raises(TailquoteError, match="no folder"):
        report.save(tmp_path / "absent" / "report.html")


def test_the_report_summarises_a_typical_risk_as_claim_types(registry):
    text = " ".join(Elements(load("bi").report().html).text.split())
    # At age 45 in the north, mu is 9.45 and 11.45. e^9.45 is 12,708.
    assert "No price uses it" in text
    assert "180%12,7" in text.replace(" ", "")
    assert "region = north, age = 45." in text


@pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
def test_a_result_shows_as_tables_with_its_warnings(registry):
    risks = pl.DataFrame([RISK | {"region": MARKUP}])
    price = treaty(
        "bi", risks, layers="1m xs 50k", claims=3, unknown_levels="pool", whole_tower=False
    )
    page = Elements(price._repr_html_())
    assert {tag for tag, _ in page.found} == {
        "div",
        "p",
        "b",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert MARKUP in page.text
    assert "1,000,000 xs 50,000" in page.text
