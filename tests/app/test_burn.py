"""A burning cost, on the command line, over HTTP and in Python."""

import warnings
from datetime import date
from pathlib import Path

import fastexcel
import numpy as np
import polars as pl
import pytest

import tailquote as tq
from tests.training.fits import needs_real_books, real_book

# The per-risk example of Clark, Basics of Reinsurance Pricing (2014).
LOSSES = {
    "1988-09-20": 240946, "1988-10-11": 821499, "1989-03-15": 158129, "1990-06-21": 114051,
    "1990-10-24": 78043, "1991-01-10": 162533, "1992-02-23": 324298, "1992-04-30": 100549,
    "1992-09-22": 75476, "1993-01-01": 171885, "1993-05-18": 94218, "1993-08-01": 170297,
    "1994-08-15": 87133, "1995-07-12": 771249,
}  # fmt: skip
YEARS = {
    "year": range(1988, 1996),
    "premium": [1422554, 1823103, 2054034, 2147147, 2151541, 2159198, 2167158, 2187654],
    "development": [1.0, 1.0, 1.0, 1.0, 1.01, 1.05, 1.15, 1.30],
}
CLARK = ("burn", "listing.csv", "--amount", "paid", "--date", "day", "--years", "years.csv")
TERMS = ("--as-at", "1997-07-01", "--layer", "400k xs 100k", "--json")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pl.DataFrame({"day": list(LOSSES), "paid": list(LOSSES.values())}).write_csv("listing.csv")
    pl.DataFrame(YEARS).write_csv("years.csv")


def burn(claims, years=None, layers="100 xs 100", **options):
    years = {"year": [2020, 2021, 2022], "premium": [1000] * 3} | (years or {})
    frames = {"listing": pl.DataFrame(claims), "years": pl.DataFrame(years)}
    with warnings.catch_warnings(action="ignore", category=tq.ModelWarning):
        return tq.burn(**frames, amount="paid", date="day", layers=layers, **options)


def codes(cost):
    return {(each.code, each.layer) for each in cost.warnings}


def test_the_published_burning_cost(tailquote, files):
    layer = tailquote(*CLARK, *TERMS, "--index", "4%").json()["layers"][0]

    assert layer["loss"] == pytest.approx(1_991_567, abs=0.5)
    assert layer["rate"] == pytest.approx(0.12360, abs=5e-6)
    assert layer["years"][-1]["loss"] == pytest.approx(400_000 * 1.3)


def test_http_gives_the_same_figures_and_a_workbook(tailquote, files, client):
    Path("index.csv").write_text("date,index\n1988-01-01,100\n2000-01-01,160.1032218567681\n")
    ids = {
        field: client.post("/v1/datasets", files={"file": (name, Path(name).read_bytes())}).json()[
            "id"
        ]
        for field, name in {
            "listing": "listing.csv",
            "years": "years.csv",
            "index_table": "index.csv",
        }.items()
    }
    body = ids | {
        "columns": {"amount": "paid", "date": "day"},
        "as_at": "1997-07-01",
        "layers": [{"attachment": 100000, "limit": 400000}],
    }
    reply = client.post("/v1/experience/burn", json=body).json()
    workbook = client.post("/v1/experience/export", json=body).content
    unknown = client.post("/v1/experience/burn", json=body | {"years": "years.csv"})

    assert reply == tailquote(*CLARK, *TERMS, "--index", "index.csv").json()
    assert reply["layers"][0]["loss"] == pytest.approx(1_991_567, abs=0.5)  # The table is 1.04^12.
    assert {"Layer 1 by year", "Claims", "Record"} <= set(
        fastexcel.read_excel(workbook).sheet_names
    )
    assert (unknown.status_code, unknown.json()["errors"][0]["field"]) == (404, "years")


def test_out_keeps_text_as_text_and_spares_the_inputs(tailquote, files):
    Path("listing.csv").rename("=1+1.csv")
    command = ("burn", "=1+1.csv", *CLARK[2:], "--layer", "400k xs 100k", "--out")

    assert "Burning rate" in tailquote(*command, "burn.csv").out
    assert "'=1+1.csv" in Path("burn.csv").read_text()
    assert "is the file of years" in tailquote(*command, "years.csv").refusal()


def test_a_treaty_blends_a_burning_cost(home):
    cost = burn({"day": [2020], "paid": [160]})
    curve = tq.define("large", curve="pareto", alpha=2, threshold=100)
    with warnings.catch_warnings(action="ignore", category=tq.ModelWarning):
        price = tq.treaty(
            curve,
            claims=1,
            layers="100 xs 100",
            experience=cost,
            subject_premium=2000,
            experience_weight=1,
        )

    assert price.layers[0].blend.expected_loss == pytest.approx(60 / 3000 * 2000)


