"""Hierarchical credibility against plain linear algebra, and what nests in what."""

import numpy as np
import polars as pl
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats

from riskdata.encoding.encoder import Encoder
from riskdata.inference.infer import infer_schema
from tests.training.fits import table_of
from training.fitting.derived.credibility import Credibility
from training.fitting.derived.nesting import find_hierarchies
from training.fitting.derived.responses import Counts, Events, LogAmounts
from training.predictors.derived.levels import LevelEffects


def towns(rows, seed=0, count=300):
    """Towns in 20 counties, with names that say nothing of either."""
    rng = np.random.default_rng(seed)
    town, places = rng.integers(0, count, rows), rng.random((count, 2)).round(4)
    names = np.array([f"{code:05x}" for code in rng.permutation(16**5)[:count]])
    columns = {"town": names[town], "county": [f"county {at % 20}" for at in town]}
    return pl.DataFrame(columns | {"lon": places[town, 0], "lat": places[town, 1]})


def found_in(frame):
    table = table_of(frame)
    schema = infer_schema(table, features=frame.columns)
    risks = Encoder(schema).encode_table(table).matrix
    return find_hierarchies(schema, risks), risks


def test_the_posterior_is_that_of_the_whole_regression():
    (hierarchy,), risks = found_in(towns(900))
    rng, credibility = np.random.default_rng(1), Credibility(hierarchy, risks)
    weight, y = rng.uniform(0.5, 2, len(risks)), rng.normal(0.3, 1, len(risks))
    variances = rng.uniform(0.02, 0.3, len(credibility.first_variances))
    found = credibility.solve(*map(credibility.by_level, (weight, weight * y)), variances)

    blocks = [np.eye(tier.size)[tier.of_rows(risks)] for tier in hierarchy.tiers]
    bumps = hierarchy.place(torch.from_numpy(risks)).numpy()
    blocks += np.split(bumps, np.cumsum(hierarchy.place.bumps.sizes)[:-1], axis=1)
    widths = [each.shape[1] for each in blocks]
    x = np.hstack([*blocks, np.ones((len(y), 1))])
    prior = np.append(np.repeat(variances, widths), 100)
    covariance = np.linalg.inv(x.T * weight @ x + np.diag(1 / prior))
    mean = covariance @ x.T @ (weight * y)

    served = LevelEffects([credibility.tables(found)], hierarchy.place)
    assert_allclose(served(torch.from_numpy(risks))[:, 0], x[:, :-1] @ mean[:-1], atol=1e-9)
    assert_allclose(credibility.at_rows(found), x[:, :-1] @ mean[:-1], atol=1e-9)
    errors = np.einsum("ij,jk,ik->i", x, covariance, x)
    assert_allclose(served.variances(torch.from_numpy(risks))[:, 0], errors, rtol=1e-7)
    freedoms = np.add.reduceat(1 - np.diag(covariance) / prior, np.cumsum([0, *widths]))
    assert_allclose(found.freedoms, freedoms[:-1], rtol=1e-6)
    with_effects, without = (
        stats.multivariate_normal.logpdf(y, cov=each + np.diag(1 / weight))
        for each in (x * prior @ x.T, np.full((len(y), len(y)), 100.0))
    )
    assert found.evidence == pytest.approx(with_effects - without, abs=1e-6)


def test_the_variances_of_a_balanced_book_are_those_of_the_analysis_of_variance():
    frame = towns(20_000).drop("lon", "lat", "county").unique(maintain_order=True)
    (hierarchy,), risks = found_in(pl.concat([frame] * 8))
    hierarchy = type(hierarchy)(hierarchy.tiers[:1], (), (), None)
    rng, credibility = np.random.default_rng(2), Credibility(hierarchy, risks)
    y = rng.normal(0, 0.5, len(frame) + 1)[credibility.levels] + rng.normal(0, 1, len(risks))

    variances, totals = credibility.first_variances, credibility.by_level(y)
    for _ in range(30):
        seen = credibility.by_level(np.ones(len(y)))
        variances = credibility.solve(seen, totals, variances).next_variances
    assert variances[0] == pytest.approx((totals[:-1] / 8).var(ddof=1) - 1 / 8, rel=1e-3)


def tiers_of(frame):
    return [[tier.name for tier in each.tiers] for each in found_in(frame)[0]]


def test_a_parent_is_found_though_a_few_rows_are_miscoded():
    frame = towns(6000).drop("lon", "lat")
    astray = pl.when(pl.int_range(6000) % 50 == 0).then(pl.lit("county 3")).otherwise("county")
    assert tiers_of(frame.with_columns(county=astray)) == [["town", "county"]]


@pytest.mark.parametrize("commonest", [0.05, 0.98])
def test_an_unrelated_factor_is_no_parent_however_few_rows_a_level_has(commonest):
    rng, frame = np.random.default_rng(3), towns(4000, count=3000).select("town")
    other = np.where(rng.random(4000) < commonest, 0, rng.integers(0, 20, 4000))
    (found,), _ = found_in(frame.with_columns(other=pl.Series([f"o{at}" for at in other])))
    assert "other" not in [*(tier.name for tier in found.tiers), *found.also_within]


def test_postcodes_that_lost_their_zeros_nest_in_their_true_first_digits():
    codes = np.random.default_rng(4).choice(np.arange(1000, 20_000, 37), 3000)
    (found,), risks = found_in(pl.DataFrame({"zip": codes}))
    area = next(tier for tier in found.tiers if tier.name == "its first 2 characters")
    assert len({*zip(area.of_rows(risks), codes // 1000, strict=True)}) == 19


def test_numbers_named_as_coordinates_are_a_place_only_if_the_level_fixes_them():
    frame = towns(3000)
    assert found_in(frame)[0][0].place.factors.tolist() == [2, 3]
    assert found_in(frame.with_columns(pl.col("lat").shuffle(0)))[0][0].place is None


RNG = np.random.default_rng(5)
WEIGHT = RNG.uniform(0.5, 2, 200)


@pytest.mark.parametrize(
    "response",
    [
        Counts(RNG.poisson(1, 200).astype(float), WEIGHT, RNG.uniform(0.1, 1, 200), 1.3),
        Events(RNG.integers(0, 2, 200).astype(float), WEIGHT),
        LogAmounts(RNG.uniform(-1, 1, 200), WEIGHT, RNG.random(200) < 0.3, None, spread=1.2),
        LogAmounts(RNG.uniform(1, 2, 200), WEIGHT, RNG.random(200) < 0.3, RNG.uniform(-3, 1, 200)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_each_response_has_the_slopes_of_its_loss(response):
    at, step = np.linspace(-1, 1, 200), 1e-4
    low, middle, high = (response.losses(at + each) for each in (-step, 0, step))
    score, information = response.slopes(at)
    assert_allclose(score, (low - high) / (2 * step), atol=1e-6)
    assert_allclose(information, (low + high - 2 * middle) / step**2, atol=1e-5)
