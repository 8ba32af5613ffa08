import math

import numpy as np
import pytest

from tests.training.fits import dated, trained

YEARS = np.random.default_rng(0).uniform(0, 12, 40_000)


def with_trend(years, amounts, kind="glm", options=None, **settings):
    book = {"day": dated(years), "amount": amounts}
    model = trained(book, kind, options, schema={"dates": ["day"]}, **settings)
    (trend,) = model.manifest.trends
    assert ("unidentified_trend" in model.codes()) != trend.identified
    return model, trend


def test_a_lognormal_trend_is_that_of_least_squares():
    years = YEARS[:1000]
    amounts = np.random.default_rng(1).lognormal(8, 1, 1000) * 1.05**years
    (slope, _), covariance = np.polyfit(years, np.log(amounts), 1, cov=True)

    _, trend = with_trend(years, amounts, family="lognormal")

    assert trend.projected_rate == pytest.approx(trend.rate, rel=1e-4)
    assert math.log1p(trend.rate) == pytest.approx(slope, rel=1e-3)
    assert trend.standard_error == pytest.approx(1.05 * covariance[0, 0] ** 0.5, rel=0.1)
    assert trend.identified


def test_the_error_of_a_frequency_trend_allows_for_overdispersion():
    years, rng = YEARS[:2000], np.random.default_rng(1)
    counts = rng.poisson(rng.gamma(0.5, 4, 2000))  # The mean is 2, and the variance 10.

    _, trend = with_trend(years, counts, family="poisson")

    assert trend.standard_error == pytest.approx(10**0.5 / 2 / years.std() / 2000**0.5, rel=0.2)
    assert abs(trend.rate) < 3 * trend.standard_error


def test_a_pareto_listing_hides_its_inflation():
    amounts = 1000 * (1 + np.random.default_rng(1).pareto(1.8, len(YEARS))) * 1.05**YEARS
    listed = amounts > 10_000

    _, trend = with_trend(YEARS[listed], amounts[listed], family="lognormal", truncation=10_000)

    assert not trend.identified
    assert abs(trend.rate - 0.05) < 2 * trend.standard_error


def test_a_listing_that_holds_the_mode_shows_the_ground_up_rate():
    years = YEARS[:2000]
    amounts = np.random.default_rng(1).lognormal(8, 0.6, 2000) * 1.05**years
    listed = amounts > 3000

    _, trend = with_trend(years[listed], amounts[listed], family="lognormal", truncation=3000)

    assert trend.identified
    assert abs(trend.rate - 0.05) < 2.5 * trend.standard_error < 0.025


def test_a_spline_has_a_rate_and_no_projection():
    years = YEARS[:1000]
    amounts = np.random.default_rng(1).lognormal(8, 0.3, 1000) * 1.05**years

    _, trend = with_trend(years, amounts, options={"formula": "bs(day, 4)"})

    assert trend.rate == pytest.approx(0.05, abs=0.008)
    assert trend.projected_rate is None
