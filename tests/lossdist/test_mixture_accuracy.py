import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from lossdist import measures
from tests.lossdist.exact import ExactMixture

MIXTURES = {
    "lognormal": ExactMixture("lognormal", ((1, 9.0, 1.3),)),
    "three modes": ExactMixture("lognormal", ((0.6, 8, 0.4), (0.3, 9.2, 0.7), (0.1, 11, 1.1))),
    "wide": ExactMixture("lognormal", ((0.999, 7.0, 1.0), (0.001, 9.0, 3.5))),
    "spike": ExactMixture("lognormal", ((1, 7.1, 0.002),)),
    "spike in a body": ExactMixture("lognormal", ((0.4, 7.1, 0.001), (0.6, 7.0, 1.2))),
    "gamma": ExactMixture("gamma", ((1, 2.0, 1500.0),)),
    "gamma of small shape": ExactMixture("gamma", ((1, 0.15, 9e4),)),
    "gamma of large shape": ExactMixture("gamma", ((1, 2500.0, 0.5),)),
    "gammas": ExactMixture("gamma", ((0.7, 3.3, 400), (0.25, 0.8, 2e4), (0.05, 40.5, 3e3))),
}


@pytest.fixture(params=MIXTURES)
def exact(request):
    return MIXTURES[request.param]


def close(expected):
    return pytest.approx(float(expected), rel=1e-9, abs=1e-300)


def test_mean_is_exact(exact):
    assert measures.mean(exact.served())[0] == close(exact.limited_moment(1, mp.inf))


@pytest.mark.parametrize("level", [1e-9, 0.01, 0.45, 0.995, 1 - 1e-6, 1 - 1e-9])
def test_quantile_cdf_and_tvar_are_exact(exact, level):
    claims, tail = exact.served(), 1 - mp.mpf(level)
    quantile = exact.exceeded_with(tail)
    amount = float(quantile)

    assert claims.quantile(level)[0, 0] == close(quantile)
    assert claims.cdf(amount)[0, 0] == close(1 - exact.survival(amount))
    assert claims.survival(amount)[0, 0] == close(exact.survival(amount))
    assert measures.tail_value_at_risk(claims, level)[0, 0] == close(
        exact.moment_above(1, quantile) / tail
    )


@pytest.mark.parametrize("reached", [1 - 1e-12, 0.9, 0.5, 1e-3, 1e-8, 1e-12])
def test_layers_are_exact_however_remote_or_thin(exact, reached):
    attachment = float(exact.exceeded_with(reached))
    limits = attachment * np.array([1e-7, 1e-4, 1e-2, 0.1, 0.3, 4, 1e3, np.inf])

    cost = measures.layer_cost(exact.served(), [attachment] * len(limits), limits)

    for j, limit in enumerate(limits):
        with mp.workdps(200):
            expected, std_dev = exact.layer(attachment, limit)
        exhausted = exact.survival(attachment + limit) if limit < np.inf else 0
        assert cost.expected_loss[0, j] == close(expected)
        assert cost.std_dev[0, j] == close(std_dev)
        assert cost.attachment_probability[0, j] == close(exact.survival(attachment))
        assert cost.exhaustion_probability[0, j] == close(exhausted)


def test_limited_means_and_their_factors_are_exact(exact):
    limits = [1e-3, 1e3, 1e5, 1e9]
    expected = np.array([exact.limited_moment(1, mp.mpf(u)) for u in limits], dtype=float)

    limited = measures.limited_expected_value(exact.served(), limits)
    factors = measures.increased_limit_factor(exact.served(), limits, basic_limit=1e3)

    np.testing.assert_allclose(limited[0], expected, rtol=1e-9)
    np.testing.assert_allclose(factors[0], expected / expected[1], rtol=1e-9)


def test_log_density_stays_finite_where_the_density_underflows():
    amounts = [1e-3, 900.0, 5e7]
    claims = MIXTURES["gamma"].served()
    np.testing.assert_allclose(
        claims.log_density(amounts)[0], stats.gamma(2, scale=1500).logpdf(amounts), rtol=1e-12
    )
