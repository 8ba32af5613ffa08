import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from lossdist.distribution import Distribution
from lossdist.errors import DistributionError, GridError
from lossdist.families.composite import PointMasses
from lossdist.families.mixture import Mixture
from lossdist.kernels import parts
from lossdist.treaty import pricing
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.portfolio import Portfolio

LOGNORMAL = Mixture("lognormal", 1)
# From GEMAct 1.3 and a Panjer recursion. Rows are aggregate deductibles.
REINSTATEMENTS = [(), (0.0,), (1.0,), (0.0, 0.0), (1.0, 1.0)]
REFERENCE = {
    0: [27.84762, 31.93604, 24.97977, 32.33235, 24.50608],
    100: [4.08842, 4.48472, 4.30857, 4.51306, 4.31935],
    200: [0.39630, 0.42464, 0.42297, 0.42624, 0.42444],
}


def priced(portfolio, layer, overdispersion=0.0, levels=()):
    moments = portfolio.moments([layer])[0]
    return pricing.price_layer(portfolio, layer, moments, overdispersion, levels)


def pareto(index, claims):
    tail = Distribution.of(parts.PARETO, np.array([[100, 100 / index, 1 / index]]))
    return Portfolio.of(tail, [claims])


def fixed(amounts, chances):
    return PointMasses(LOGNORMAL, amounts).distribution(np.array([[1, 0, 1, 0, *chances]], float))


def count_law(mean, overdispersion):
    if not overdispersion:
        return stats.poisson(mean)
    return stats.nbinom(1 / overdispersion, 1 / (1 + overdispersion * mean))


class GammaYear:
    """n gamma claims add up to a gamma, so the year's total is a series."""

    SHAPE, SCALE = 0.8, 1000.0

    def __init__(self, claims, overdispersion):
        law = count_law(claims, overdispersion)
        counts = np.arange(max(law.ppf(1e-15), 1), law.isf(1e-15) + 60)
        self.chances, self.shapes = law.pmf(counts), counts * self.SHAPE
        self.portfolio = Portfolio.of(
            Mixture("gamma", 1).distribution(np.array([[1, self.SHAPE, self.SCALE]])), [claims]
        )

    def excess(self, amount, power):
        terms = [
            math.comb(power, k)
            * (-amount) ** (power - k)
            * self.SCALE**k
            * special.poch(self.shapes, k)
            * special.gammaincc(self.shapes + k, amount / self.SCALE)
            for k in range(power + 1)
        ]
        return self.chances @ sum(terms)

    def quantile(self, level):
        if self.excess(0, 0) <= 1 - level:
            return 0.0
        return optimize.brentq(lambda x: self.excess(x, 0) - (1 - level), 0, 1e10, rtol=1e-12)


@pytest.mark.parametrize("deductible", REFERENCE)
def test_the_published_premiums_are_matched(deductible):
    premiums = [
        priced(pareto(1.2, 0.5), TreatyLayer(100, 100, deductible, reinstatements=prices))
        for prices in REINSTATEMENTS
    ]

    found = [each.recoveries.pure_premium for each in premiums]
    assert found == pytest.approx(REFERENCE[deductible], abs=6e-6)


@pytest.mark.parametrize("overdispersion", [0, 0.02])
@pytest.mark.parametrize("claims", [0.001, 0.3, 30, 100_000])
def test_figures_hold_from_rare_claims_to_a_hundred_thousand(claims, overdispersion):
    year, levels = GammaYear(claims, overdispersion), [0.75, 0.9995]
    spread = math.sqrt(year.excess(0, 2) - year.excess(0, 1) ** 2)
    start, cover = year.excess(0, 1) + 0.3 * spread + 500, 3 * spread + 2000

    layer = TreatyLayer(0, math.inf, start, cover)
    result = priced(year.portfolio, layer, overdispersion, levels)

    found, stop = result.recoveries, start + cover
    mean = year.excess(start, 1) - year.excess(stop, 1)
    square = year.excess(start, 2) - year.excess(stop, 2) - 2 * cover * year.excess(stop, 1)
    totals = np.clip([year.quantile(level) for level in levels], start, stop)
    beyond = np.array([year.excess(total, 1) - year.excess(stop, 1) for total in totals])
    assert found.expected_loss == pytest.approx(mean, rel=2e-5)
    assert abs(found.expected_loss / mean - 1) < 2 * result.errors.price + 1e-7
    assert found.std_dev == pytest.approx(math.sqrt(square - mean**2), rel=1e-4)
    assert found.attachment_probability == pytest.approx(year.excess(start, 0), rel=2e-4)
    assert found.exhaustion_probability == pytest.approx(year.excess(stop, 0), rel=2e-4)
    assert found.value_at_risk == pytest.approx(totals - start, rel=2e-4)
    tails = totals - start + beyond / (1 - np.array(levels))
    assert found.tail_value_at_risk == pytest.approx(tails, rel=2e-4)


