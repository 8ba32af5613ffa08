"""Books on which a plain fit would give a wrong price that looks right."""

import numpy as np
import polars as pl
import pytest

from lossdist import measures
from tests.training.fits import needs_real_books, real_book, regression_book, small, trained
from training.data.synthetic import escape_of_water

BOOK = regression_book(3000)
RARE = pl.int_range(pl.len()) < 12
RARE_RISK = {"x": [0.0], "group": ["c"]}


def with_rare_level(book, **columns):
    changes = {name: pl.when(RARE).then(value).otherwise(name) for name, value in columns.items()}
    return book.with_columns(group=pl.when(RARE).then(pl.lit("c")).otherwise("group"), **changes)


def warnings_of(model):
    return {warning.code: warning.message for warning in model.manifest.warnings}


def test_a_true_model_earns_no_warning_and_reports_its_totals():
    model = trained(BOOK, "glm", family="lognormal")

    book, segments = model.manifest.balance.overall, model.manifest.balance.segments
    assert warnings_of(model) == {}
    assert book.observed == pytest.approx(BOOK["amount"].sum())
    assert book.fitted == pytest.approx(measures.mean(model.distribution(BOOK)).sum())
    group_b = next(each for each in segments if (each.factor, each.level) == ("group", "b"))
    assert group_b.observed == pytest.approx(BOOK.filter(group="b")["amount"].sum())


@needs_real_books
def test_the_gamma_glm_on_the_wisconsin_book_is_out_of_balance():
    message = warnings_of(trained(real_book("wi_property.train.csv"), "glm"))["out_of_balance"]
    assert "against 13,417" in message


def test_a_missed_curve_parts_a_segment_and_a_thin_tail_parts_a_layer():
    curved = BOOK.with_columns(amount=pl.col("amount") * (2 * pl.col("x") ** 2).exp())
    assert "x = " in warnings_of(trained(curved, "glm"))["segments_out_of_balance"]
    assert "layers_out_of_balance" in warnings_of(trained(escape_of_water(5000).frame, "glm"))


def test_a_level_with_no_claims_is_not_priced_at_nothing():
    counts = np.random.default_rng(0).poisson(0.2, len(BOOK))
    model = trained(
        with_rare_level(BOOK.with_columns(amount=counts), amount=0), "glm", family="poisson"
    )

    assert 0.05 < measures.mean(model.distribution(RARE_RISK))[0] < 0.2
    assert "group[c]" in warnings_of(model)["unbounded_effect"]


def test_a_level_of_equal_claims_keeps_a_spread():
    model = trained(with_rare_level(BOOK, amount=5000.0), "gamlss")
    assert model.describe(RARE_RISK).components[0].sigma > 0.1


def test_a_plain_nil_rate_is_not_shrunk_away():
    rng = np.random.default_rng(0)
    group = rng.choice(["a", "c"], len(BOOK), p=[0.9, 0.1])
    nil = rng.random(len(BOOK)) < np.where(group == "c", 0.94, 0.1)
    model = trained({"group": group, "amount": BOOK["amount"].to_numpy() * ~nil}, "glm")
    assert model.distribution({"group": ["c"]}).cdf(0).item() == pytest.approx(
        nil[group == "c"].mean(), abs=0.01
    )


@pytest.mark.parametrize("kind", ["mdn", "ddr", "drn", "flow"])
def test_rounded_amounts_price_as_the_unrounded_do(kind):
    amounts = np.random.default_rng(1).lognormal(8, 1.2, 3000)
    served = trained({"amount": (amounts / 500).round() * 500}, kind, small(kind)).distribution(
        None
    )

    cost = measures.layer_cost(served, 2e4, 5e4).expected_loss.item()
    assert cost == pytest.approx(np.clip(amounts - 2e4, 0, 5e4).mean(), rel=0.12)


@pytest.mark.parametrize(
    ("columns", "settings", "code"),
    [
        (
            {"c": pl.col("amount") > 1e4, "amount": pl.col("amount").clip(0, 1e4)},
            {"censored": "c"},
            "hidden_tail",
        ),
        (
            {"t": (pl.col("group") == "b") * 2000.0, "amount": pl.col("amount") + 2000},
            {"truncation": "t"},
            "thin_thresholds",
        ),
        ({"Censored": pl.col("x") > 0.5}, {}, "forgotten_flag"),
        ({"w": pl.col("amount") ** 3}, {"weight": "w"}, "few_claims"),
    ],
)
def test_what_the_data_cannot_show_is_said(columns, settings, code):
    assert code in warnings_of(
        trained(BOOK.with_columns(**columns), "glm", family="lognormal", **settings)
    )


def test_claims_piled_at_the_largest_amount_earn_a_warning_unless_they_are_flagged():
    book = regression_book(600).with_columns(pl.col("amount").clip(None, 6500))
    flagged = book.with_columns(capped=pl.col("amount") == 6500)
    assert "unflagged_limit" in trained(book, "glm").codes()
    assert "unflagged_limit" not in trained(flagged, "glm", censored="capped").codes()


@pytest.mark.parametrize("kind", ["glm", "cann"])
@pytest.mark.parametrize("settings", [{}, {"target": "claims", "family": "poisson"}])
def test_a_textbook_model_that_does_worse_than_one_flat_price_says_so(kind, settings):
    rng, target = np.random.default_rng(0), settings.get("target", "amount")
    idle = {f"f{at}": rng.choice(list("abcdefghijklmno"), 1500) for at in range(8)}
    noise = rng.poisson(0.5, 1500) if settings else rng.lognormal(7, 1.2, 1500)
    model = trained(idle | {target: noise}, kind, small(kind), holdout=0.3, **settings)
    assert "450 held-out rows this model does worse" in warnings_of(model)["worse_than_flat"]
    assert "worse_than_flat" not in warnings_of(trained(BOOK, kind, small(kind), holdout=0.3))
