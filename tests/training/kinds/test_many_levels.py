"""Factors with many levels, through the whole pipeline. The true effects are known."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from benchmarks.layer_ranges import layer_ranges
from lossdist import measures
from tailquote.quoting.requested import Layer
from tests.training.fits import small, table_of, trained
from training.errors import ConfigError

MAKES, MODELS = 20, 400
_RNG = np.random.default_rng(0)
OF_MAKE = _RNG.normal(0, 0.4, MAKES)
OF_MODEL = OF_MAKE[np.arange(MODELS) % MAKES] + _RNG.normal(0, 0.3, MODELS)
NAMES = np.array([f"{code:04x}" for code in _RNG.permutation(16**4)[:MODELS]])


def cars(models):
    models = np.asarray(models)
    makes = [f"make {at}" for at in models % MAKES]
    return pl.DataFrame({"model": NAMES[models], "make": makes, "x": np.zeros(len(models))})


def book(rows=4000, seed=1):
    """Model 0 has a quarter of the claims, model 1 has two, and the last 20 have none."""
    rng = np.random.default_rng(seed)
    models = np.r_[[0] * (rows // 4), 1, 1, rng.integers(2, MODELS - 20, rows - rows // 4 - 2)]
    x = rng.uniform(-1, 1, rows).round(3)
    logs = 7 + 0.5 * x + OF_MODEL[models]
    counts = rng.poisson(np.exp(logs - 6))
    return cars(models).with_columns(x=x, amount=rng.lognormal(logs, 0.6), claims=counts)


@cache
def sizes(kind="auto", **options):
    quick = {"max_epochs": 5} if kind == "auto" else small(kind, **options)
    return trained(book().drop("claims"), kind, quick)


def log_errors(model, models=range(2, MODELS - 20)):
    found = np.log(measures.mean(model.distribution(cars(models))))
    errors = found - OF_MODEL[list(models)]
    return errors - errors.mean()


# Eight claims of spread 0.6, and a prior of 0.3, leave an error of 0.17. A model's own average
# would have 0.23, and its make's 0.3.
@pytest.mark.parametrize("kind", ["auto", "mdn", "ddr", "drn", "flow"])
def test_each_level_is_shrunk_by_its_credibility(kind):
    assert log_errors(sizes(kind)).std() < 0.2


@pytest.mark.parametrize("kind", ["glm", "gamlss", "cann", "spliced"])
def test_a_textbook_model_has_credibility_only_if_asked(kind):
    assert log_errors(sizes(kind, credibility=True)).std() < 0.2
    if kind == "glm":
        plain = sizes(kind)
        assert plain.manifest.feature_schema.features[0].pooled
        assert "credibility" not in plain.codes()


@pytest.mark.parametrize(("kind", "options"), [("auto", {}), ("cann", {"credibility": True})])
def test_frequencies_have_credibility_too(kind, options):
    frame, options = book().drop("amount"), small(kind, **options)
    model = trained(frame, kind, options, target="claims", family="poisson")
    assert log_errors(model).std() < 0.2


def test_a_table_with_one_row_for_each_level_keeps_their_effects():
    rng = np.random.default_rng(2)
    frame = cars(range(MODELS)).select("model", claims=rng.poisson(200 * np.exp(OF_MODEL)))
    settings = {"target": "claims", "family": "poisson", "features": ["model"]}
    found = measures.mean(trained(frame, "auto", small("auto"), **settings).distribution(frame))
    assert np.log(found / (200 * np.exp(OF_MODEL))).std() < 0.1


def test_averages_by_level_weigh_by_their_number_of_claims():
    rows = book(8000).with_columns(pl.col("amount") / (0.5 * pl.col("x")).exp(), x=pl.col("x") > 0)
    rows = rows.group_by("model", "make", "x", maintain_order=True).agg(
        pl.col("amount").mean(), n=pl.len()
    )
    model = trained(
        rows.drop("x"), "glm", {"credibility": True}, average_of="n", features=["model", "make"]
    )
    assert log_errors(model).std() < 0.17


def test_the_spread_is_that_of_a_new_claim_and_not_of_those_fitted():
    rng, model = np.random.default_rng(3), sizes()
    models = rng.integers(2, MODELS - 20, 20_000)
    ends = model.distribution(cars(models)).quantile([0.1, 0.9])
    amounts = rng.lognormal(7 + OF_MODEL[models], 0.6)
    assert ((ends[:, 0] < amounts) & (amounts < ends[:, 1])).mean() == pytest.approx(0.8, abs=0.02)


def test_what_was_found_is_said():
    (note,) = (each.message for each in sizes().manifest.notes if each.code == "credibility")
    assert "'model' has 380 levels, which nest in 'make' (20 groups)" in note


def test_an_unknown_level_that_is_let_through_gets_its_makes_price():
    predictor, new = sizes().predictor, cars(range(MODELS - 20, MODELS))
    risks = predictor.encoder.encode_table(table_of(new), "pool").matrix
    errors = np.log(measures.mean(predictor.distribution(risks))) - OF_MAKE
    assert errors.std() < 0.1 < 0.3 < OF_MAKE.std()


def test_a_level_leans_on_its_neighbours():
    rng = np.random.default_rng(4)
    places, town = rng.random((1500, 2)).round(4), rng.integers(0, 1400, 4000)
    effect = np.exp(-np.square(places - [0.3, 0.6]).sum(1) / 0.03) * 1.2
    names = [f"{code:05x}" for code in rng.permutation(16**5)[:1500]]
    towns = pl.DataFrame({"town": names, "lon": places[:, 0], "lat": places[:, 1]})
    claims = towns[town].with_columns(amount=rng.lognormal(7 + effect[town], 0.6))
    predictor = trained(claims, "glm", {"credibility": True}, features=towns.columns).predictor

    risks = predictor.encoder.encode_table(table_of(towns[1400:]), "pool").matrix
    errors = np.log(measures.mean(predictor.distribution(risks))) - effect[1400:]
    assert errors.std() < 0.07 < 0.2 < effect[1400:].std()


def test_levels_move_the_odds_of_a_nil_claim():
    rng, frame = np.random.default_rng(5), book().drop("claims")
    is_often_nil = frame["make"].is_in([f"make {at}" for at in range(1, 10)]).to_numpy()
    paid = rng.random(len(frame)) > np.where(is_often_nil, 0.5, 0.1)
    model = trained(frame.with_columns(pl.col("amount") * paid), "auto", {"max_epochs": 5})
    nil = 1 - model.distribution(frame).survival([0.0])[:, 0]
    assert_allclose([nil[is_often_nil].mean(), nil[~is_often_nil].mean()], [0.5, 0.1], atol=0.05)


def in_two_halves(rows=6000):
    rng = np.random.default_rng(7)
    codes = rng.integers(0, 60, rows)
    return rng, pl.DataFrame({"postcode": NAMES[codes]}), codes % 2 == 0


def means_of_halves(model, frame, is_even):
    means = measures.mean(model.distribution(frame))
    return [means[is_even].mean(), means[~is_even].mean()]


def test_a_deductible_that_goes_by_postcode_is_no_effect_of_postcode():
    rng, frame, is_even = in_two_halves(9000)
    claims = frame.with_columns(amount=rng.lognormal(8, 0.8, 9000), t=np.where(is_even, 3000, 100))
    claims, options = claims.filter(pl.col("amount") > pl.col("t")), {"credibility": True}
    model = trained(claims, "glm", options, truncation="t", family="lognormal")
    assert_allclose(means_of_halves(model, frame, is_even), np.exp(8 + 0.8**2 / 2), rtol=0.04)


def test_each_fixed_amount_has_its_own_odds():
    rng, frame, is_even = in_two_halves()
    amount = np.where(rng.random(6000) < 0.4, 10_000 * ~is_even, rng.lognormal(8, 0.8, 6000))
    model = trained(frame.with_columns(amount=amount), "auto", {"max_epochs": 2})
    ordinary = 0.6 * np.exp(8 + 0.8**2 / 2)
    assert_allclose(means_of_halves(model, frame, is_even), [ordinary, ordinary + 4000], rtol=0.06)


def test_a_cann_adds_levels_to_the_users_own_glm():
    frame = book().drop("amount").with_columns(own=(1 + 0.5 * pl.col("x")).exp())
    options = small("cann", credibility=True, glm_column="own")
    model = trained(frame, "cann", options, target="claims", family="poisson")
    found = measures.mean(model.distribution(cars(range(MODELS - 20)).with_columns(own=np.e)))
    assert (np.log(found) - OF_MODEL[:-20]).std() < 0.2


def test_a_make_whose_models_are_all_blank_is_priced_by_its_own_claims():
    is_blank = pl.col("make").is_in(["make 5", "make 6"])
    frame = book(2500).drop("claims").with_columns(model=pl.when(~is_blank).then("model"))
    frame = frame.with_columns(pl.col("amount") * (1 + 5 * (pl.col("make") == "make 5")))
    model, rows = trained(frame, "glm", {"credibility": True}), frame.filter(is_blank)
    ratios = rows.with_columns(expected=measures.mean(model.distribution(rows)))
    ratios = ratios.group_by("make").agg(pl.col("amount").sum() / pl.col("expected").sum())
    assert_allclose(ratios["amount"], 1, atol=0.1)


def mean_ranges(model, models):
    risks = model.predictor.encoder.encode_table(table_of(cars(models))).matrix
    low, high = layer_ranges(model.predictor, risks, [Layer(0, 1e7)])
    return low[:, 0], high[:, 0]


def test_ranges_hold_the_true_means_and_are_widest_where_claims_are_few():
    low, high = mean_ranges(sizes(), range(MODELS - 20))
    true = np.exp(7 + OF_MODEL[:-20] + 0.6**2 / 2)
    assert 0.85 < ((low < true) & (true < high)).mean() < 0.98
    assert np.log(high / low)[1] > 4 * np.log(high / low)[0]


def test_bootstrap_ranges_are_widest_where_claims_are_few():
    model = trained(book().drop("claims"), "glm", {"credibility": True}, bootstrap=19)
    low, high = mean_ranges(model, [0, 1])
    assert np.log(high / low)[1] > 3 * np.log(high / low)[0]


def test_levels_that_mean_nothing_cost_nothing():
    rng, frame = np.random.default_rng(6), book().drop("claims")
    frame = frame.with_columns(amount=rng.lognormal(7 + 0.5 * frame["x"].to_numpy(), 0.6))
    model = trained(frame, "auto", {"max_epochs": 5})
    assert np.ptp(measures.mean(model.distribution(cars(range(MODELS - 20))))) == 0


def test_max_levels_still_pools_the_rest():
    model = trained(book().drop("claims"), "auto", {"max_epochs": 5}, schema={"max_levels": 60})
    feature = model.manifest.feature_schema.features[0]
    assert (len(feature.levels), len(feature.pooled)) == (60, 320)
    pooled = pl.DataFrame({"model": feature.pooled}).with_columns(make=pl.lit("make 3"), x=0.0)
    assert np.ptp(measures.mean(model.distribution(pooled))) == 0


def test_a_formula_can_name_such_a_factor_only_alone():
    frame, options = book().drop("claims"), {"credibility": True, "formula": "model + make + x"}
    model = trained(frame, "glm", options)
    assert model.coefficients("log_mean")["x"] == pytest.approx(0.5, abs=0.05)
    assert log_errors(model).std() < 0.2
    with pytest.raises(ConfigError, match="can name it only as a plain term"):
        trained(frame, "glm", options | {"formula": "x + model:x"})
