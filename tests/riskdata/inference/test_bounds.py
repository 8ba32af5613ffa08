import numpy as np
import pytest

from riskdata.inference.bounds import bound_warnings
from riskdata.schema import NumericFeature, Schema

SCHEMA = Schema(features=(NumericFeature(name="value", minimum=0, maximum=1e9, median=1),))


def warns(ratios, censored_from=np.inf):
    values = np.random.default_rng(1).lognormal(11, 1, len(ratios))
    return bool(
        list(bound_warnings(SCHEMA, values[:, None], ratios * values, ratios >= censored_from))
    )


def test_claims_that_crowd_a_factor_or_reach_it_are_bounded():
    rng = np.random.default_rng(0)
    assert warns(rng.beta(0.5, 1.2, 500))
    assert warns(np.r_[rng.beta(0.5, 20, 500), 1, 1, 1])
    assert not warns(np.r_[rng.beta(0.5, 1.2, 500), 1.2])


def test_a_policy_limit_at_which_claims_are_censored_is_no_bound():
    ratios = np.minimum(np.random.default_rng(0).uniform(0, 1.1, 500), 1)
    assert warns(ratios)
    assert not warns(ratios, censored_from=1)


@pytest.mark.parametrize("rows", [50, 3000])
def test_a_factor_that_is_merely_larger_than_every_claim_is_no_bound(rows):
    rng = np.random.default_rng(0)
    for largest in (0.001, 0.3, 0.9):
        for _ in range(20):
            ratios = rng.lognormal(0, 1.2, rows)
            assert not warns(ratios * largest / ratios.max())
