import numpy as np
import pytest

from lossdist import measures
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.families.mixture import Mixture
from lossdist.kernels.parts import POISSON

LOGNORMAL = Mixture("lognormal", 1)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda claims: claims.quantile(0), "between 0 and 1; got 0"),
        (lambda claims: claims.quantile([0.5, 1]), "between 0 and 1; got 1"),
        (lambda claims: measures.tail_value_at_risk(claims, np.nan), "got nan"),
        (lambda claims: claims.cdf(np.nan), "must be a number"),
        (lambda claims: claims.cdf(np.ones((3, 2))), "each of 1 risks"),
        (lambda claims: measures.layer_cost(claims, -1, 5), "attachment .* got -1"),
        (lambda claims: measures.layer_cost(claims, 1, 0), "limit must be above 0"),
        (lambda claims: measures.layer_cost(claims, [1, 2], [5]), "2 attachments and 1 limits"),
        (lambda claims: claims.given(lower=1e300), "probability of 0"),
    ],
)
def test_a_meaningless_question_is_refused(ask, cause):
    with pytest.raises(DistributionError, match=cause):
        ask(LOGNORMAL.distribution(np.array([[1.0, 8.0, 1.0]])))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([1, np.nan, 1], "finite"),
        ([1, 8, 0], "sigma"),
        ([0.9, 8, 1], "add up to 1"),
        ([1, 8], "Expected 3 parameters"),
    ],
)
def test_parameters_that_make_no_distribution_are_refused(row, cause):
    with pytest.raises(DistributionError, match=cause):
        LOGNORMAL.distribution(np.array([row], dtype=float))


def test_a_part_whose_code_has_no_kernel_is_not_priced():
    claims = Distribution.of(POISSON + 1, np.ones((1, 1)))
    for measure in (claims.cdf, claims.stop_loss, claims.log_density, claims.quantile):
        with pytest.raises(NotImplementedError, match="no kernel"):
            measure(0.5)
