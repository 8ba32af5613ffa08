import numpy as np
import pytest
from numpy.testing import assert_allclose

from lossdist import measures
from tests.training.fits import small, trained
from training.data.synthetic import escape_of_water

BOOK = escape_of_water(4000).frame
RISKS = BOOK.head(20)


def fit_drn(family="lognormal", **options):
    model = trained(BOOK, "drn", small("drn", ridge=0, **options), family=family)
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


def test_the_mean_penalty_holds_a_drn_to_its_baselines_mean():
    baseline = measures.mean(trained(BOOK, "glm", family="lognormal").distribution(RISKS))
    free, held = (measures.mean(fit_drn(mean_weight=weight)[0]) for weight in (0, 30))
    assert np.abs(held / baseline - 1).mean() < 0.03 < np.abs(free / baseline - 1).mean()


def test_the_roughness_penalty_smooths_the_density():
    def roughness(weight):
        served, cuts = fit_drn(roughness_weight=weight)
        return np.square(np.diff(np.diff(served.cdf(cuts)) / np.diff(np.log(cuts)), 2)).sum()

    assert roughness(10) < roughness(0) / 5


@pytest.mark.parametrize("loss", ["nll", "jbce"])
def test_a_ddr_follows_the_claims_and_still_prices_a_layer_above_its_last_cut(loss):
    model = trained(BOOK, "ddr", small("ddr", loss=loss))
    served, last = model.distribution(BOOK), model.describe(RISKS).histogram.cuts[-1]

    amounts = np.array([2e3, 6e3, 2e4, 6e4])
    observed = (BOOK["amount"].to_numpy()[:, None] <= amounts).mean(axis=0)
    assert_allclose(served.cdf(amounts).mean(axis=0), observed, atol=0.02)
    assert measures.layer_cost(served, 2 * last, last).expected_loss.mean() > 1
