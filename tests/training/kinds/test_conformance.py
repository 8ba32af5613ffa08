"""What every kind must do. A kind added to the table is tested here with no further change."""

from functools import cache

import numpy as np
import polars as pl
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from lossdist import measures
from tests.lossdist import rebuilt
from tests.training.fits import fitted_and_exported, regression_book, small, trained
from training.kinds.table import KINDS

LIMITED = {"censored": "capped", "truncation": "deductible", "weight": "weight"}

# Each case is a kind, its options, and the settings of the fit.
CASES = {kind: (kind, {}, {}) for kind in KINDS}
CASES |= {
    f"{kind}, censored and truncated, with a tail": (
        kind,
        {"tail": True, "point_masses": True},
        LIMITED,
    )
    for kind in KINDS
    if "tail" in KINDS[kind].options.model_fields
}
CASES |= {
    "lognormal gam": ("glm", {"formula": "bs(x, df=5)*group"}, {"family": "lognormal"}),
    "gamma gamlss": ("gamlss", {}, {"family": "gamma"}),
    "per-risk threshold": ("spliced", {"tail_threshold": "per_risk"}, LIMITED),
    "gamma mdn": ("mdn", {"components": 3}, {"family": "gamma"}),
    "gamma mdn by em": ("mdn", {"components": 3, "method": "em"}, {"family": "gamma", **LIMITED}),
    "energy mdn": ("mdn", {"energy_weight": 0.5, "entropy_warmup": 0.1}, {}),
    "anchored mdn": ("mdn", {"anchor": True}, {}),
    "linear gates": ("mdn", {"hidden": [], "components": 2}, {}),
    "gamma drn by jbce": (
        "drn",
        {"loss": "jbce", "kl_weight": 0.1, "mean_weight": 0.1},
        {"family": "gamma"},
    ),
    "gamma ddr by jbce": ("ddr", {"loss": "jbce", "spacing": "log"}, {"family": "gamma"}),
    "hill flow": ("flow", {"tail_index": "hill", "bins": 6}, LIMITED),
    "unconditional flow": ("flow", {"bins": 6}, {"features": []}),
}


def awkward_book(limited):
    """With a fixed amount and missing values; and either nil claims, or limits and deductibles."""
    rng = np.random.default_rng(3)
    book = regression_book(1200).with_columns(draw=rng.random(1200))
    book = book.with_columns(
        x=pl.when(pl.int_range(1200) % 20 > 0).then("x"),
        amount=pl.when(pl.col("draw") < 0.1)
        .then(2500.0)
        .when(pl.col("draw") > 0.95)
        .then(0.0)
        .otherwise("amount"),
    ).drop("draw")
    return with_random_limits(book, rng) if limited else book


def with_random_limits(book, rng):
    deductible = rng.choice([1000.0, 2000.0], len(book))
    limit = rng.choice([8000.0, 1e6], len(book))
    return with_limits(book, deductible, limit, rng.uniform(0.5, 2, len(book)))


def with_limits(book, deductible, limit, weight):
    book = book.with_columns(deductible=deductible, limit=limit, weight=weight)
    return (
        book.filter(pl.col("amount") > pl.col("deductible"))
        .with_columns(
            capped=pl.col("amount") >= pl.col("limit"), amount=pl.min_horizontal("amount", "limit")
        )
        .drop("limit")
    )


def fit_case(name, seed=0):
    kind, options, settings = CASES[name]
    options = small(kind, **options)
    options |= {"max_epochs": 6} if "max_epochs" in options else {}
    return fitted_and_exported(
        awkward_book("censored" in settings), kind, options, seed=seed, **settings
    )


class Case:
    def __init__(self, name):
        self.claims, self.fitted, self.exported = fit_case(name)
        self.served = self.exported.distribution(self.claims.risks[:1])
        self.described = self.exported.family.describe(
            self.exported.graph.run(self.claims.risks[:1])[0]
        )
        self.tolerance = 1e-6 if "FlowParameters" in repr(self.described) else 1e-9


shared_case = cache(Case)


def grouped(names):
    """Tests of one name run in one process, so that they share its fit."""
    return [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in names]


@pytest.fixture(scope="module", params=grouped(CASES))
def case(request):
    return shared_case(request.param)


def test_the_density_and_point_masses_add_up_to_one(case):
    def density(y):
        return np.exp(case.served.log_density(y.ravel())).reshape(y.shape)

    amounts = np.unique([0.0, 2500.0])
    jumps = case.served.cdf(amounts) - case.served.cdf(np.nextafter(amounts, -1))
    tiny = case.served.cdf(1e-12) - case.served.cdf(0)
    total = rebuilt.integrate(density, case.described, 0, np.inf) + jumps.sum() + tiny.item()
    assert total == pytest.approx(1, abs=case.tolerance)


