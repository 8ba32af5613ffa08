"""What holds for every family, on seeded random parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lossdist import measures
from lossdist.distribution import Questions
from tests.lossdist.samples import FAMILIES, draw

RISKS = 200
LEVELS = np.array([1e-9, 1e-3, 0.1, 0.3, 0.5, 0.7, 0.9, 0.995, 1 - 1e-9])


@pytest.fixture(params=FAMILIES)
def claims(request):
    family, rng = FAMILIES[request.param], np.random.default_rng(7)
    return family.distribution(np.array([draw(family, rng) for _ in range(RISKS)]))


def test_the_quantile_is_the_smallest_amount_whose_cdf_reaches_the_level(claims):
    quantiles = claims.quantile(LEVELS)
    above, below = quantiles * (1 + 1e-10), quantiles * (1 - 1e-10) - 1e-300

    assert (claims.cdf(above) >= LEVELS * (1 - 1e-12)).all()
    assert (claims.cdf(below) <= LEVELS * (1 + 1e-12)).all()
    assert (claims.survival(above) <= (1 - LEVELS) * (1 + 1e-12)).all()
    assert (claims.survival(below) >= (1 - LEVELS) * (1 - 1e-12)).all()


def test_layers_of_a_tower_add_up_to_the_whole(claims):
    edges = np.sort(np.exp(np.random.default_rng(1).uniform(3, 15, (RISKS, 6))))
    edges = np.hstack([np.zeros((RISKS, 1)), edges, np.full((RISKS, 1), np.inf)])

    tower = measures.layer_cost(claims, edges[:, :-1], np.diff(edges))

    assert_allclose(tower.expected_loss.sum(axis=1), measures.mean(claims), rtol=1e-9)


def test_tvar_is_at_least_the_quantile_and_rises_from_the_mean(claims):
    tvar = measures.tail_value_at_risk(claims, LEVELS)

    assert (tvar >= claims.quantile(LEVELS)).all()
    # It stops rising only at a largest claim.
    has_larger = claims.survival(claims.quantile(LEVELS))[:, :-1] > 0
    assert (np.sign(np.diff(tvar)) == has_larger).all()
    assert_allclose(tvar[:, 0], measures.mean(claims), rtol=1e-8)


def test_a_layer_costs_between_its_chances_of_exhausting_and_attaching(claims):
    attachments = np.array([0, 500, 1204, 1e4, 1e5, 1e7])
    limits = np.array([500, 704, 1e-3, 1e5, 10, 1e7])

    cost = measures.layer_cost(claims, attachments, limits)

    rate = cost.expected_loss / limits
    assert (rate <= cost.attachment_probability * (1 + 1e-9) + 1e-300).all()
    assert (rate >= cost.exhaustion_probability * (1 - 1e-9) - 1e-300).all()
    assert (cost.std_dev <= limits / 2 * (1 + 1e-9)).all()


def test_a_batch_equals_its_single_risks(claims):
    tvar = measures.tail_value_at_risk(claims, LEVELS)
    spread = measures.layer_cost(claims, 5e3, 2e4).std_dev

    for risk in range(0, RISKS, 17):
        single = claims.take(np.array([risk]))
        assert_array_equal(measures.tail_value_at_risk(single, LEVELS)[0], tvar[risk])
        assert_array_equal(measures.layer_cost(single, 5e3, 2e4).std_dev[0], spread[risk])


def test_absurd_amounts_still_give_numbers(claims):
    extremes = [0, 5e-324, 1e-300, 1e150, 1e300, 1.7e308]
    cost = measures.layer_cost(claims, np.repeat(extremes, 5), np.tile(extremes[1:], 6))

    assert np.isfinite(cost.expected_loss).all()
    assert np.isfinite(cost.std_dev).all()
    assert_array_equal(claims.cdf([-np.inf, -1, 1.7e308, np.inf]), [[0, 0, 1, 1]] * RISKS)
    assert np.isfinite(claims.quantile([5e-324, 1e-300, 1 - 2**-53])).all()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_summary_is_the_measures_taken_one_by_one(name):
    rng = np.random.default_rng(0)
    claims = FAMILIES[name].distribution(np.array([draw(FAMILIES[name], rng) for _ in range(3)]))
    asked = Questions([0.2, 0.995], [0.9], [500.0, 3e4], [0.0, 1204.0], [500.0, np.inf])

    one_by_one = [
        measures.mean(claims)[:, None],
        claims.quantile(asked.levels),
        measures.tail_value_at_risk(claims, asked.tail_levels),
        claims.cdf(asked.amounts),
        *vars(claims.layers(asked.attachments, asked.limits)).values(),
    ]

    np.testing.assert_allclose(claims.summary(asked), np.hstack(one_by_one), rtol=1e-13)
