import numpy as np
import pytest
from scipy import stats

from model_registry.manifest import Balance, Segment
from tests.training.validation.test_tail_figures import claims_of, lognormals
from training.metrics.balance import balance_warnings, check_layers
from training.metrics.layers import LayerCosts, Tower

BALANCED = Balance(overall=Segment(rows=1, observed=1, fitted=1, standard_error=1, parts=False))


def test_a_layer_is_flagged_for_two_claims_that_the_model_all_but_ruled_out():
    amount = np.append(stats.lognorm.ppf(np.linspace(0.002, 0.998, 2000), 1), [900, 1500])

    layers = check_layers(lognormals(np.zeros(len(amount))), claims_of(amount))[0]

    assert [layer.parts for layer in layers] == [False] * (len(layers) - 1) + [True]
    assert layers[-1].claims == 2
    assert [each.code for each in balance_warnings(BALANCED, layers)] == ["layers_out_of_balance"]


def test_the_true_model_is_seldom_flagged():
    rng, served = np.random.default_rng(0), lognormals(np.zeros(200), 1.5)
    books = (claims_of(rng.lognormal(0, 1.5, 200)) for _ in range(200))
    assert sum(any(x.parts for x in check_layers(served, book)[0]) for book in books) <= 6


@pytest.mark.parametrize("largest", [1.0, 22.0, 28.0])
def test_the_chance_of_a_layers_cost_is_near_that_in_a_simulation(largest):
    claims = claims_of(np.append(np.ones(99), largest))
    tower = Tower(np.array([20.0]), np.array([30.0]))
    totals = np.clip(np.random.default_rng(0).lognormal(0, 1, (20_000, 100)) - 20, 0, 30).sum(1)
    cost = max(largest - 20, 0)

    costs = LayerCosts.of(lognormals(np.zeros(100)), claims, tower)

    expected = min(np.mean(totals >= cost), np.mean(totals <= cost))
    assert costs.chance(0, claims.weight, reached=cost > 0) == pytest.approx(expected, rel=0.25)
