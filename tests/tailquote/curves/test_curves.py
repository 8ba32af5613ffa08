"""Stated curves against R's Pareto and mbbefd packages, SciPy and mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lossdist import measures
from model_registry.predictor import Predictor
from tailquote.curves.bundling import curve_bundle
from tailquote.curves.options import checked_options
from tailquote.errors import TailquoteError
from tests.messages import refused

LIMITS = np.array([1e5, 2.5e5, 5e5, 1e6, 2e6, 5e6])


def claims(curve, sum_insured=0.0, **options):
    bundle = curve_bundle(curve, checked_options(options)[0])
    return Predictor(bundle).distribution(np.array([[sum_insured]]))


def rows(limits, factors):
    return [{"limit": float(a), "factor": float(b)} for a, b in zip(limits, factors, strict=True)]


def limited_lognormal(limits):
    z = (np.log(limits) - 7) / 2.4
    return np.exp(7 + 2.4**2 / 2) * stats.norm.cdf(z - 2.4) + limits * stats.norm.sf(z)


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"alpha": 2, "threshold": 2000}, 1600),
        ({"alpha": 2, "threshold": 1000}, 400),
        ({"alpha": 1.5, "threshold": 1000, "truncated_at": 20_000}, 700.14315),
    ],
)
def test_a_pareto_layer_costs_what_r_gives(options, cost):
    assert_allclose(claims("pareto", **options).layers(2000, 8000).expected_loss, cost, atol=5e-6)


@pytest.mark.parametrize(
    ("curve", "options", "truth"),
    [
        ("pareto", {"alpha": 3, "threshold": 1e6}, stats.pareto(3, scale=1e6)),
        (
            "pareto",
            {"alpha": 0.8, "threshold": 5, "truncated_at": 500},
            stats.truncpareto(0.8, 100, scale=5),
        ),
        ("generalised_pareto", {"scale": 70, "shape": 0}, stats.expon(scale=70)),
        (
            "generalised_pareto",
            {"scale": 70, "shape": 0.3, "threshold": 9},
            stats.genpareto(0.3, 9, 70),
        ),
        ("lognormal", {"mu": -1, "sigma": 2}, stats.lognorm(2, scale=np.exp(-1))),
    ],
)
def test_quantiles_and_moments_are_scipys(curve, options, truth):
    stated, levels = claims(curve, **options), [1e-4, 0.5, 0.9999]
    whole = stated.layers(0, np.inf)
    assert_allclose(stated.quantile(levels)[0], truth.ppf(levels), rtol=1e-9)
    assert_allclose([whole.expected_loss.item(), whole.std_dev.item()], [truth.mean(), truth.std()])


def test_a_lognormal_has_the_mean_and_cv_that_were_stated():
    whole = claims("lognormal", mean=50, cv=10).layers(0, np.inf)
    assert_allclose([whole.expected_loss.item(), whole.std_dev.item()], [50, 500])


@pytest.mark.parametrize(
    ("c", "shares"),
    [
        (1.5, [0.11947563, 0.34684689, 0.63493677, 0.86127533]),
        (3, [0.28267039, 0.54930787, 0.77688091, 0.92079640]),
        (5, [0.56903982, 0.79671610, 0.92706206, 0.97976324]),
    ],
)
def test_an_exposure_curve_is_rs_and_has_its_total_losses(c, shares):
    fire, total = claims("mbbefd", 2e6, c=c), np.exp(-c * (0.78 + 0.12 * c))
    factors = measures.increased_limit_factor(fire, 2e6 * np.array([0.05, 0.2, 0.5, 0.8]), 2e6)
    assert_allclose(factors[0], shares, atol=5e-9)
    assert_allclose(fire.layers([1e6, 2e6], [1e6, 1]).exhaustion_probability, [[total, 0]])
    assert fire.quantile(1 - 0.99 * total) == 2e6 > fire.quantile(1 - 1.01 * total)


@pytest.mark.parametrize(
    ("b", "g"), [(1, 10), (0.1, 10), (1 + 1e-12, 50), (1e-6, 4e8), (1e-20, 3), (1e9, 1e4), (5, 1)]
)
def test_an_exposure_curve_is_exact_where_its_closed_forms_fail(b, g):
    def survival(x):
        if b == 1:
            return 1 / (1 + (g - 1) * x)
        return (1 - mp.mpf(b)) / ((g - 1) * mp.mpf(b) ** (1 - x) + 1 - g * mp.mpf(b))

    for start, width in [(0, 1), (0.3, 1e-6)]:
        cost = claims("mbbefd", 1.0, b=b, g=g).layers(start, width)
        with mp.workdps(40):
            points = [0, *np.geomspace(1e-8, 0.1, 4) * width, width / 2, width]
            first = mp.quad(lambda x, at=start: survival(at + x), points)
            second = mp.quad(lambda x, at=start: 2 * x * survival(at + x), points)
        assert_allclose(cost.expected_loss, float(first), rtol=1e-9)
        assert_allclose(cost.std_dev**2 + cost.expected_loss**2, float(second), rtol=1e-9)


def test_a_table_is_met_exactly_and_follows_the_curve_that_it_came_from_in_between():
    means, between = limited_lognormal(LIMITS), np.geomspace(1e5, 5e6, 50)
    stated = claims("ilf", table=rows(LIMITS, means / means[3]), limited_mean=float(means[0]))
    assert_allclose(stated.limited_means(LIMITS)[0], means, rtol=1e-12)
    assert_allclose(stated.limited_means(between)[0], limited_lognormal(between), rtol=5e-3)

    unscaled = claims("ilf", table=rows(LIMITS, means))
    factors = [measures.increased_limit_factor(each, between, 1e5) for each in (stated, unscaled)]
    assert_allclose(*factors, rtol=1e-12)


@pytest.mark.parametrize(
    "factors", [[1, 2, 3, 4], [1, 1, 1, 1], [1, 1.1, 1.2, 1.3], [1, 1.5, 1.6, 1.6], [1, 2, 2.5, 3]]
)
def test_a_table_with_straight_or_flat_stretches_is_met_exactly(factors):
    stated = claims("ilf", table=rows([1, 2, 3, 4], factors))
    assert_allclose(measures.increased_limit_factor(stated, [1, 2, 3, 4], 1)[0], factors)
    assert (stated.quantile([0.01, 0.5, 0.999]) <= 4).all()


@pytest.mark.parametrize(
    ("curve", "options", "message"),
    [
        ("weibull", {}, "Choose from pareto, "),
        ("pareto", {"alpha": 2}, "takes alpha and threshold, and optionally truncated_at"),
        ("pareto", {"alpha": 2, "threshold": 0}, "must be above 0"),
        ("pareto", {"alpha": -2, "threshold": 1}, "alpha can't be -2"),
        ("pareto", {"alpha": 2, "threshold": 5, "truncated_at": 5}, "above the threshold"),
        ("pareto", {"alfa": 2}, "No curve has the option 'alfa'"),
        ("lognormal", {"mu": 1, "sigma": 1, "cv": 2}, "mu and sigma; or mean and cv"),
        ("mbbefd", {"b": 2, "g": 0.5}, "g can't be 0.5"),
        ("ilf", {"table": rows([1, 2, 3], [1, 1.2, 1.5])}, "Row 3 .* from 1.2 to 1.4"),
        ("ilf", {"table": rows([1, 2, 3], [1, 1.2, 1.1])}, "Row 3 .* less than nothing"),
        ("ilf", {"table": rows([1, 2], [1, 2.1])}, "Row 2 .* from 1 to 2"),
        ("ilf", {"table": rows([2, 2], [1, 1])}, "Row 2 .* Limits must rise"),
        ("ilf", {"table": rows([1, 2], [1, -1])}, "table 2: factor can't be -1"),
        ("ilf", {"table": rows([1, 2], [1, 1.5]), "limited_mean": 2}, "can't exceed"),
    ],
)
def test_a_curve_that_means_nothing_is_refused_with_the_cause(curve, options, message):
    with refused(TailquoteError, message):
        claims(curve, **options)
