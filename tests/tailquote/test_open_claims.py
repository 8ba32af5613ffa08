"""Open claims through Python: the warnings, the fits, the burning cost and the gate."""

import numpy as np
import polars as pl
import pytest

import tailquote
from benchmarks import moving_books
from benchmarks.moving_books import AGES, LAST_YEAR, history
from model_registry.predictor import Predictor
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.row_checks import find_row_faults
from riskdata.inference.suggestion import suggest_training
from tests.training.fits import configure, table_of
from training.dataset import prepare_training_set
from training.pipeline import train
from training.promotion.retrain import retrain

pytestmark = pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")

ROWS = {"claim_id": "claim", "valued": "valued"}
DEVELOPED = ROWS | {"date": "loss_date", "open": "status", "develop": True}
GLM = {"target": "incurred", "model": "glm", "family": "lognormal", "holdout": 0}
YEARS = pl.DataFrame({"year": LAST_YEAR - np.arange(AGES), "premium": 1e7})


def extract(seed=0):
    """Lognormal (9, 1) claims with no inflation. Open ones are reserved at two thirds."""
    rng = np.random.default_rng(seed)
    days = rng.integers(6 * 365, size=4_000)
    is_open = rng.random(4_000) < 0.9 * (days / (6 * 365)) ** 4
    return pl.DataFrame(
        {
            "loss_date": np.datetime64("2020-01-01") + days,
            "status": np.where(is_open, "Open", "Closed"),
            "x": is_open,
            "incurred": rng.lognormal(9, 1, 4_000) * np.where(is_open, 2 / 3, 1),
        }
    )


def found(frame, **settings):
    faults = find_row_faults(table_of(frame), DataSettings(target="incurred", **settings))
    return {each.code: each for each in faults}


def test_every_price_warns_of_open_claims_with_their_share(registry):
    claims = extract().drop("x")
    share = claims.filter(status="Open")["incurred"].sum() / claims["incurred"].sum()
    model = tailquote.train(claims, name="m", trend="loss_date", **GLM)
    assert [each.name for each in model.manifest.feature_schema.features] == ["loss_date"]
    quoted = model.quote({"loss_date": "2025-01-01"}).row(0, named=True)
    assert quoted["basis"] == "reported"
    assert f"They hold {share:.0%} of the cost" in quoted["warnings"]
    assert "undeveloped_trend" in quoted["warnings"]


def test_true_factors_give_the_true_mean_and_no_trend(registry):
    own = {"open": "status", "development": 1.5, "trend": "loss_date", "features": []}
    model = tailquote.train(extract(), name="m", **own, **GLM)
    quoted = model.quote({"loss_date": "2025-06-01"}).row(0, named=True)
    assert (quoted["basis"], quoted["warnings"]) == ("developed", None)
    assert quoted["mean"] == pytest.approx(np.exp(9.5), rel=0.06)
    assert abs(model.manifest.trends[0].rate) < 0.02


def test_censoring_on_a_status_is_warned_of_whatever_its_name():
    assert "censored_status" in found(extract(), censored="x")
    assert "censored_status" in found(extract().drop("status"), censored="x")
    capped = extract().select("loss_date", incurred=pl.col("incurred").clip(0, 4e4))
    assert not found(capped.with_columns(x=pl.col("incurred") == 4e4), censored="x")


def test_a_history_warns_only_while_it_still_moves():
    rows = history(moving_books.swinging, 2_000, 0)[0].drop("status")
    assert 0.05 < found(rows, **ROWS)["open_claims"].share < 0.5
    settled = rows.with_columns(incurred=pl.col("incurred").last().over("claim"))
    assert not found(settled, **ROWS)
    assert not found(extract().drop("x").with_columns(status=pl.lit("Closed")))


def test_a_history_is_suggested_developed_and_its_status_is_no_factor():
    suggestion = suggest_training(table_of(history(moving_books.ample, 1_000, 0)[0]))
    assert suggestion.settings.items() >= DEVELOPED.items()
    assert suggestion.factors == ()


