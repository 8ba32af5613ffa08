"""ALAE against sums over a claim's density, where the code works from layers' moments."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from lossdist import measures
from lossdist.alae import Alae
from lossdist.distribution import Distribution
from lossdist.families.composite import PointMasses
from lossdist.families.curves import GeneralisedPareto
from lossdist.families.mixture import Mixture
from lossdist.kernels.parts import POINT_MASSES
from lossdist.policy import Payments, PolicyTerms

BOOK = Path(__file__).parents[3] / "shared" / "data" / "us_liability_alae.csv"
SETTLED, TRUTH = 20_000.0, stats.lognorm(1.5, scale=np.exp(9))
CLAIMS = PointMasses(Mixture("lognormal", 1), (SETTLED,)).distribution(
    np.array([[1.0, 9.0, 1.5, 0.9, 0.1]])
)
LAYERS = [(0, np.inf), (0, 1000), (0, 1e4), (500, 1e4), (1e4, 5e4), (1e4, 10), (9e4, np.inf)]
LAYERS += [(1e5, 5e4), (2e5, 1e4)]


def paid(treatment, fixed=3000.0, share=0.1):
    return Payments(CLAIMS, PolicyTerms(2000, 1e5, 1.05, Alae(treatment, fixed, share)))


def expected(function, kinks):
    def of_claim(y):
        return function(np.clip(1.05 * y - 2000, 0, 1e5))

    inner = np.unique((np.clip([0, 1e5, *kinks], 0, 1e5) + 2000) / 1.05)
    pieces = [integrate.quad(lambda y: of_claim(y) * TRUTH.pdf(y), *x)[0] for x in pairwise(inner)]
    return 0.9 * (sum(pieces) + function(1e5) * TRUTH.sf(inner[-1])) + 0.1 * of_claim(SETTLED)


@pytest.mark.parametrize("treatment", ["included", "pro_rata"])
def test_a_layer_costs_what_each_claim_and_its_expenses_would(treatment):
    cost = paid(treatment).layers(*np.transpose(LAYERS))
    for at, (start, width) in enumerate(LAYERS):

        def ceded(indemnity, start=start, width=width):
            if treatment == "included":
                return np.clip(1.1 * indemnity + 3000 - start, 0, width)
            return np.clip(indemnity - start, 0, width) * (1.1 + 3000 / indemnity)

        ends = np.array([start, start + width])
        kinks = [*ends, *(ends - 3000) / 1.1]
        first, second, reach = (
            expected(lambda p, f=f: f(ceded(p)) if p > 0 else 0.0, kinks)
            for f in (float, np.square, np.sign)
        )
        within = 1e-8 if treatment == "included" else 1e-5
        assert_allclose(cost.expected_loss[0, at], first, rtol=within)
        assert_allclose(cost.std_dev[0, at], np.sqrt(second - first**2), rtol=within)
        assert_allclose(cost.attachment_probability[0, at], reach, rtol=1e-8)


@pytest.mark.parametrize("treatment", ["included", "pro_rata"])
def test_the_whole_payment_and_a_tower_of_layers_hold_all_the_expenses(treatment):
    payments, whole = paid(treatment), expected(lambda p: 1.1 * p + 3000 * (p > 0), [])
    tower = payments.layers([0, 1000, 2e4], [1000, 19_000, np.inf]).expected_loss
    assert_allclose([measures.mean(payments)[0], tower.sum()], whole, rtol=1e-5)
    median = 1.1 * (1.05 * TRUTH.ppf(0.5 / 0.9) - 2000) + 3000
    assert_allclose(payments.quantile([0.01, 0.5, 0.999]), [[0, median, 113_000]])
    nothing = 0.9 * TRUTH.cdf(2000 / 1.05)
    assert_allclose(payments.cdf([-1, 0, 2999, median, 113_000]), [[0, nothing, nothing, 0.5, 1]])
    assert_allclose(measures.tail_value_at_risk(payments, 0.999), 113_000)


def test_a_policy_limit_with_its_expenses_exhausts_one_layer_and_misses_the_next():
    terms = PolicyTerms(limit=1e6, alae=Alae("included", share=0.1))
    cost = Payments(CLAIMS, terms).layers([1e5, 1.1e6], [1e6, 1e6])
    assert_allclose(cost.exhaustion_probability, [[0.9 * TRUTH.sf(1e6), 0]])
    assert cost.attachment_probability[0, 1] == 0


@pytest.mark.parametrize("treatment", ["included", "pro_rata"])
def test_an_infinite_moment_stays_infinite(treatment):
    claims = GeneralisedPareto().distribution(np.array([[100, 200, 2.0], [100, 60, 0.6]]))
    terms = PolicyTerms(alae=Alae(treatment, 50, 0.1))
    cost = Payments(claims, terms).layers([0, 500], [np.inf, np.inf])
    assert np.isposinf(cost.std_dev).all()
    assert np.isposinf(cost.expected_loss).tolist() == [[True, True], [False, False]]


def test_ilfs_with_expenses_outside_the_limit_are_bahnemanns():
    claims = Mixture("lognormal", 1).distribution(np.array([[1.0, 7.0, 2.4]]))
    payments = Payments(claims, PolicyTerms(alae=Alae("pro_rata", fixed=2200)))
    factors = measures.increased_limit_factor(payments, [1e5, 5e5, 1e6, 2e6, 5e6], 1e5)
    assert_allclose(factors[0], [1, 1.4262, 1.5812, 1.7067, 1.8248], atol=5e-5)


@pytest.mark.skipif(not BOOK.exists(), reason="The real books are not here.")
def test_how_near_a_rule_for_expenses_comes_to_each_claims_own():
    amounts, own = np.loadtxt(BOOK, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
    claims = Distribution.of(POINT_MASSES, np.c_[amounts, np.ones(len(amounts))])

    def cost(alae, rows=slice(None)):
        terms = PolicyTerms(alae=alae)
        return Payments(claims.take(rows), terms).layers(250e3, 500e3).expected_loss.mean()

    def as_observed(treatment):
        return np.mean([cost(Alae(treatment, x), slice(at, at + 1)) for at, x in enumerate(own)])

    observed = [cost(None), as_observed("pro_rata"), as_observed("included")]
    assert_allclose(observed, [5455, 6243, 7742], atol=0.51)
    share, fixed = np.polyfit(amounts, own, 1)
    rules = [(0, own.sum() / amounts.sum()), (own.mean(), 0), (fixed, share)]
    found = [[cost(Alae(each, *rule)) for each in ("pro_rata", "included")] for rule in rules]
    assert_allclose(found, [[7121, 9170], [5584, 5843], [6138, 6972]], atol=0.51)
