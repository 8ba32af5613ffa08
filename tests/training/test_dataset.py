import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.messages import refused
from tests.training.fits import configure, regression_book, table_of, trained
from training.dataset import prepare_training_set
from training.errors import BookError

BOOK = regression_book(200).with_columns(other=1.0)


def changed(**cells):
    """The book with new values in its first rows, which a spreadsheet numbers from 2."""
    frame = BOOK.to_dict(as_series=False)
    return {
        name: cells.get(name, []) + old[len(cells.get(name, [])) :] for name, old in frame.items()
    }


def test_negative_and_missing_amounts_are_left_out_and_their_rows_named():
    book = prepare_training_set(table_of(changed(amount=[5.0, -3.0, None, -1.0])), configure("glm"))

    assert len(book.claims) == 197
    assert "missing: 1 (rows 4)" in book.rows.notes[0]
    assert "negative: 2 (rows 3, 5)" in book.rows.notes[1]


@pytest.mark.parametrize(
    ("cells", "settings", "cause"),
    [
        ({"amount": [5.0, -3.0]}, {"strict": True}, "row 3.*negative"),
        ({"other": [1.0, -2.0]}, {"weight": "other"}, "row 3.*0 or more"),
        ({"other": [None]}, {"truncation": "other"}, "row 2.*0 or more"),
        ({"amount": [50.0]}, {"truncation": 100}, "row 2.*below its truncation"),
        ({"amount": [0.0]}, {"censored": "other"}, "row 2.*censored at zero"),
        ({}, {"censored": "other"}, "Only 0 claims"),
        ({}, {"family": "poisson"}, "whole number"),
        ({"amount": [None] * 160}, {}, "too few rows: 40 usable"),
        ({"amount": [-1.0] * 160}, {}, "--negative-payments"),
        ({"amount": [1.0, 2.0] * 100}, {}, "--family poisson"),
        (
            {"amount": [1.0] * 200, "other": [0.0]},
            {"family": "poisson", "exposure": "other"},
            "row 2",
        ),
    ],
)
def test_claims_that_cannot_be_true_or_fitted_are_refused(cells, settings, cause):
    with refused(BookError, cause):
        trained(changed(**cells), "glm", **settings)


def test_nil_claims_get_a_point_mass_even_in_a_glm():
    model = trained(changed(amount=[0.0] * 50), "glm", features=[])
    assert model.distribution(None).cdf(0).item() == pytest.approx(0.25, abs=1e-5)


def test_the_columns_that_describe_the_claim_are_never_rating_factors():
    frame = BOOK.with_columns(
        w=np.linspace(1, 2, 200), capped=pl.col("x") > 0.9, least=pl.col("x").abs()
    )
    config = configure("glm", weight="w", censored="capped", truncation="least")
    assert list(prepare_training_set(table_of(frame), config).schema.example_risk()) == [
        "x",
        "group",
    ]


@pytest.mark.parametrize("kind", ["auto", "glm"])
def test_twenty_claims_with_no_factors_are_fitted_whole(kind):
    amounts = stats.lognorm(1, scale=1000).ppf((np.arange(20) + 0.5) / 20)
    model = trained({"amount": amounts}, kind, holdout=0.2, refit=False)
    assert model.manifest.data.rows == 20
    assert model.distribution(None).quantile(0.5) == pytest.approx(1000, rel=0.25)


@pytest.mark.parametrize(
    ("kind", "rows", "features"), [("glm", 19, []), ("glm", 49, ["x"]), ("mdn", 49, [])]
)
def test_a_book_too_small_for_its_model_is_told_what_would_fit(kind, rows, features):
    with pytest.raises(BookError, match=f"too few rows: {rows} .* auto and glm need 20"):
        trained(regression_book(rows), kind, features=features)


@pytest.mark.parametrize(
    "spell",
    [
        int,
        "{}-03-31".format,
        lambda year: year + 0.5,
        lambda year: f"{2022 - year:02}.{year}",
        lambda year: float(f"{2022 - year}.{year}"),
        lambda year: f"28{2022 - year:02}{year}",
    ],
    ids=["year", "date", "decimal year", "12.2010", "12.201", "28122010"],
)
def test_a_hold_out_by_date_takes_the_latest_dates_whole(spell):
    years = np.random.default_rng(0).permutation(np.repeat(np.arange(2010, 2020), 10))
    book = regression_book(100).with_columns(when=pl.Series([spell(year) for year in years]))
    config = configure("glm", holdout=0.23, holdout_by="when", features=["x"])
    held = prepare_training_set(table_of(book), config).held_out_rows(config)
    assert held.tolist() == np.flatnonzero(years >= 2018).tolist()


@pytest.mark.parametrize(
    ("years", "message"),
    [([2020] * 100, "more than one date"), ([2020, None] * 50, "row 3.* is no date")],
)
def test_a_hold_out_by_date_needs_dates(years, message):
    book = regression_book(100).with_columns(when=pl.Series(years))
    with refused(BookError, message):
        trained(book, "glm", holdout=0.2, holdout_by="when")
