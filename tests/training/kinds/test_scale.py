"""What the scale model gives the kinds that build on it."""

from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lossdist import measures
from tests.training.fits import fitted_and_exported, small, trained

NETWORKS = ["mdn", "ddr", "drn", "flow"]
RATE, TREND = 0.06, {"schema": {"dates": ["date"]}}
TAILS = [("spliced", {}), ("mdn", {"tail": True})]


def burr(scale):
    return stats.burr12(2, 1.2, scale=scale)


def layer(claims, attachment, limit):
    return claims.expect(lambda y: y - attachment, lb=attachment, ub=attachment + limit) + (
        limit * claims.sf(attachment + limit)
    )


def inflating_book():
    rng = np.random.default_rng(0)
    days = rng.integers(0, 3653, 2500)
    return {
        "date": [str(date(2010, 1, 1) + timedelta(int(day))) for day in days],
        "amount": burr(5000 * np.exp(RATE * days / 365.25)).rvs(random_state=rng),
    }


@pytest.mark.parametrize(
    ("kind", "options"),
    [*((kind, {}) for kind in NETWORKS), *TAILS, ("spliced", {"tail_threshold": 15_000.0})],
)
def test_a_trend_reaches_a_high_layer_and_goes_on_past_the_data(kind, options):
    exported = fitted_and_exported(inflating_book(), kind, small(kind, **options), **TREND)[2]
    served = exported.distribution(np.array([[2010.0], [2020.0], [2025.0], [2030.0]]))

    costs = measures.layer_cost(served, 3e4, 7e4).expected_loss.ravel()
    true = [layer(burr(5000 * np.exp(RATE * years)), 3e4, 7e4) for years in (0, 10, 15)]
    assert_allclose(np.diff(np.log(costs[:3])), np.diff(np.log(true)), rtol=0.25)
    if "tail_threshold" not in options:
        rates = np.diff(np.log(served.quantile([0.5, 0.99]))[1:], axis=0) / 5
        assert_allclose(rates, RATE, atol=0.015)


def test_a_spliced_models_coefficients_hold_its_trend():
    model = trained(inflating_book(), "spliced", **TREND)
    described = model.describe({"date": ["2015-01-01"]})

    mu, tail = model.coefficients("mu"), model.coefficients("tail_log_scale")
    assert mu["date"] == tail["date"] == pytest.approx(RATE, abs=0.015)
    assert "date" not in model.coefficients("tail_log_odds")
    rebuilt = [each["(intercept)"] + 2015 * each["date"] for each in (mu, tail)]
    assert_allclose(rebuilt, [described.components[0].mu, np.log(described.tail.scale)], atol=1e-3)


def skewed_book():
    rng = np.random.default_rng(1)
    value = rng.lognormal(13, 1.3, 2500).round()
    return {"value": value, "amount": burr(10 * value**0.5).rvs(random_state=rng)}


@pytest.mark.parametrize("kind", NETWORKS)
def test_before_the_networks_learn_anything_a_large_risks_claims_are_large(kind):
    model = trained(skewed_book(), kind, small(kind, max_epochs=0))

    values = np.array([4e4, 9e6])
    found = model.distribution({"value": values}).quantile([0.5, 0.99])
    assert_allclose(found, burr(10 * values[:, None] ** 0.5).ppf([0.5, 0.99]), rtol=0.2)


@pytest.mark.parametrize("kind", ["mdn", "ddr"])
def test_without_the_scale_the_networks_start_from_one_distribution(kind):
    model = trained(skewed_book(), kind, small(kind, max_epochs=0, scale=False))
    assert_allclose(*model.distribution({"value": [4e4, 9e6]}).quantile([0.5, 0.99]))


def test_a_risk_whose_body_lies_far_above_the_threshold_is_still_priced():
    rng = np.random.default_rng(2)
    size = np.append(rng.uniform(0, 2, 1500), 60)
    amount = np.append(rng.lognormal(7 + size[:-1], 0.8), 2e5)
    model = trained({"size": size, "amount": amount}, "spliced")

    served, tail = model.distribution({"size": [60.0]}), model.describe({"size": [60.0]}).tail
    assert_allclose(served.survival(tail.threshold), tail.probability)
