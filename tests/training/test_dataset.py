import numpy as np
import polars as pl
import pytest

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
        ({"amount": [-1.0] * 160}, {}, "too few rows: 40 usable"),
        ({"amount": [1.0, 2.0] * 100}, {}, "--family poisson"),
        (
            {"amount": [1.0] * 200, "other": [0.0]},
            {"family": "poisson", "exposure": "other"},
            "row 2",
        ),
    ],
)
def test_claims_that_cannot_be_true_or_fitted_are_refused(cells, settings, cause):
    with pytest.raises(BookError, match=cause):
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