def test_a_listing_is_priced_at_its_final_costs_by_burn_and_by_a_model(registry):
    rows, _, final = history(moving_books.late, 40_000, 5, above=50_000)
    paid = np.clip(final - 80_000, 0, 120_000)
    layer, true = tailquote.Layer(80_000, 120_000), paid.sum() / AGES
    error = np.sqrt(np.square(paid).sum()) / AGES
    terms = {"amount": "incurred", "layers": layer, "threshold": 50_000}
    burnt = tailquote.burn(rows, years=YEARS, **terms, **DEVELOPED)
    assert burnt.layers[0].expected_loss == pytest.approx(true, abs=error)
    assert burnt.count.expected_claims == pytest.approx((final > 50_000).sum() / AGES, rel=0.04)

    model = tailquote.train(
        rows, target="incurred", name="m", truncation=50_000, holdout=0, **DEVELOPED
    )
    each = model.quote(layers=layer)["layer_120000_xs_80000_expected_loss"][0]
    assert each * burnt.count.expected_claims == pytest.approx(true, abs=2 * error)
    assert "Back-test" in model.report().html

    reported = tailquote.burn(rows, years=YEARS, **terms, **ROWS, date="loss_date")
    assert reported.layers[0].expected_loss < true - 3 * error
    assert "open_claims" in [each.code for each in reported.warnings]

    both = tailquote.burn(rows, years=YEARS.with_columns(development=2), **terms, **DEVELOPED)
    assert (both.layers, both.count) == (burnt.layers, burnt.count)
    assert "unused_development" in [each.code for each in both.warnings]


def test_no_developed_year_passes_the_layers_cover():
    rows = history(moving_books.stepping, 10_000, 0, above=50_000)[0]
    layer = "20k xs 60k; reinstatements 100%"
    burnt = tailquote.burn(rows, amount="incurred", years=YEARS, layers=layer, **DEVELOPED)
    assert max(each.loss for each in burnt.layers[0].years) == pytest.approx(40_000)


def test_a_frequency_counts_the_claims_still_to_be_reported(registry):
    rows = history(moving_books.late, 4_000, 0)[0]
    rows = rows.with_columns(policy=pl.col("claim").str.slice(1).cast(int) % 500)
    join = {"policies": pl.DataFrame({"policy": range(500)}), "key": "policy", "features": []}
    counts = GLM | {"target": "n", "family": "poisson"}
    plain = tailquote.train(rows, name="plain", **join, **counts, **ROWS)
    model = tailquote.train(rows, name="m", **join, **counts, **DEVELOPED)
    assert "open_claims" in plain.manifest.warning_codes
    assert plain.quote()["mean"][0] < 7.75
    assert model.quote()["mean"][0] == pytest.approx(4_000 / 500, rel=0.015)


def test_the_error_in_the_development_widens_the_claims_that_are_fitted():
    rows = history(moving_books.token, 3_000, 0)[0].filter(pl.col("loss_date").dt.year() > 2021)
    book = prepare_training_set(table_of(rows), configure("glm", target="incurred", **DEVELOPED))
    assert book.claims.widening > 1.1


def test_evaluate_develops_new_claims_as_training_did(registry):
    rows = history(moving_books.ample, 3_000, 0)[0]
    model = tailquote.train(rows, name="m", **GLM | {"family": "gamma"}, **DEVELOPED)
    total = tailquote.evaluate(model, rows).balance.overall
    assert total.observed == pytest.approx(total.fitted, rel=1e-3)
    final = pl.DataFrame({"incurred": np.arange(1.0, 101)})
    assert tailquote.evaluate(model, final, claim_id=None, open=None).rows == 100


def test_the_gate_knows_old_claims_that_have_moved_and_compares_only_one_basis():
    rows = history(moving_books.swinging, 5_000, 0)[0]
    before = table_of(rows.filter(pl.col("valued") < str(LAST_YEAR)))
    config, plain = (configure("glm", **GLM, **own) for own in (DEVELOPED, ROWS))
    verdict = retrain(table_of(rows), config, Predictor(train(before, config)))[1]
    latest = rows.filter(pl.col("loss_date").dt.year() == LAST_YEAR)
    assert (verdict.is_better, verdict.new_rows) == (True, len(latest))

    verdict = retrain(table_of(rows), config, Predictor(train(before, plain)))[1]
    assert ([each.code for each in verdict.incompatibilities], verdict.scores) == (
        ["other_basis"],
        (),
    )
