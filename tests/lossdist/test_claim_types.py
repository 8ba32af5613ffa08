"""A distribution summarised as a few claim types."""

from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lossdist.claim_types.summary import Summariser
from lossdist.families.composite import Capped, PointMasses, Spliced, Truncated
from lossdist.families.curves import GeneralisedPareto, Mbbefd
from lossdist.families.mixture import Mixture
from tests.lossdist import rebuilt
from tests.lossdist.samples import FAMILIES, LOGNORMALS, draw
from training.data.synthetic import escape_of_water


def summary_of(family, row):
    claims = family.distribution(np.array([row], dtype=float))
    return Summariser.choose(claims).summarise(claims)[0]


def table(summary):
    return np.array([astuple(each) for each in summary.claim_types])


def lognormals(*types):
    weights, medians, spreads = np.transpose(types)
    return Mixture("lognormal", len(types)), [*weights, *np.log(medians), *spreads]


@pytest.mark.parametrize(
    "types",
    [
        [(1, 5000, 1.3)],
        [(0.85, 5000, 0.8), (0.15, 2e5, 0.6)],
        [(0.99, 2000, 0.7), (0.01, 1e6, 1.0)],
        [(0.6, 3000, 0.4), (0.3, 1e4, 0.4), (0.1, 65_000, 0.6)],
        [(0.2, 100, 0.3), (0.4, 1000, 0.4), (0.3, 1e4, 0.3), (0.1, 3e5, 0.7)],
    ],
)
def test_a_known_mixture_is_recovered_with_no_type_to_spare(types):
    found = summary_of(*lognormals(*types))
    assert_allclose(table(found), types, rtol=0.01)
    assert found.cdf_error < 1e-3


def test_forty_components_about_two_types_are_those_two():
    shifts = stats.norm.ppf((np.arange(20) + 0.5) / 20)
    shifts *= 0.3 / shifts.std()
    parts = [(w / 20, m * np.exp(x), 0.4) for w, m in ((0.7, 2e3), (0.3, 5e4)) for x in shifts]
    found = table(summary_of(*lognormals(*parts)))
    assert_allclose(found, [(0.7, 2e3, 0.5), (0.3, 5e4, 0.5)], rtol=0.02)


def test_each_risk_of_a_book_gets_its_own_weights_whatever_is_beside_it():
    book = escape_of_water(600)
    summariser = Summariser.choose(book.truth.take(slice(12)))
    found = np.array(list(map(table, summariser.summarise(book.truth))))
    assert_allclose(found[..., 0], book.weights, atol=0.01)
    assert_allclose(found[..., 2], np.tile([0.4, 0.4, 0.6], (600, 1)), atol=0.02)
    (alone,) = summariser.summarise(book.truth.take(slice(599, 600)))
    assert_allclose(table(alone), found[-1], rtol=1e-9)


def test_similar_risks_get_similar_types_even_where_the_types_are_not_real():
    shapes = np.linspace(0.6, 3, 200)
    claims = Mixture("gamma", 1).distribution(np.c_[shapes**0, shapes, 5000 / shapes])
    summariser = Summariser.choose(claims.take(np.array([100, 0, 199])))
    found = np.array(list(map(table, summariser.summarise(claims))))
    found[..., 1] = np.log(found[..., 1])
    assert np.abs(np.diff(found, axis=0)).max() < 0.1


def test_nil_claims_and_a_common_fixed_amount_are_types_with_no_spread():
    family = PointMasses(Mixture("lognormal", 1), (0.0, 500.0, 1204.0))
    found = summary_of(family, [1, np.log(2000), 1, 0.69, 0.01, 0, 0.3])
    assert_allclose(table(found), [(0.01, 0, 0), (0.3, 1204, 0), (0.69, 2000, 1)], rtol=1e-4)


def test_a_total_loss_is_at_each_risks_own_sum_insured():
    caps = np.array([1e4, 3e4])
    claims = Capped(Mixture("lognormal", 1)).distribution(np.array([[1, 9, 1, x] for x in caps]))
    found = [table(each)[-1] for each in Summariser.choose(claims).summarise(claims)]
    assert_allclose(found, np.c_[stats.lognorm.sf(caps, 1, scale=np.exp(9)), caps, 0 * caps])


def cases():
    rng = np.random.default_rng(0)
    for name, family in FAMILIES.items():
        yield pytest.param(family, draw(family, rng), id=name)
    two = [*draw(LOGNORMALS, rng), *draw(LOGNORMALS, rng)]
    yield pytest.param(Spliced(LOGNORMALS, LOGNORMALS), [*two, 5000], id="spliced body")
    yield pytest.param(Truncated(Mixture("lognormal", 1), 1e6), [1, 8, 2], id="far truncation")
    yield pytest.param(GeneralisedPareto(), [1000, 2000, 2], id="no mean")
    yield pytest.param(Mixture("gamma", 1), [1, 0.1, 1e4], id="wide gamma")


@pytest.mark.parametrize(("family", "row"), list(cases()))
def test_every_family_has_a_summary_that_is_as_close_as_it_says(family, row):
    found, described = summary_of(family, row), family.describe(np.array(row, dtype=float))
    fixed = np.array(rebuilt.kinks(described))
    amounts = np.r_[np.geomspace(1e-30, 1e12, 20_000), fixed * (1 + 1e-12), fixed * (1 - 1e-12)]
    amounts = amounts[amounts > 0]
    ours = sum(
        weight * (stats.lognorm.sf(amounts, spread, scale=median) if spread else amounts < median)
        for weight, median, spread in table(found)
    )
    gap = np.abs(ours - rebuilt.survival(described, amounts)).max()

    assert table(found)[:, 0].sum() == pytest.approx(1)
    assert 2 <= len(found.claim_types) <= 4 or gap < 1e-5
    assert gap == pytest.approx(found.cdf_error, abs=0.005)
    # Four types can't hold every fixed amount of a family that has more.
    assert gap < (0.1 if described.point_masses or described.members else 0.05)


def test_a_risk_that_is_always_a_total_loss_has_that_one_type():
    assert table(summary_of(Mbbefd(), [2, 1, 5e5])).tolist() == [[1, 5e5, 0]]