def test_the_quantile_inverts_the_cdf(case):
    levels = np.array([1e-4, 0.07, 0.3, 0.5, 0.8, 0.95, 0.999, 1 - 1e-7])
    served = case.exported.distribution(case.claims.risks[:50])
    quantiles = served.quantile(levels)

    assert (served.cdf(quantiles) >= levels - 1e-11).all()
    assert (served.cdf(np.nextafter(quantiles, -1)) <= levels + 1e-11).all()


def test_the_distribution_can_be_rebuilt_from_its_parameters(case):
    amounts = np.geomspace(10, 2e5, 60)
    expected = rebuilt.survival(case.described, amounts)
    assert_allclose(case.served.survival(amounts)[0], expected, rtol=1e-9)


def test_layers_and_tvar_agree_with_quadrature(case):
    for attachment, limit in [(0, 2500), (5e3, 2e4), (3e4, 1e6)]:
        expected = rebuilt.layer_moment(case.described, attachment, limit)
        cost = measures.layer_cost(case.served, attachment, limit)
        assert_allclose(cost.expected_loss, expected, rtol=case.tolerance)
    quantile = case.served.quantile(0.99).item()
    expected = quantile + rebuilt.layer_moment(case.described, quantile, np.inf) / 0.01
    assert_allclose(measures.tail_value_at_risk(case.served, 0.99), expected, rtol=case.tolerance)


def test_the_served_likelihood_is_the_one_that_was_trained(case):
    claims, risks = case.claims, torch.from_numpy(case.claims.risks)
    with torch.no_grad():
        members = [
            model.law(risks).log_likelihood(model.batch(claims)) for model in case.fitted.models
        ]
    trained = special.logsumexp(np.column_stack(members), axis=1, b=case.fitted.weights)

    served, y = case.exported.distribution(claims.risks), claims.amount[:, None]
    if claims.given_above:
        served = served.given(lower=claims.truncation)
    expected = np.where(claims.censored[:, None], np.log(served.survival(y)), served.log_density(y))
    assert_allclose(trained, expected[:, 0], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("kind", grouped(KINDS))
def test_the_same_seed_gives_the_same_model(kind):
    first = shared_case(kind).exported.content
    assert fit_case(kind)[2].content == first
    if "members" in small(kind):
        assert fit_case(kind, seed=6)[2].content != first


@cache
def limited_book(family):
    """From Sobol points, which show the truth in far fewer rows than a random sample does."""
    points = stats.qmc.Sobol(5, seed=11).random(2048)
    level, weight, *coins = np.random.default_rng(11).permutation(points).T
    is_b, is_high, is_limited = (coin < 0.5 for coin in coins)
    book = pl.DataFrame(
        {"group": np.where(is_b, "b", "a"), "amount": truth(family, is_b).ppf(level)}
    )
    deductible, limit = np.where(is_high, 2000.0, 1000.0), np.where(is_limited, 8000.0, 1e6)
    return with_limits(book, deductible, limit, 0.5 + 1.5 * weight)


def truth(family, is_b):
    scale = np.exp(0.5 * np.asarray(is_b))
    return (
        stats.gamma(1.5, scale=2500 * scale)
        if family == "gamma"
        else stats.lognorm(0.9, scale=3000 * scale)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_censored_and_truncated_sample_recovers_the_truth(kind):
    family = KINDS[kind].families[0]
    model = trained(limited_book(family), kind, small(kind), **LIMITED)
    served = model.distribution({"group": ["a", "b"]})

    # Ignoring the deductibles is off by 0.09 at 2,000, and ignoring the limits by 0.11 at 8,000.
    amounts, true = np.array([[2000], [4000], [8000], [16000]]), truth(family, [False, True])
    assert_allclose(served.survival(amounts[:, 0]).T, true.sf(amounts) / true.sf(1000), atol=0.02)
    assert model.manifest.family.given_above == 1000
    assert_array_equal(served.cdf(1000), 0)


@pytest.mark.parametrize("kind", KINDS)
def test_weights_count(kind):
    rng = np.random.default_rng(2)
    dear = rng.random(3000) < 0.5
    book = {"amount": rng.lognormal(np.where(dear, 9, 8), 0.8), "weight": np.where(dear, 9.0, 1.0)}

    served = trained(book, kind, small(kind), weight="weight").distribution(None)

    expected = (0.9 * np.exp(9) + 0.1 * np.exp(8)) * np.exp(0.32)
    assert_allclose(measures.mean(served), expected, rtol=0.08)


def test_a_risk_gets_the_same_bits_alone_and_in_any_company(case):
    risks, graph = case.claims.risks[:135], case.exported.graph
    alone = np.vstack([graph.run(risk[None]) for risk in risks])

    for size in (2, 3, 16, len(risks)):
        runs = [graph.run(risks[at : at + size]) for at in range(0, len(risks), size)]
        assert_array_equal(np.vstack(runs), alone)
