import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats

from lossdist import measures
from tests.training.fits import small, trained
from training.data.synthetic import escape_of_water
from training.kinds.histogram import HistogramObjective, HistogramOptions
from training.laws.batch import Batch
from training.laws.histogram import HistogramLaw
from training.laws.mixture import MixtureLaw

BOOK = escape_of_water(4000).frame
RISKS = BOOK.head(20)
# Without a formula, a drn's baseline takes the logarithm of a skewed factor.
LINEAR = {"formula": "."}


def fit_drn(family="lognormal", **options):
    model = trained(BOOK, "drn", small("drn", ridge=0, **LINEAR, **options), family=family)
    return model.distribution(RISKS), np.array(model.describe(RISKS).histogram.cuts)


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_a_drn_keeps_its_baselines_tails_and_with_a_large_kl_weight_is_its_baseline(family):
    baseline = trained(BOOK, "glm", family=family).distribution(RISKS)
    (held, cuts), (free, _) = fit_drn(family, kl_weight=1e4), fit_drn(family)

    assert_allclose(held.cdf(cuts), baseline.cdf(cuts), atol=1e-3)
    assert np.abs(free.cdf(cuts) - baseline.cdf(cuts)).max() > 0.05
    above, below = cuts[-1] * np.array([1, 3]), cuts[0] / np.array([1, 3])
    assert_allclose(free.survival(above), baseline.survival(above), rtol=1e-8)
    assert_allclose(free.cdf(below), baseline.cdf(below), rtol=1e-8)


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_the_kl_penalty_runs_in_either_direction(direction):
    cuts, factors = np.array([500.0, 2000, 4000, 20_000]), np.array([0.0, 1, -2, 0.5, 2])
    component = MixtureLaw("lognormal", *torch.tensor([[[0.0]], [[8.0]], [[1.0]]]).double())
    law = HistogramLaw(component, torch.tensor(cuts), torch.tensor(factors[None]), False, None)
    one = torch.ones(1, dtype=torch.float64)
    batch = Batch(one, None, None, 3000 * one, one, None, None, None)

    options = HistogramOptions(kl_weight=2.0, kl_direction=direction)
    penalty = HistogramObjective(options).score(law, batch) + law.log_likelihood(batch)

    baseline = np.diff(stats.lognorm(1, scale=np.exp(8)).cdf([0, *cuts, np.inf]))
    pair = baseline, baseline * np.exp(factors)
    assert_allclose(penalty, 2 * stats.entropy(*(pair if direction == "forward" else pair[::-1])))


def test_the_mean_penalty_holds_a_drn_to_its_baselines_mean():
    baseline = measures.mean(trained(BOOK, "glm", family="lognormal").distribution(RISKS))
    free, held = (measures.mean(fit_drn(mean_weight=weight)[0]) for weight in (0, 30))
    assert np.abs(held / baseline - 1).mean() < 0.03 < np.abs(free / baseline - 1).mean()


def test_the_roughness_penalty_smooths_the_density():
    def roughness(weight):
        served, cuts = fit_drn(roughness_weight=weight)
        return np.square(np.diff(np.diff(served.cdf(cuts)) / np.diff(np.log(cuts)), 2)).sum()

    assert roughness(10) < roughness(0) / 5


@pytest.mark.parametrize(("loss", "scale"), [("nll", True), ("jbce", True), ("nll", False)])
def test_a_ddr_follows_the_claims_and_still_prices_a_layer_that_few_reach(loss, scale):
    model = trained(BOOK, "ddr", small("ddr", loss=loss, scale=scale))
    served, last = model.distribution(BOOK), np.sort(BOOK["amount"])[-6]

    amounts = np.array([2e3, 6e3, 2e4, 6e4])
    observed = (BOOK["amount"].to_numpy()[:, None] <= amounts).mean(axis=0)
    assert_allclose(served.cdf(amounts).mean(axis=0), observed, atol=0.02)
    assert measures.layer_cost(served, 2 * last, last).expected_loss.mean() > 1
