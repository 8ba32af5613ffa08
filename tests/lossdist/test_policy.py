from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from lossdist import measures
from lossdist.errors import DistributionError
from lossdist.families.composite import ParetoTail
from lossdist.families.mixture import Mixture
from lossdist.policy import Payments, PolicyTerms

CLAIMS = Mixture("lognormal", 1).distribution(np.array([[1.0, 9.0, 1.2]]))
TRUTH = stats.lognorm(1.2, scale=np.exp(9))
PAID = Payments(CLAIMS, PolicyTerms(deductible=2000, limit=50_000, inflation=1.1))


def payment(claim):
    return np.clip(1.1 * claim - 2000, 0, 50_000)


def expected(function):
    """Over the claim's density, where the code works from its survival."""
    edges = np.array([0, 2e3, 12e3, 32e3, 42e3, 52e3, np.inf]) / 1.1
    pieces = pairwise(edges)
    return sum(
        integrate.quad(lambda y: function(payment(y)) * TRUTH.pdf(y), *piece)[0] for piece in pieces
    )


@pytest.mark.parametrize(
    ("attachment", "limit"), [(0, np.inf), (1e4, 2e4), (4e4, 1e4), (4e4, 3e4), (5e4, 1e4)]
)
def test_a_layer_applies_after_inflation_the_deductible_and_the_limit(attachment, limit):
    def ceded(paid):
        return np.clip(paid - attachment, 0, limit)

    cost, first = measures.layer_cost(PAID, attachment, limit), expected(ceded)

    assert_allclose(cost.expected_loss, first, rtol=1e-7)
    assert_allclose(cost.std_dev**2, expected(lambda paid: (ceded(paid) - first) ** 2), rtol=1e-7)
    assert_allclose(
        cost.attachment_probability, expected(lambda paid: paid > attachment), rtol=1e-7
    )
    assert_allclose(
        cost.exhaustion_probability, expected(lambda paid: ceded(paid) == limit), rtol=1e-7
    )


def test_payments_pile_up_at_nothing_and_at_the_limit():
    levels = np.array([0.05, 0.6, 0.99])
    assert_allclose(PAID.quantile(levels)[0], payment(TRUTH.ppf(levels)))
    assert_allclose(
        PAID.cdf([-1, 0, 9000, 50_000])[0], [0, TRUTH.cdf(2000 / 1.1), TRUTH.cdf(1e4), 1]
    )
    assert_allclose(
        measures.tail_value_at_risk(PAID, [0.05, 0.99])[0], [expected(float) / 0.95, 50_000], 1e-7
    )


def test_a_policy_limit_makes_an_infinite_mean_finite():
    heavy = ParetoTail(Mixture("lognormal", 1)).distribution(
        np.array([[1, 8, 1, 0.9, 0.1, 1e4, 5e3, 1.3]])
    )
    assert np.isfinite(measures.mean(Payments(heavy, PolicyTerms(limit=1e6)))).all()


def test_each_risk_may_have_its_own_terms():
    both = PolicyTerms(np.array([[2000.0], [0.0]]), np.array([[50_000.0], [np.inf]]), 1.1)
    means = measures.mean(Payments(CLAIMS.take(np.array([0, 0])), both))
    assert_allclose(means, [expected(float), 1.1 * TRUTH.mean()], rtol=1e-7)
    assert_array_equal(both.ground_up([6e4], [1e4])[1] == 0, [[True], [False]])


@pytest.mark.parametrize("terms", [{"deductible": -1}, {"limit": 0}, {"inflation": 0}])
def test_meaningless_terms_are_refused(terms):
    with pytest.raises(DistributionError, match="got"):
        PolicyTerms(**terms)
