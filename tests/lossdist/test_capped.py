"""Claims that can't exceed a sum insured, against SciPy."""

import numpy as np
import pytest
from scipy import integrate, stats

from lossdist import measures
from lossdist.families.composite import TOTAL_LOSS, Capped, PointMasses
from lossdist.families.mixture import Mixture
from lossdist.policy import Payments, PolicyTerms
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.portfolio import Portfolio
from lossdist.treaty.pricing import price_layer
from tests.lossdist import rebuilt
from tests.lossdist.samples import FAMILIES, draw

FAMILY = Capped(PointMasses(Mixture("lognormal", 1), (TOTAL_LOSS,)))
PARTIAL, EXTRA = stats.lognorm(1.2, scale=np.exp(7)), 0.2


def insured_for(*sums):
    return FAMILY.distribution(np.array([[1, 7, 1.2, 1 - EXTRA, EXTRA, each] for each in sums]))


def uncapped(y):
    return EXTRA + (1 - EXTRA) * PARTIAL.sf(y)


def test_a_total_loss_is_a_point_mass_at_each_risks_own_sum_insured():
    sums = np.array([1000.0, 12_000.0])
    claims = insured_for(*sums)
    means = [integrate.quad(uncapped, 0, each)[0] for each in sums]
    assert measures.mean(claims) == pytest.approx(means)
    assert np.exp(claims.log_density(sums[:, None])[:, 0]) == pytest.approx(uncapped(sums))
    assert claims.quantile(0.9)[:, 0].tolist() == sums.tolist()
    assert measures.tail_value_at_risk(claims, 0.9)[:, 0].tolist() == sums.tolist()
    cost = claims.layers([5000, 5000], [20_000, 7000])
    assert not cost.expected_loss[0].any()
    assert cost.expected_loss[1] == pytest.approx(integrate.quad(uncapped, 5000, 12_000)[0])
    assert cost.exhaustion_probability[1] == pytest.approx([0, uncapped(12_000)])
    factors = measures.increased_limit_factor(claims, [1e5, 1e6], 1000)
    assert factors[0] == pytest.approx([1, 1])


# An MBBEFD has a sum insured of its own, and is never given a second.
@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "mbbefd"])
@pytest.mark.parametrize("insured", [200.0, 1204.0, 30_000.0])
def test_a_client_can_rebuild_any_capped_family(name, insured):
    family = Capped(PointMasses(FAMILIES[name], (TOTAL_LOSS,)))
    row = np.append(draw(family.body, np.random.default_rng(0)), insured)
    claims, described = family.distribution(row[None]), family.describe(row)
    amounts = insured * np.array([0.1, 0.5, 1 - 1e-12, 1, 2])
    expected = rebuilt.survival(described, amounts)
    assert claims.survival(amounts)[0] == pytest.approx(expected)
    assert measures.mean(claims) == pytest.approx(rebuilt.layer_moment(described, 0, np.inf))
    assert described.sum_insured.total_loss_probability == pytest.approx(expected[2])
    assert "e+100" not in repr(described)


def test_inflation_raises_a_claim_no_further_than_its_sum_insured():
    claims = insured_for(400, 4000).given(lower=0).take(np.array([0, 1]))
    paid = Payments(claims, PolicyTerms(deductible=500, inflation=1.5))
    expected = integrate.quad(lambda y: uncapped(y / 1.5), 500, 4000)[0]
    assert measures.mean(paid) == pytest.approx([0, expected])
    assert paid.quantile(0.99)[:, 0].tolist() == [0, 3500]
    assert paid.survival(0.0)[0] == 0
    assert not paid.layers(3500, 1000).expected_loss.any()


@pytest.mark.parametrize("risks", [3, 2000])
def test_a_treaty_on_risks_with_sums_insured_of_their_own_matches_a_plain_fft(risks):
    sums = np.random.default_rng(0).integers(1000, 12_000, risks).astype(float)
    portfolio = Portfolio.of(insured_for(*sums), [6 / risks] * risks)
    layer = TreatyLayer(3000, 6000, aggregate_deductible=5000)
    found = price_layer(portfolio, layer, portfolio.moments([layer])[0]).recoveries

    tops = 3000.5 + np.arange(6000)
    above = 6 * uncapped(tops) * (sums[:, None] > tops).mean(axis=0)
    rates = -np.diff(above, prepend=above[0], append=0)
    year = np.fft.irfft(np.exp(np.fft.rfft(rates, 2**17) - rates.sum()))
    expected = year @ np.maximum(np.arange(2**17) - 5000, 0)
    assert found.expected_loss == pytest.approx(expected, rel=2e-4)