def test_aggregate_terms_apply_to_each_developed_year_and_an_empty_year_counts():
    claims = {"day": [2020, 2020, 2022, 2022], "paid": [150, 500, 180, 300]}
    years = {"development": [1.0, 1.0, 2.0], "on_level": [2.0, 2.0, 1.0]}
    layer = burn(claims, years, "100 xs 100; aad 50; reinstatements 50%; share 50%").layers[0]

    # Next year is half the size of the first two: 2 * (150 / 2 - 50), nothing, and 200 at most.
    assert [each.loss for each in layer.years] == [25, 0, 100]
    assert [each.reinstatement_premium for each in layer.years] == [0.125, 0, 0.5]
    assert layer.rate == 125 / 5000
    assert layer.upfront_rate == 125 / (2000 * 1.125 + 2000 + 1000 * 1.5)


def test_a_listing_with_no_claim_in_the_layer_is_no_price():
    assert ("no_losses", 0) in codes(burn({"day": [2020], "paid": [50]}))


@pytest.mark.parametrize("threshold", [{"threshold": 100}, {"threshold": "from"}, {}])
def test_a_layer_below_the_highest_indexed_threshold_is_warned_of(threshold):
    claims = {"day": ["2020-12-01", "2022-03-01"], "paid": [900, 100], "from": [100, 100]}
    cost = burn(
        claims, None, ["1k xs 140", "1k xs 150"], index="10%", as_at="2024-01-01", **threshold
    )

    assert cost.complete_above == pytest.approx(100 * 1.1**4)
    assert ("below_threshold", 0) in codes(cost)
    assert ("below_threshold", 1) not in codes(cost)
    assert [each.claims for each in cost.count.years] == [1, 0, 0]


def test_the_count_and_its_overdispersion_are_those_of_the_simulated_years():
    random, years = np.random.default_rng(0), np.arange(1901, 2200)
    premium, development = random.uniform(500, 3000, (2, len(years))) / [[1], [500]]
    counts = random.negative_binomial(4, 4 / (4 + premium / development / 20))
    table = {"year": years, "premium": premium, "development": development}
    claims = {"day": np.repeat(years, counts), "paid": random.uniform(101, 900, counts.sum())}
    count = burn(claims, table, threshold=100, subject_premium=400).count

    assert count.expected_claims == pytest.approx(20, abs=3 * count.standard_error)
    assert count.standard_error < 1
    assert count.overdispersion == pytest.approx(1 / 4, rel=0.25)


@pytest.mark.parametrize(
    ("treatment", "loss"), [("included", 90), ("pro_rata", 60 + 30 * 60 / 160)]
)
def test_transactions_add_up_with_their_alae_in_one_currency(treatment, loss):
    claims = {
        "claim": ["a", "a", "a"],
        "day": [date(2021, 5, 1)] * 3,
        "paid": [-100, -100, 40 * 3],
        "costs": [-10, 0, -5],
        "in": ["GBP"] * 3,
    }
    rows = {"claim_id": "claim", "transactions": True, "negative_payments": True}
    cost = burn(
        claims, currency="in", rates="GBP=2", alae="costs", alae_treatment=treatment, **rows
    )

    assert cost.layers[0].loss == pytest.approx(loss)


@needs_real_books
@pytest.mark.parametrize(
    ("treatment", "each"), [(None, 5455), ("pro_rata", 6243), ("included", 7742)]
)
def test_the_observed_cost_of_a_liability_layer(treatment, each):
    claims = (
        real_book("us_liability_alae.csv").frame.rename({"amount": "paid"}).with_columns(day=2020)
    )
    cost = burn(claims, None, "500k xs 250k", alae=treatment and "ALAE", alae_treatment=treatment)

    assert cost.layers[0].loss / len(claims) == pytest.approx(each, abs=0.5)


@pytest.mark.parametrize(
    ("file", "row", "message"),
    [
        ("listing.csv", "1990-01-01,", "row 3, column 'paid': an empty cell is no amount"),
        ("listing.csv", "1990-01-01,-5", "row 3, column 'paid': '-5' leaves its claim"),
        ("listing.csv", ",5", "row 3, column 'day': an empty cell is no date"),
        ("listing.csv", "1987-01-01,5", "row 3, column 'day': '1987-01-01' is in a year that"),
        ("years.csv", "1988,5,1", "row 3, column 'year': '1988' is repeated"),
        ("years.csv", "1996,0,1", "row 3, column 'premium'"),
        ("years.csv", "1996,5,", "row 3, column 'development'"),
    ],
)
def test_a_bad_row_is_named(tailquote, files, file, row, message):
    lines = Path(file).read_text().splitlines()
    Path(file).write_text("\n".join([*lines[:2], row, *lines[2:]]))

    assert f"{file}, {message}" in tailquote(*CLARK, *TERMS, "--index", "4%").refusal()


@pytest.mark.parametrize(
    ("index", "message"),
    [
        ("4", "written as 5% or 0.05"),
        ({2021: 100, 2023: 110}, "row 0, column 'day': '2020' has no index"),
        ({2020: 100, 2022: 110}, "no index for 2023-07-01"),
        ({2020: 0.05, 2023: 0.02}, "not yearly rates"),
    ],
)
def test_an_index_that_would_mislead_is_refused(index, message):
    with pytest.raises(tq.TailquoteError, match=message):
        burn({"day": [2020], "paid": [150]}, index=index, as_at="2023-07-01")
