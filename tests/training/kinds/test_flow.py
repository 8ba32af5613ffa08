import numpy as np
import polars as pl
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats

from lossdist import measures
from tests.training.fits import fitted_and_exported, regression_book, small, trained
from tests.training.kinds.test_conformance import LIMITED, truth, with_random_limits


def pareto(index, rows=10_000, seed=0):
    return {"amount": 1000 * (1 + np.random.default_rng(seed).pareto(index, rows))}


def test_a_flow_with_no_spline_and_no_tail_is_a_lognormal():
    model = trained(regression_book(4000), "flow", small("flow", bins=0, tail_index="none"))
    risk, amounts = {"x": [0.5], "group": ["b"]}, np.geomspace(10, 1e7, 30)

    flow = model.describe(risk).flow
    lognormal = stats.lognorm(flow.sigma, scale=np.exp(flow.mu))
    assert_allclose(model.distribution(risk).survival(amounts)[0], lognormal.sf(amounts), 1e-10)
    assert_allclose(measures.mean(model.distribution(risk)), lognormal.mean(), 1e-9)
    assert_allclose([flow.mu, flow.sigma], [8.9, 0.9], atol=0.12)


@pytest.mark.parametrize("tail_index", ["hill", "trained"])
@pytest.mark.parametrize("seed", [0, 1])
def test_on_pareto_claims_the_served_tail_has_the_true_slope_and_a_finite_mean(tail_index, seed):
    model = trained(pareto(1.5, seed=seed), "flow", small("flow", tail_index=tail_index))
    served = model.distribution(None)

    amounts = np.array([1e4, 1e6, 1e8, 1e10])
    slopes = np.diff(np.log(served.survival(amounts)[0])) / np.diff(np.log(amounts))
    assert_allclose(slopes, -1.5, rtol=0.15)
    assert_allclose(measures.mean(served), 3000, rtol=0.15)


@pytest.mark.parametrize("kind", ["flow", "spliced"])
def test_claims_with_no_mean_get_none_and_a_warning_but_their_layers_are_priced(kind):
    model = trained(pareto(0.8), kind, small(kind))
    served = model.distribution(None)

    assert measures.mean(served)[0] == np.inf
    assert "infinite_mean" in model.codes()
    expected = 1000**0.8 * (1e5**0.2 - 2e4**0.2) / 0.2
    assert_allclose(measures.layer_cost(served, 2e4, 8e4).expected_loss, expected, rtol=0.1)


def test_hills_estimate_allows_for_censoring():
    amounts = pareto(1.5)["amount"]
    book = {"amount": np.minimum(amounts, 2e4), "capped": amounts >= 2e4}
    model = trained(book, "flow", small("flow", tail_index="hill", max_epochs=0), censored="capped")
    assert model.describe().flow.tail_index == pytest.approx(2 / 3, rel=0.15)


def test_the_served_flow_fits_truncated_claims_as_well_as_its_members_do():
    """Members can drift apart below a deductible. The mean of their outputs then fits badly."""
    rng = np.random.default_rng(11)
    group = rng.choice(["a", "b"], 9000)
    amount = truth("lognormal", group == "b").rvs(random_state=rng)
    book = with_random_limits(pl.DataFrame({"group": group, "amount": amount}), rng)
    claims, fitted, _ = fitted_and_exported(book, "flow", small("flow"), seed=5, **LIMITED)
    (model,) = fitted.models
    batch = model.batch(claims)

    with torch.no_grad():
        outputs = model.member_outputs(batch)
        *members, served = (
            (batch.weight * model.head.law(each).log_likelihood(batch)).mean()
            for each in (*outputs, outputs.mean(0))
        )
    assert served > np.mean(members) - 0.002
