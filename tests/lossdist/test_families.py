"""Every family against SciPy, mpmath and quadrature."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lossdist import measures
from lossdist.families.composite import ParetoTail, PointMasses
from lossdist.families.flow import SplineFlow
from lossdist.families.mixture import Mixture
from lossdist.families.poisson import Poisson
from lossdist.sampling import Sampler
from tests.lossdist import rebuilt
from tests.lossdist.samples import FAMILIES, draw

LOGNORMAL = Mixture("lognormal", 1)


def one(family, *row):
    return family.distribution(np.array([row], dtype=float))


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_layers_agree_with_quadrature_of_the_described_distribution(name, seed):
    family = FAMILIES[name]
    row = draw(family, np.random.default_rng(seed))
    claims, described = one(family, *row), family.describe(row)
    amounts = np.array([1, 60, 500, 1204, 9e3, 4e4, 3e5])

    assert_allclose(claims.survival(amounts)[0], rebuilt.survival(described, amounts), rtol=1e-9)
    for attachment, limit in [(0, np.inf), (400, 804), (3e3, 5e4), (3e4, np.inf)]:
        cost = measures.layer_cost(claims, attachment, limit)
        first, second = (rebuilt.layer_moment(described, attachment, limit, k) for k in (1, 2))
        assert_allclose(cost.expected_loss, first, rtol=1e-9)
        assert_allclose(cost.std_dev**2 + cost.expected_loss**2, second, rtol=1e-9)


@pytest.mark.parametrize("shape", [0, 1e-9, 0.2, 0.25, 0.5, 0.5 + 1e-10, 1, 1.6])
@pytest.mark.parametrize(
    ("attachment", "limit"), [(1e4, 1e-2), (1e4, 2e4), (9e4, 1e6), (1e4, 1e12)]
)
def test_a_pareto_tail_is_exact_at_every_shape(shape, attachment, limit):
    cost = measures.layer_cost(
        one(ParetoTail(LOGNORMAL), 1, 8, 1, 0.9, 0.1, 1e4, 5e3, shape), attachment, limit
    )

    def survival(paid):
        excess = (attachment + paid - 10_000) / 5_000
        return (mp.power(1 + shape * excess, -1 / mp.mpf(shape)) if shape else mp.exp(-excess)) / 10

    with mp.workdps(25):
        points = [0, *np.geomspace(min(limit / 2, 1e3), limit, 25)]
        first, second = mp.quad(survival, points), mp.quad(lambda x: 2 * x * survival(x), points)
    assert_allclose(cost.expected_loss, float(first), rtol=1e-9)
    assert_allclose(cost.std_dev, float(mp.sqrt(second - first**2)), rtol=1e-9)


@pytest.mark.parametrize("index", [0.3, 0.7, 0.98])
def test_a_flow_with_a_tail_layer_and_no_spline_has_the_mean_of_a_burr(index):
    sigma, shape = 0.8, index / 0.8
    burr = stats.burr12(1 / sigma, 1 / shape, scale=np.exp(8) / shape**sigma)
    assert_allclose(measures.mean(one(SplineFlow(0), 8, sigma, index)), burr.mean(), rtol=1e-9)


@pytest.mark.parametrize(
    "heavy",
    [
        lambda index: one(SplineFlow(0), 8, 1, index),
        lambda index: one(ParetoTail(LOGNORMAL), 1, 8, 1, 0.9, 0.1, 1e4, 5e3, index),
    ],
)
def test_moments_end_at_an_index_of_a_half_and_of_one_but_finite_layers_do_not(heavy):
    for index, finite in [(0.49, [1, 1]), (0.5, [1, 0]), (1, [0, 0]), (2.5, [0, 0])]:
        cost = measures.layer_cost(heavy(index), [1e5, 1e5], [np.inf, 1e7])
        figures = np.array([cost.expected_loss[0], cost.std_dev[0]])
        assert_array_equal(figures[:, 0] == np.inf, np.logical_not(finite))
        assert np.isfinite(figures[:, 1]).all()


def test_a_point_mass_holds_its_quantiles_and_counts_once_in_tvar():
    claims = one(PointMasses(LOGNORMAL, (0.0, 1000.0)), 1, 7, 1, 0.5, 0.1, 0.4)
    body = stats.lognorm(1, scale=np.exp(7))
    top = 0.5 + 0.5 * body.cdf(1000)

    assert_array_equal(claims.quantile([0.05, 0.1, top - 0.39, top - 1e-9]), [[0, 0, 1000, 1000]])
    expected = (1000 * (top - 0.5) + 0.5 * body.expect(lb=1000)) / 0.5
    assert_allclose(measures.tail_value_at_risk(claims, 0.5), expected, rtol=1e-8)
    assert_allclose(claims.log_density([0, 1000])[0], np.log([0.1, 0.4]))


def test_a_point_mass_on_an_edge_exhausts_the_layer_below_and_misses_the_one_above():
    claims = one(PointMasses(LOGNORMAL, (0.3,)), 1, -1, 1, 0.6, 0.4)
    beyond = 0.6 * stats.lognorm(1, scale=np.exp(-1)).sf(0.3)

    # 0.1 + 0.2 is a hair above 0.3.
    cost = measures.layer_cost(claims, [0.1, 0.3], [0.2, 1])

    assert_allclose(cost.exhaustion_probability[0, 0], 0.4 + beyond)
    assert_allclose(cost.attachment_probability[0, 1], beyond)


@pytest.mark.parametrize("rate", [1e-4, 0.14, 7.5, 3e4])
def test_counts_agree_with_scipy(rate):
    claims, truth = one(Poisson(), rate), stats.poisson(rate)
    levels, counts = np.array([0.01, 0.5, 0.9, 0.99999]), np.arange(40_000)

    assert_array_equal(claims.quantile(levels)[0], truth.ppf(levels))
    assert_allclose(claims.cdf([0, 2.5, rate])[0], truth.cdf([0, 2.5, rate]), rtol=1e-10)
    assert_allclose(measures.mean(claims), rate, rtol=1e-12)
    assert_allclose(claims.stop_loss(2.0), np.maximum(counts - 2, 0) @ truth.pmf(counts), rtol=1e-8)


def test_draws_follow_the_distribution_and_their_seed():
    claims = one(LOGNORMAL, 1, 8, 1.2)
    draws = Sampler(1).draw(claims, 5000)[0]

    assert stats.kstest(draws, stats.lognorm(1.2, scale=np.exp(8)).cdf).pvalue > 0.01
    assert_array_equal(Sampler(1).draw(claims, 10)[0], draws[:10])
    assert not np.isin(Sampler(2).draw(claims, 10), draws).any()
