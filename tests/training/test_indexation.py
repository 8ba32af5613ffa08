"""Indexing claims before a fit."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from model_registry.predictor import Predictor
from riskdata.columns.counted_claims import one_row_for_each_claim
from tailquote.errors import TailquoteError
from tests.messages import refused
from tests.training.fits import table_of
from training.config import load_config
from training.dataset import read_usable_rows
from training.pipeline import train
from training.promotion.compatibility import of_amounts
from training.promotion.retrain import retrain

INDEXED = {"date": "day", "index": "10%", "as_at": "2024-01-01"}
HIGHEST = 2143.59  # 1,000 * 1.1^8, rounded up.


def listing(size=6000):
    """Lognormal (8, 1) at the start of 2024, and listed if above 1,000 in the money of the day."""
    random = np.random.default_rng(0)
    age = random.integers(1, 8 * 365, size)
    paid = random.lognormal(8, 1, size) / 1.1 ** (age / 365.25)
    day = np.datetime64("2024-01-01") - age.astype("timedelta64[D]")
    return pl.DataFrame({"day": day, "paid": paid}).filter(pl.col("paid") > 1000)


def config(**settings):
    fixed = {"target": "paid", "model": "glm", "family": "lognormal", "holdout": 0}
    return load_config(None, fixed | INDEXED | settings)


@cache
def fitted(**settings):
    return Predictor(train(table_of(listing()), config(truncation=1000, **settings)))


@pytest.mark.parametrize(("settings", "warned"), [({}, False), ({"above": 1500}, True)])
def test_an_indexed_listing_gives_the_true_curve_above_a_threshold_it_supports(settings, warned):
    model = fitted(**settings)
    manifest = model.manifest
    (component,) = manifest.family.describe(model.parameters(np.zeros((1, 1)))[0]).components

    assert (component.mu, component.sigma) == pytest.approx((8, 1), abs=0.12)
    assert manifest.family.given_above == settings.get("above", HIGHEST)
    assert manifest.as_at == date(2024, 1, 1)
    assert ("indexed_threshold" in manifest.warning_codes) is warned


def test_deductibles_and_sums_insured_move_with_their_claims():
    claims = {"day": [2020, 2021], "paid": [90, 40], "excess": [10, 20], "value": [100, 500]}
    levels = {2020: 50, 2021: 100, 2024: 150}
    settings = config(index=levels, net_of="excess", sum_insured="value")
    rows = read_usable_rows(table_of(pl.DataFrame(claims)), settings)

    assert_allclose([rows.amount, rows.truncation], [[300, 90], [30, 30]])
    assert_allclose(rows.table.numbers("value"), [300, 750])
    assert load_config(None, settings.model_dump(mode="json")) == settings


def test_a_policy_limit_is_still_seen():
    capped = table_of(listing().with_columns(pl.col("paid").clip(upper_bound=10_000)))
    rows = read_usable_rows(capped, config(truncation=1000))

    assert [each.code for each in rows.warnings] == ["unflagged_limit"]


def test_only_a_threshold_that_every_year_reaches_is_counted_above():
    def counted(above):
        settings = config(target="n", family="poisson", counts_above=above)
        return one_row_for_each_claim(table_of(listing()), settings, "paid")

    assert len(counted(HIGHEST)) == len(listing())
    with pytest.raises(TailquoteError, match="undercounted"):
        counted(1500)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"above": 1000}, "older years lack claims"),
        ({"schema": {"dates": ["day"]}}, "can't be used with --trend"),
        ({"as_at": None}, "--index needs --as-at"),
        ({"index": None, "as_at": None}, "--date needs --index"),
        ({"index": "index.csv"}, "should be a rate such as 5%, or a table"),
    ],
)
def test_settings_that_would_misprice_are_refused(settings, message):
    with refused(TailquoteError, message):
        read_usable_rows(table_of(listing()), config(**settings))


def test_the_gate_compares_no_scores_across_dates_and_shows_the_move():
    later = config(truncation=1000, as_at="2025-01-01")
    _, verdict = retrain(table_of(listing()), later, fitted())

    assert not verdict.is_better
    assert not verdict.scores
    assert "prices of 2025-01-01" in verdict.reason
    assert verdict.price_moves[0].change > 0


@pytest.mark.parametrize(
    ("index", "codes"),
    [({"2020": 50, "2024": 60, "2025": 70}, []), ({"2020": 100, "2024": 130}, ["other_index"])],
)
def test_an_extended_or_rebased_table_is_the_same_index(index, codes):
    old = fitted().manifest.model_copy(update={"config": {"index": {"2020": 100, "2024": 120}}})

    assert [each.code for each in of_amounts(old, INDEXED | {"index": index})] == codes
