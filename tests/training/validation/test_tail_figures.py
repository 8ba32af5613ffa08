import numpy as np
import pytest
from scipy import stats

from lossdist.families.mixture import Mixture
from training.data.claims import Claims
from training.validation.tail_estimators import Exceedances
from training.validation.tail_figures import tail_figures


def claims_of(amount, weight=1.0, limit=np.inf, truncation=0.0):
    ones = np.ones(len(amount))
    capped = np.minimum(amount, limit)
    return Claims(ones[:, None], capped, weight * ones, ones, amount >= limit, truncation * ones)


def lognormals(mu, sigma=1.0):
    ones = np.ones(len(mu))
    return Mixture("lognormal", 1).distribution(np.column_stack([ones, mu, sigma * ones]))


def limited_and_truncated(amount, rng, limits, thresholds):
    limit, truncation = (rng.choice(each, len(amount)) for each in (limits, thresholds))
    return claims_of(amount, 1.0, limit, truncation), amount > truncation


def test_complete_claims_give_the_textbook_estimates():
    amount = 10 + stats.genpareto.rvs(0.4, scale=5, size=2000, random_state=0)
    above = Exceedances.of(claims_of(amount)).above(10)
    shape = stats.genpareto.fit(amount - 10, floc=0)[0]

    assert above.alpha() == pytest.approx(stats.pareto.fit(amount, floc=0, fscale=10)[0])
    assert above.mean_excess() == pytest.approx(amount.mean() - 10)
    assert above.shape()[0] == pytest.approx(shape, abs=1e-3)
    assert above.shape()[1] == pytest.approx((1 + shape) ** 2 / 2000, rel=0.15)


def test_a_weight_counts_as_repeated_claims():
    rng = np.random.default_rng(0)
    amount, weight = 1 + rng.pareto(2, 200), rng.integers(1, 4, 200)
    weighted, repeated = (
        Exceedances.of(each).above(1.1)
        for each in (claims_of(amount, weight), claims_of(amount.repeat(weight)))
    )
    for estimate in (Exceedances.alpha, Exceedances.mean_excess, Exceedances.shape):
        assert estimate(weighted) == pytest.approx(estimate(repeated))


def test_limits_and_thresholds_do_not_bias_the_estimates():
    rng = np.random.default_rng(0)
    claims, seen = limited_and_truncated(1 + rng.pareto(3, 100_000), rng, [2.5, 1e9], [1, 1, 2])
    above = Exceedances.of(claims.take(seen)).above(1.2)

    assert above.alpha() == pytest.approx(3, rel=0.02)
    assert above.mean_excess() == pytest.approx(1.2 / (3 - 1), rel=0.03)
    assert above.shape()[0] == pytest.approx(1 / 3, abs=0.03)


def test_the_true_model_matches_its_claims_and_a_thin_one_does_not():
    rng = np.random.default_rng(0)
    mu = rng.normal(8, 0.7, 40_000)
    claims, seen = limited_and_truncated(rng.lognormal(mu), rng, [2e4, 1e9], [0, 0, 9000])
    claims, mu = claims.take(seen), mu[seen]

    true, thin = (
        tail_figures(lognormals(mu, sigma).given(claims.truncation), claims, 0.0)
        for sigma in (1.0, 0.6)
    )

    for point, other in zip(true.listed[:3], thin.listed, strict=False):
        assert point.alpha.fitted == pytest.approx(point.alpha.observed, rel=0.04)
        assert point.mean_excess.fitted == pytest.approx(point.mean_excess.observed, rel=0.06)
        assert point.shape.fitted == pytest.approx(point.shape.observed, abs=0.06)
        assert other.alpha.fitted > other.alpha.high


def test_the_range_of_a_listings_alpha_is_the_exact_one():
    amount = 100 * (1 + np.random.default_rng(0).pareto(2, 20))
    served = lognormals(np.full(20, 4.0)).given(100)

    found = tail_figures(served, claims_of(amount, truncation=100), 0.0)

    alpha, law = found.listed[0].alpha, stats.lognorm(1, scale=np.exp(4))
    ends = stats.chi2.ppf([0.05, 0.95], 40) / (2 * np.log(amount / 100).sum())
    assert (alpha.low, alpha.high) == pytest.approx(ends)
    beyond = np.log10(law.sf(amount.max()) / law.sf(10 * amount.max()))
    assert found.alpha_beyond == pytest.approx(beyond)


@pytest.mark.parametrize("bound", [0.3, 2.0])
def test_a_model_with_an_upper_bound_has_no_alpha_beyond_it(bound):
    amount = np.random.default_rng(0).lognormal(0, 1, 300)
    served = lognormals(np.zeros(300)).given(upper=bound * amount.max())

    found = tail_figures(served, claims_of(amount), 0.5)

    assert (found.alpha_beyond, found.ultimate_alpha) == (None, None)


def test_claims_that_are_all_alike_have_no_tail():
    assert tail_figures(lognormals(np.zeros(50)), claims_of(np.ones(50)), 0.0) is None
