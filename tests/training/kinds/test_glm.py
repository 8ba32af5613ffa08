import numpy as np
import polars as pl
import pytest
from glum import GeneralizedLinearRegressor
from numpy.testing import assert_allclose
from scipy import interpolate, stats

from lossdist import measures
from tests.training.fits import regression_book, trained
from training.data.synthetic import water_policies
from training.errors import ConfigError

BOOK = regression_book(2000)
COLUMNS = np.column_stack([BOOK["x"], BOOK["group"] == "b"]).astype(float)


def glum(family, columns, y, **fit):
    model = GeneralizedLinearRegressor(family=family, link="log", alpha=0, gradient_tol=1e-10)
    model.fit(columns, y, **fit)
    return [model.intercept_, *model.coef_]


def least_squares(columns, y):
    design = np.column_stack([np.ones(len(y)), columns])
    return design, np.linalg.lstsq(design, y)[0]


def test_a_weighted_gamma_glm_has_the_coefficients_that_glum_finds():
    weight = np.random.default_rng(0).uniform(0.1, 3, len(BOOK))
    found = trained(BOOK.with_columns(w=weight), "glm", weight="w").coefficients("log_mean")

    assert list(found) == ["(intercept)", "x", "group[b]"]
    expected = glum("gamma", COLUMNS, BOOK["amount"].to_numpy(), sample_weight=weight)
    assert_allclose(list(found.values()), expected, atol=1e-5)


def test_a_poisson_glm_takes_exposure_as_an_offset_and_quotes_one_unit_of_it():
    book = water_policies(6000).frame.select("occupants", "exposure", "claims")
    model = trained(book, "glm", target="claims", family="poisson", exposure="exposure")

    columns, offset = (
        book.select("occupants").to_numpy().astype(float),
        np.log(book["exposure"].to_numpy()),
    )
    intercept, slope = glum("poisson", columns, book["claims"].to_numpy(), offset=offset)
    rate = measures.mean(model.distribution({"occupants": [4]}))
    assert_allclose(rate, np.exp(intercept + 4 * slope), rtol=1e-5)


def test_a_lognormal_glm_is_least_squares_on_the_logs():
    design, expected = least_squares(COLUMNS, np.log(BOOK["amount"].to_numpy()))
    model = trained(BOOK, "glm", family="lognormal")

    assert_allclose(list(model.coefficients("mu").values()), expected, atol=1e-6)
    sigma = np.std(np.log(BOOK["amount"].to_numpy()) - design @ expected)
    assert model.describe(BOOK).components[0].sigma == pytest.approx(sigma, rel=1e-6)


def test_a_formula_gives_splines_logs_and_interactions():
    size = np.random.default_rng(1).lognormal(size=len(BOOK))
    book = BOOK.with_columns(pl.Series("sum insured", size), unused=size[::-1])
    formula = "bs(x, df=5) + log(`sum insured`)*group"
    model = trained(book, "glm", {"formula": formula}, family="lognormal")

    x, is_b = COLUMNS.T
    knots = np.pad(np.quantile(x, [0, 1 / 3, 2 / 3, 1]), 3, mode="edge")
    splines = interpolate.BSpline.design_matrix(x, knots, 3).toarray()[:, 1:]
    columns = np.column_stack([splines, np.log(size), is_b, np.log(size) * is_b])
    design, expected = least_squares(columns, np.log(BOOK["amount"].to_numpy()))
    assert_allclose(list(model.coefficients("mu").values()), expected, atol=1e-5)
    assert_allclose(model.distribution(book).quantile(0.5)[:, 0], np.exp(design @ expected), 1e-5)
    assert "unused" not in model.manifest.feature_schema.example_risk()


def test_a_column_that_others_determine_gets_no_coefficient_and_a_note():
    model = trained(BOOK.with_columns(twice=2 * pl.col("x") + 1), "glm")
    assert "twice" not in model.coefficients("log_mean")
    assert "aliased_terms" in model.codes()


def test_a_ridge_chosen_from_the_data_shrinks_noise_and_spares_signal():
    noise = np.random.default_rng(4).integers(60, size=len(BOOK)).astype(str)
    book = BOOK.with_columns(code=pl.Series(np.char.add("c", noise)))
    plain, shrunk = (
        trained(book, "glm", {"ridge": ridge}, family="lognormal").coefficients("mu")
        for ridge in (0, "auto")
    )
    spread = [np.std([v for term, v in fit.items() if "code" in term]) for fit in (plain, shrunk)]
    assert spread[1] < 0.7 * spread[0]
    assert shrunk["x"] == pytest.approx(0.8, abs=0.08)


def test_gamlss_finds_a_spread_that_depends_on_the_risk():
    rng = np.random.default_rng(5)
    x = rng.uniform(-1, 1, 5000)
    model = trained({"x": x, "amount": rng.lognormal(8 + x, np.exp(-0.2 + 0.6 * x))}, "gamlss")
    assert_allclose(list(model.coefficients("log_sigma").values()), [-0.2, 0.6], atol=0.05)


def test_a_spliced_tail_is_the_pareto_fit_to_the_excesses():
    amounts = BOOK["amount"].to_numpy()
    tail = trained({"amount": amounts}, "spliced", {"tail_threshold": 9000}).describe().tail

    shape, _, scale = stats.genpareto.fit(amounts[amounts > 9000] - 9000, floc=0)
    assert_allclose([tail.shape, tail.scale], [shape, scale], rtol=1e-3)
    assert tail.probability == pytest.approx(np.mean(amounts > 9000), rel=1e-4)


def test_a_per_risk_threshold_is_each_risks_own_quantile():
    model = trained(regression_book(6000), "spliced", {"tail_threshold": "per_risk"})
    for x, group in [(-0.8, "a"), (0.8, "b")]:
        tail = model.describe({"x": [x], "group": [group]}).tail
        truth = stats.lognorm(0.9, scale=np.exp(8 + 0.8 * x + 0.5 * (group == "b")))
        assert tail.threshold == pytest.approx(truth.ppf(0.9), rel=0.1)
        assert tail.probability == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("x + grup", "Did you mean 'group'"),
        ("amount ~ x", "right-hand side"),
        ("x - 1", "intercept"),
        ("x +", "can't be read"),
        ("log(x)", "positive values"),
        ("bs(group)", "categorical"),
        ("bs(x, df=1)", "df must be"),
        ("print('ran')", "not supported"),
    ],
)
def test_a_bad_formula_is_refused_and_never_run(formula, cause, capsys):
    with pytest.raises(ConfigError, match=cause):
        trained(BOOK, "glm", {"formula": formula})
    assert capsys.readouterr().out == ""
