from html.parser import HTMLParser

import numpy as np
import polars as pl
import pytest

from model_registry.bundle import DIAGNOSTICS_FILE
from model_registry.diagnostics import Diagnostics
from model_registry.manifest import Coefficient
from tailquote.reports.coefficients import read_coefficient
from tailquote.reports.page import render_report
from tests.training.fits import regression_book, small, trained
from training.data.synthetic import water_policies

HOSTILE = '<script>alert("x")</script>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], {}, ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= dict(attributes)

    def handle_data(self, data):
        self.text += data


def page_of(*arguments, **settings):
    return Page(render_report("m", 1, trained(*arguments, **settings).bundle))


def test_the_report_has_every_section_fetches_nothing_and_keeps_text_as_text():
    book = (
        regression_book(1000)
        .with_columns(pl.col("group").replace("b", HOSTILE))
        .rename({"x": "<img src=x>"})
    )
    page = page_of(book, "mdn", small("mdn"), holdout=0.2)

    assert page.tags.count("svg") == 9 + 2 * 2  # Two charts for each factor.
    for expected in (
        "Tail",
        "Pareto alpha of",
        "Mean excess",
        "Hill plot",
        "Threshold stability",
        "PIT",
        "QQ",
        "Lift",
        "Gini",
        "Limited means",
        "Component weights",
        "AIC",
    ):
        assert expected in page.text
    assert HOSTILE in page.text
    assert not {"script", "img", "link"} & set(page.tags)
    assert not {"src", "href"} & set(page.attributes)


def test_a_frequency_cann_reports_its_interactions_and_relativities():
    settings = {"target": "claims", "family": "poisson", "exposure": "exposure"}
    text = page_of(water_policies(20_000).frame, "cann", small("cann"), **settings).text
    assert "The strongest interactions" in text
    assert "Mean correction" in text
    assert "property_type[flat]" in text
    assert "Limited means" not in text


def test_a_model_with_no_mean_and_no_factors_is_reported_with_its_warnings():
    text = page_of({"amount": 1 + np.random.default_rng(0).pareto(0.5, 400)}, "spliced").text
    assert "mean and TVaR are infinite" in text
    assert "equivalent of 400 claims" in text


def test_a_short_listing_is_enough_for_an_alpha_and_the_candidates_weights():
    amount = 1000 * (1 + np.random.default_rng(0).pareto(2, 50))
    text = page_of({"amount": amount}, "auto", truncation=1000).text
    assert f"Pareto alpha of {50 / np.log(amount / 1000).sum():.2f}" in text
    assert "Candidates and their weights" in text


@pytest.mark.parametrize(
    ("parameter", "term", "relativity"),
    [
        ("log_mean", "group[b]", 2.0),
        ("log_odds_of_0", "x", 2.0),
        ("log_mean", "(intercept)", None),
        ("log_mean", "group[b]:bs(x)[1]", None),
        ("tail_log_shape", "(intercept)", None),
        ("tail_shape", "(intercept)", None),
        ("spread_1", "x", None),
    ],
)
def test_only_the_log_of_a_multiplier_is_a_relativity(parameter, term, relativity):
    coefficient = Coefficient(parameter=parameter, term=term, estimate=np.log(2))
    assert read_coefficient(coefficient).relativity == pytest.approx(relativity)


def test_a_canns_correction_by_band_is_its_mean_over_its_glms():
    book = regression_book(1500).with_columns(
        pl.col("amount") * (2 * pl.col("x") ** 2).exp(), ours=pl.lit(9000.0)
    )
    model = trained(book, "cann", small("cann", glm_column="ours"))
    means = model.distribution(book).stop_loss(0)[:, 0]

    found = model.bundle.read(DIAGNOSTICS_FILE, Diagnostics).corrections

    assert [each.factor for each in found] == ["x", "group"]
    for band in found[1].bands:
        own = means[(book["group"] == band.level).to_numpy()]
        assert (band.rows, band.mean) == pytest.approx((len(own), own.mean() / 9000))


def test_a_drn_is_given_no_table_of_corrections():
    page = page_of(regression_book(400), "drn", small("drn", max_epochs=2))
    assert "Mean correction" not in page.text


@pytest.mark.usefixtures("registry")
def test_the_command_and_the_route_give_the_same_page(tailquote, client, tmp_path):
    assert tailquote("report", "bi@2", "--out", tmp_path / "r.html").code == 0

    reply = client.get("/v1/models/bi@2/report")

    assert reply.headers["content-type"].startswith("text/html")
    assert reply.text == (tmp_path / "r.html").read_text()
    assert "bi@2" in Page(reply.text).text
    assert client.get("/v1/models/nope/report").status_code == 404