@pytest.mark.parametrize("deductible", [300, 5000, 30_000])
def test_an_unlimited_cover_keeps_its_whole_tail_however_remote(deductible):
    year = GammaYear(2, 0)

    found = priced(year.portfolio, TreatyLayer(0, math.inf, deductible)).recoveries

    mean = year.excess(deductible, 1)
    assert found.expected_loss == pytest.approx(mean, rel=1e-4)
    assert found.std_dev == pytest.approx(math.sqrt(year.excess(deductible, 2) - mean**2), rel=1e-4)


@pytest.mark.parametrize(("claims", "limits"), [(0.001, 4), (2, 1), (2, 3), (100_000, 100_200)])
@pytest.mark.parametrize("inflation", [1, 1.1])
def test_point_masses_on_the_edges_pay_nothing_and_everything(claims, limits, inflation):
    claim = fixed((5000.0, 15_000.0), (0.5, 0.5))
    portfolio = Portfolio(
        np.array([2.0 * claims]), np.zeros(1), np.full(1, np.inf), claim.take, inflation
    )
    attachment, limit = round(5000 * inflation), round(10_000 * inflation)
    layer = TreatyLayer(attachment, limit, limits * limit, reinstatements=(0.5, 1.0))

    result = priced(portfolio, layer, levels=[0.7])

    found, law = result.recoveries, stats.poisson(claims)
    used = law.sf(limits + np.arange(3))
    assert result.expected_claims == pytest.approx(claims)
    assert found.expected_loss == pytest.approx(limit * used.sum(), rel=1e-6)
    premium = limit * used.sum() / (1 + 0.5 * used[0] + used[1])
    assert found.pure_premium == pytest.approx(premium, rel=1e-6)
    assert found.attachment_probability == pytest.approx(used[0], rel=1e-6)
    assert found.exhaustion_probability == pytest.approx(used[2], rel=1e-6)
    assert found.value_at_risk[0] == pytest.approx(limit * np.clip(law.ppf(0.7) - limits, 0, 3))


def test_a_fixed_amount_inside_the_layer_can_meet_the_aggregate_deductible_exactly():
    portfolio = Portfolio.of(fixed((1204.0,), (1.0,)), [3])

    found = priced(portfolio, TreatyLayer(0, 50_000, 2408, 3612), levels=[0.8]).recoveries

    law = stats.poisson(3)
    assert found.attachment_probability == pytest.approx(law.sf(2), rel=1e-9)
    assert found.exhaustion_probability == pytest.approx(law.sf(4), rel=1e-9)
    assert found.value_at_risk[0] == pytest.approx(1204 * (law.ppf(0.8) - 2))


def test_it_takes_two_rare_claims_to_pass_a_deductible_of_one_limit():
    found = priced(pareto(1.2, 1e-3), TreatyLayer(100, 100, 100)).recoveries

    paid = np.minimum(100 * np.random.default_rng(0).pareto(1.2, (2, 2_000_000)), 100).sum(axis=0)
    two = stats.poisson(1e-3).pmf(2)
    assert found.attachment_probability == pytest.approx(two * (paid > 100).mean(), rel=3e-3)


def test_a_cover_that_is_always_used_up_has_no_spread():
    layer = TreatyLayer(100, 100, reinstatements=(1.0, 0.5))

    found = priced(pareto(1.2, 100_000), layer, levels=[0.5]).recoveries

    assert (found.expected_loss, found.pure_premium) == pytest.approx((300, 300 / 2.5))
    assert found.std_dev < 1e-4
    assert (found.exhaustion_probability, *found.value_at_risk) == pytest.approx((1, 300))


def test_an_aggregate_limit_cuts_what_is_reinstated():
    layer = TreatyLayer(0, 100, aggregate_limit=250, reinstatements=(1.0, 0.5, 0.25))

    assert layer.cover == 250
    # A year that uses all the cover reinstates 100 at the full price, and 50 at half.
    assert layer.reinstatement_premium(lambda low, high: high - low) == 1.25


def test_an_infinite_mean_leaves_the_value_at_risk_and_limited_cover_finite():
    portfolio, rng = pareto(0.8, 2), np.random.default_rng(0)
    counts = rng.poisson(2, 1_000_000)
    years = np.repeat(np.arange(len(counts)), counts)
    totals = np.bincount(years, 100 * rng.pareto(0.8, len(years)), len(counts))

    endless = priced(portfolio, TreatyLayer(100), levels=[0.9]).recoveries
    limited = priced(portfolio, TreatyLayer(100, aggregate_limit=5000)).recoveries

    assert endless.expected_loss == endless.std_dev == endless.tail_value_at_risk[0] == math.inf
    assert endless.value_at_risk[0] == pytest.approx(np.quantile(totals, 0.9), rel=0.01)
    assert limited.expected_loss == pytest.approx(np.minimum(totals, 5000).mean(), rel=0.005)


