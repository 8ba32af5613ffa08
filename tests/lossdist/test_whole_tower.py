import math

import numpy as np
import pytest

from lossdist.errors import GridError
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.portfolio import Portfolio
from lossdist.treaty.whole_tower import tower_year
from tests.lossdist.test_treaty import LOGNORMAL, GammaYear, pareto, priced

LEVELS = (0.9, 0.99)
PLAIN = [TreatyLayer(200, 300), TreatyLayer(800, 2000, share=0.6)]
AGGREGATE = [
    TreatyLayer(200, 300, aggregate_deductible=250, reinstatements=(1.0, 1.0)),
    TreatyLayer(500, 1500, reinstatements=(), share=0.8),
]
WORKING = [TreatyLayer(20, 80, 1500, 1500), TreatyLayer(100, 400, aggregate_deductible=2000)]


def year_of(portfolio, layers, overdispersion=0.0, quota_share=0.0, levels=LEVELS):
    layers = [each.before_quota_share(quota_share) for each in layers]
    losses = [priced(portfolio, each, overdispersion).recoveries.expected_loss for each in layers]
    return tower_year(portfolio, layers, losses, overdispersion, levels, 1 - quota_share)


def simulated(claims, layers, overdispersion, quota_share, years):
    """Claim by claim: lognormal (4, 1.3), under a policy limit of 3,000."""
    rng = np.random.default_rng(1)
    shocks = rng.gamma(1 / overdispersion, overdispersion, years) if overdispersion else 1
    year = np.repeat(np.arange(years), rng.poisson(claims * shocks, years))
    gross = np.minimum(rng.lognormal(4, 1.3, len(year)), 3000)
    kept, ceded = gross * (1 - quota_share), 0
    for each in layers:
        total = np.bincount(year, np.clip(kept - each.attachment, 0, each.limit), years)
        ceded += each.share * np.clip(total - each.aggregate_deductible, 0, each.cover)
    return np.bincount(year, gross, years), ceded, np.bincount(year, kept, years) - ceded


@pytest.mark.parametrize(
    ("claims", "layers", "overdispersion", "quota_share", "method"),
    [
        (8, PLAIN, 0.2, 0.3, "lattice"),
        (8, AGGREGATE, 0.0, 0.0, "sampled"),
        (8, AGGREGATE, 0.3, 0.25, "sampled"),
        (90, WORKING, 0.05, 0.0, "sampled"),
    ],
)
def test_the_year_agrees_with_a_simulation(claims, layers, overdispersion, quota_share, method):
    sizes = LOGNORMAL.distribution(np.array([[1, 4, 1.3]]))
    portfolio = Portfolio(np.array([claims], float), np.zeros(1), np.array([3000.0]), sizes.take)

    year = year_of(portfolio, layers, overdispersion, quota_share)

    truths = simulated(claims, layers, overdispersion, quota_share, 8_000_000 // claims)
    assert year.net.method == method
    for found, truth in zip((year.gross, year.ceded, year.net), truths, strict=True):
        worst = [np.sort(truth)[round(level * len(truth)) :] for level in LEVELS]
        assert found.mean == pytest.approx(truth.mean(), rel=6e-3)
        assert found.value_at_risk == pytest.approx([each[0] for each in worst], rel=0.012)
        assert found.tail_value_at_risk == pytest.approx([each.mean() for each in worst], rel=0.012)


def test_a_stop_loss_leaves_what_the_gamma_series_says():
    truth = GammaYear(60, 0.1)
    layers = [TreatyLayer(0, aggregate_deductible=50_000, aggregate_limit=30_000)]

    year = year_of(truth.portfolio, layers, 0.1, levels=[0.995])

    gross = truth.quantile(0.995)
    tail = gross + truth.excess(gross, 1) / 0.005
    assert year.gross.value_at_risk == pytest.approx([gross], rel=3e-4)
    assert year.net.value_at_risk == pytest.approx([gross - 30_000], rel=5e-3)
    assert year.net.tail_value_at_risk == pytest.approx([tail - 30_000], rel=5e-3)
    assert year == year_of(truth.portfolio, layers, 0.1, levels=[0.995])


def test_sampling_keeps_a_heavy_tail():
    exact, sampled = (
        year_of(pareto(1.2, 3), [TreatyLayer(200, 800, deductible)], levels=[0.99, 0.9999]).net
        for deductible in (0, 1e-6)
    )

    assert (exact.method, sampled.method) == ("lattice", "sampled")
    assert sampled.value_at_risk == pytest.approx(exact.value_at_risk, rel=5e-3)
    assert sampled.tail_value_at_risk == pytest.approx(exact.tail_value_at_risk, rel=5e-3)


def test_an_unlimited_layer_leaves_a_finite_net_of_claims_with_no_mean():
    year = year_of(pareto(0.9, 2), [TreatyLayer(100, aggregate_deductible=1e-3)])

    assert year.gross.mean == year.ceded.tail_value_at_risk[0] == math.inf
    assert year.net.mean == pytest.approx(200, rel=1e-4)
    assert year.net.value_at_risk == pytest.approx([400, 600], rel=1e-4)  # 4 claims, and 6


def test_overlapping_layers_have_no_net():
    with pytest.raises(GridError, match="more than the whole"):
        year_of(pareto(2, 1), [TreatyLayer(100, 200), TreatyLayer(200, 200)])
