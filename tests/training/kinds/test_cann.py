import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from lossdist import measures
from tests.training.fits import regression_book, small, trained
from training.data.synthetic import water_policies
from training.errors import ConfigError

FREQUENCY = {"target": "claims", "family": "poisson", "exposure": "exposure"}
UNTRAINED = {"max_epochs": 0, "balance": False}
POLICIES = water_policies(5000)


@pytest.mark.parametrize(
    ("book", "settings"), [(regression_book(500), {}), (POLICIES.frame, FREQUENCY)]
)
def test_an_untrained_cann_is_its_glm(book, settings):
    cann = trained(book, "cann", UNTRAINED, **settings).distribution(book)
    glm = trained(book, "glm", **settings).distribution(book)
    assert_allclose(cann.table, glm.table, rtol=1e-12)


def test_a_cann_finds_a_planted_interaction_and_balances():
    rng = np.random.default_rng(0)
    factors = dict(zip("abcd", rng.uniform(-1, 1, (4, 8000)), strict=True))
    true = np.exp(8 + 0.6 * factors["a"] + 1.2 * factors["b"] * factors["d"])
    book = factors | {"amount": rng.gamma(3, true / 3)}

    model = trained(book, "cann", {"hidden": [24, 24], "members": 3}, holdout=0.2)

    means = measures.mean(model.distribution(book))
    strongest = model.manifest.interactions[0]
    assert {strongest.first, strongest.second} == {"b", "d"}
    assert np.mean(np.abs(means / true - 1)) < 0.08
    assert means.sum() == pytest.approx(book["amount"].sum(), rel=1e-9)
    assert model.describe(book).components[0].shape == pytest.approx(3, rel=0.06)
    assert "blind spots" in next(
        n.message for n in model.manifest.notes if n.code == "deviance_gain"
    )


def test_a_frequency_cann_balances_over_exposure():
    book = POLICIES.frame
    rates = measures.mean(trained(book, "cann", small("cann"), **FREQUENCY).distribution(book))
    assert rates @ book["exposure"].to_numpy() == pytest.approx(book["claims"].sum(), rel=1e-9)


def test_a_users_severity_glm_is_the_start_and_is_never_clipped_to_its_range():
    book = regression_book(500).with_columns(tariff=(8.4 + 0.8 * pl.col("x")).exp())
    model = trained(book, "cann", UNTRAINED | {"glm_column": "tariff"})
    risks = {"x": [0.0, 0.0], "group": ["a", "a"], "tariff": [3000.0, 1e7]}
    assert_allclose(measures.mean(model.distribution(risks)), risks["tariff"], rtol=1e-12)


@pytest.mark.parametrize("included", [True, False])
def test_a_users_frequency_glm_meets_exposure_exactly_once(included):
    rates = measures.mean(POLICIES.truth)
    book = POLICIES.frame.with_columns(
        tariff=rates * (POLICIES.frame["exposure"].to_numpy() if included else 1)
    )
    options = UNTRAINED | {"glm_column": "tariff"}

    model = trained(book, "cann", options | {"glm_includes_exposure": included}, **FREQUENCY)

    assert_allclose(measures.mean(model.distribution(book)), rates, rtol=1e-12)
    with pytest.raises(ConfigError, match=f"glm_includes_exposure = {str(included).lower()}"):
        trained(book, "cann", options | {"glm_includes_exposure": not included}, **FREQUENCY)