class MixedBook:
    """Lognormal risks with a fixed settlement, each under its own policy terms."""

    def __init__(self, size, claims):
        rng = np.random.default_rng(1)
        self.mu, self.sigma = rng.normal(9, 0.7, size), rng.uniform(0.6, 1.6, size)
        self.settled, counts = rng.uniform(0, 0.3, size), rng.gamma(0.7, size=size)
        shares = np.stack([np.ones(size), self.mu, self.sigma, 1 - self.settled, self.settled], 1)
        self.portfolio = Portfolio(
            claims * counts / counts.sum(),
            rng.choice([0.0, 500, 5000], size),
            rng.choice([60_000, 100_000, np.inf], size),
            PointMasses(LOGNORMAL, (40_000.0,)).distribution(shares).take,
            1.05,
        )

    def simulated(self, layer, overdispersion, years):
        rng, book = np.random.default_rng(2), self.portfolio
        total = book.expected_claims.sum()
        counts = count_law(total, overdispersion).rvs(years, random_state=rng)
        risk = rng.choice(len(book), counts.sum(), p=book.expected_claims / total)
        claims = rng.lognormal(self.mu[risk], self.sigma[risk])
        claims[rng.random(len(risk)) < self.settled[risk]] = 40_000
        paid = np.clip(1.05 * claims - book.deductibles[risk], 0, book.policy_limits[risk])
        ceded = np.clip(paid - layer.attachment, 0, layer.limit)
        totals = np.bincount(np.repeat(np.arange(years), counts), ceded, years)
        return np.clip(totals - layer.aggregate_deductible, 0, layer.cover)


@pytest.mark.parametrize("overdispersion", [0, 0.3])
def test_a_mixed_portfolio_agrees_with_simulation(overdispersion):
    book = MixedBook(3000, claims=8)
    layer = TreatyLayer(25_000, 100_000, 30_000, reinstatements=(1.0,))

    found = priced(book.portfolio, layer, overdispersion, [0.9]).recoveries

    years = book.simulated(layer, overdispersion, 600_000)
    premium = years.mean() / (1 + np.minimum(years, layer.limit).mean() / layer.limit)
    assert found.expected_loss == pytest.approx(years.mean(), abs=3.5 * stats.sem(years))
    assert (found.std_dev, found.pure_premium) == pytest.approx((years.std(), premium), rel=5e-3)
    assert found.attachment_probability == pytest.approx((years > 0).mean(), abs=2.5e-3)
    assert found.exhaustion_probability == pytest.approx((years == 2e5).mean(), abs=1e-3)
    assert found.value_at_risk[0] == pytest.approx(np.quantile(years, 0.9), rel=0.01)
    assert found.tail_value_at_risk[0] == pytest.approx(np.sort(years)[-60_000:].mean(), rel=0.01)


@pytest.mark.parametrize("claims", [0.5, 8, 500])
def test_model_points_give_the_price_of_every_risk_within_the_error_stated(claims, monkeypatch):
    portfolio = MixedBook(3000, claims).portfolio
    layer = TreatyLayer(25_000, 100_000, 30_000 + 7000 * claims, reinstatements=(1.0,))

    quick = priced(portfolio, layer)
    monkeypatch.setattr(pricing, "MODEL_POINTS", (3000,))
    whole = priced(portfolio, layer)

    assert len(quick.model_points.risks) < len(whole.model_points.risks) == 3000
    error = abs(quick.recoveries.pure_premium / whole.recoveries.pure_premium - 1)
    assert error < min(3 * quick.errors.price, 2e-4)


def test_a_layer_that_no_claim_can_reach_costs_nothing():
    portfolio = Portfolio.of(fixed((1000.0,), (1.0,)), [5])

    found = priced(portfolio, TreatyLayer(1000, 1000, reinstatements=()), levels=[0.99]).recoveries

    assert (found.expected_loss, found.attachment_probability, *found.value_at_risk) == (0, 0, 0)


def test_a_grid_that_cannot_hold_the_answer_is_an_error(monkeypatch):
    monkeypatch.setattr(pricing, "GRID_POINTS", (2**9, 2**11))

    with pytest.raises(GridError, match="grid"):
        priced(GammaYear(100_000, 0).portfolio, TreatyLayer(0, math.inf, 8.05e7))


@pytest.mark.parametrize(
    "terms",
    [{"limit": 0}, {"share": 1.5}, {"reinstatements": (1.0,)}, {"aggregate_deductible": math.nan}],
)
def test_terms_with_no_meaning_are_refused(terms):
    with pytest.raises(DistributionError):
        TreatyLayer(100, **terms)
