"""Published reference values, and the accuracy promised on real claims."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from lossdist import measures
from tests.training.fits import needs_real_books, real_book, trained

pytestmark = needs_real_books
LOGNORMAL = {"family": "lognormal", "features": []}
FREQUENCY = {"target": "nclaims", "family": "poisson", "exposure": "expo"}


@pytest.mark.parametrize(
    ("file", "settings", "expected"),
    [
        ("us_liability_censored.csv", {"censored": "Censored"}, [9.39228, 1.66701]),
        ("us_liability_censored.csv", {}, [9.37345, 1.63756]),
        ("be_secura_truncated.csv", {"truncation": "1200000"}, [14.32577, 0.50146]),
    ],
)
def test_censored_and_truncated_lognormals_match_the_reference(file, settings, expected):
    (component,) = trained(real_book(file), "glm", **LOGNORMAL, **settings).describe().components
    assert_allclose([component.mu, component.sigma], expected, atol=2e-5)


def test_the_danish_fire_tail_matches_the_reference():
    book = real_book("dk_fire_truncated.csv")
    model = trained(book, "spliced", {"tail_threshold": 10}, truncation=1, **LOGNORMAL)

    tail = model.describe().tail
    assert_allclose([tail.shape, tail.scale], [0.4970, 6.975], rtol=2e-4)
    cost = measures.layer_cost(model.distribution(None), 10, 40).expected_loss
    assert_allclose(cost, 0.505, atol=0.071)


@pytest.mark.parametrize(
    ("kind", "features", "least", "most"),
    [("glm", [], 0.545955, 0.545965), ("glm", None, 0.530345, 0.530355), ("cann", None, 0, 0.5275)],
)
def test_frequency_deviance_on_the_test_policies(kind, features, least, most):
    model = trained(
        real_book("be_mtpl_policies.train.csv.gz"), kind, features=features, **FREQUENCY
    )

    test = real_book("be_mtpl_policies.test.csv.gz")
    counts, means = (
        test.numbers("nclaims"),
        measures.mean(model.distribution(test)) * test.numbers("expo"),
    )
    assert least <= 2 * np.mean(special.xlogy(counts, counts / means) - counts + means) <= most


def test_an_mdn_scores_3_92_or_better_on_the_australian_test_claims():
    train, test = real_book("aus_bi.train.csv"), real_book("aus_bi.test.csv")
    grid = np.geomspace(train.numbers("amount").min() / 2, train.numbers("amount").max() * 4, 200)
    edges, above = np.r_[0, grid, np.inf], np.searchsorted(grid, test.numbers("amount")) + 1

    cdf = (
        trained(train, "mdn")
        .distribution(test)
        .cdf(np.column_stack([edges[above - 1], edges[above]]))
    )

    assert -np.log(np.maximum(np.diff(cdf), 1e-7)).mean() <= 3.92
