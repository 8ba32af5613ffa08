import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from lossdist import measures
from tests.lossdist import rebuilt
from tests.training.fits import needs_real_books, real_book, regression_book, small, trained
from training.data.synthetic import water_policies
from training.fitting.bayes.shapes import ShapeFitter
from training.kinds.auto import weights

QUICK = small("auto")


def chosen(model):
    return {each.name: each.weight for each in model.manifest.selection.candidates if each.weight}


def layer(model, data, attachment, limit):
    return measures.layer_cost(model.distribution(data), attachment, limit).expected_loss[:, 0]


def listing(count, index, seed=0):
    return {"amount": 1000 * (1 + np.random.default_rng(seed).pareto(1 / index, count))}


def test_a_skewed_factor_moves_the_tail_as_far_as_it_moves_the_body():
    rng = np.random.default_rng(0)
    value = rng.lognormal(13, 1.2, 900)
    truth = stats.burr12(1.5, 1.4, scale=value**0.6)
    model = trained({"value": value, "amount": truth.rvs(random_state=rng)}, "auto", QUICK)

    values = np.array([1e5, 5e5, 2e6])
    amounts = np.geomspace(5e3, 3e4, 400)[:, None]
    true = np.trapezoid(stats.burr12(1.5, 1.4, scale=values**0.6).sf(amounts), amounts, axis=0)
    assert_allclose(np.log(layer(model, {"value": values}, 5e3, 2.5e4)), np.log(true), atol=0.35)
    assert len(chosen(model)) > 1
    assert sum(chosen(model).values()) == pytest.approx(1)


def test_a_small_listing_is_priced_the_same_whatever_the_seed():
    costs = [
        layer(trained(listing(200, 0.4), "auto", truncation=1000.0, **settings), None, 1e4, 1e4)
        for settings in ({"seed": 0}, {"seed": 1, "holdout": 0.2})
    ]
    assert_allclose(*costs, rtol=1e-9)


@needs_real_books
def test_the_secura_listing_is_priced_near_its_published_tail():
    model = trained(real_book("be_secura_truncated.csv"), "auto", truncation=1.2e6, features=[])
    # Hill's estimate from the 95 largest gives 164,309 for 30 claims, and none reached the layer.
    assert 164_309 / 2 < 30 * layer(model, None, 1e7, 1e7).item() < 164_309 * 2


def test_a_listing_is_never_given_a_gamma():
    amounts = stats.gamma(2, scale=1000).rvs(400, random_state=1)
    model = trained({"amount": amounts[amounts > 1000]}, "auto", truncation=1000.0)
    assert "gamma" not in {each.name for each in model.manifest.selection.candidates}


@pytest.mark.parametrize(("count", "is_infinite"), [(80, False), (900, True)])
def test_the_mean_is_infinite_only_when_the_claims_demand_it(count, is_infinite):
    model = trained({"amount": listing(count, 1.5)["amount"] - 1000}, "auto")
    assert np.isinf(measures.mean(model.distribution(None))[0]) == is_infinite
    assert ("infinite_mean" if is_infinite else "unconfirmed_tail") in model.codes()


def test_every_candidate_fits_a_pareto_listing_and_their_average_can_be_rebuilt():
    book = listing(500, 0.5)
    model = trained(book, "auto", truncation=1000.0)

    scores = [each.tail_score for each in model.manifest.selection.candidates]
    assert np.ptp(scores) < 0.02
    amounts = np.geomspace(900, 1e6, 40)
    served = model.distribution(None).survival(amounts)[0]
    assert_allclose(served, rebuilt.survival(model.describe(), amounts), rtol=1e-9)


def test_a_candidate_that_fails_is_left_out(monkeypatch):
    def fail(*_):
        raise FloatingPointError("overflow")

    monkeypatch.setattr(ShapeFitter, "fit_tail", fail)
    model = trained(listing(200, 0.4), "auto", truncation=1000.0)
    reasons = {
        each.set_aside for each in model.manifest.selection.candidates if "Pareto" in each.name
    }
    assert reasons == {"overflow"}


def test_a_family_that_the_user_names_is_the_only_one_tried():
    model = trained(regression_book(300), "auto", family="gamma")
    assert "lognormal" not in model.manifest.model_dump_json(include={"family", "selection"})


def test_without_blending_one_candidate_is_taken():
    assert list(chosen(trained(regression_book(200), "auto", {"blend": False})).values()) == [1]


def test_networks_give_a_spiky_body_and_the_whole_can_be_rebuilt_from_its_parameters():
    rng = np.random.default_rng(0)
    spikes = rng.choice([300, 700, 1500], 1600) * rng.lognormal(0, 0.04, 1600)
    amount = np.where(rng.random(1600) < 0.6, spikes, 1500 * rng.pareto(2.5, 1600))
    amount[:100], amount[100:130] = 0, 20_000
    model = trained({"amount": amount}, "auto", QUICK)

    served, amounts = model.distribution(None), np.geomspace(1, 1e6, 80)
    assert any(each.body_weight for each in model.manifest.selection.candidates)
    share = np.mean((amount > 620) & (amount <= 790))
    assert np.diff(served.cdf([620, 790])).item() == pytest.approx(share, rel=0.2)
    assert_allclose(served.survival(amounts)[0], rebuilt.survival(model.describe(), amounts), 1e-9)


def test_frequency_finds_an_interaction():
    book = water_policies(30_000)
    frame = book.frame.select("property_age", "property_type", "occupants", "exposure", "claims")
    model = trained(frame, "auto", QUICK, target="claims", family="poisson", exposure="exposure")

    flats = (frame["property_type"] == "flat").to_numpy() & (frame["property_age"] > 90).to_numpy()
    fitted, true = (measures.mean(x)[flats] for x in (model.distribution(frame), book.truth))
    assert fitted.sum() == pytest.approx(true.sum(), rel=0.12)


def test_a_large_listing_keeps_its_tail(monkeypatch):
    monkeypatch.setattr("training.data.claims._LARGE_BOOK", 900)
    monkeypatch.setattr("training.fitting.bayes.designed_claims.SAMPLE", 900)
    book = pl.DataFrame(listing(20_000, 0.5))
    # The integral of (1000 / y)^2 from 10,000 to 30,000.
    cost = layer(trained(book, "auto", truncation=1000.0), None, 1e4, 2e4)
    assert cost == pytest.approx(1e6 * (1 / 1e4 - 1 / 3e4), rel=0.15)


def test_stacking_recovers_true_mixing_weights_and_drops_an_idle_member():
    outcomes = np.random.default_rng(0).choice(3, 20_000, p=[0.52, 0.38, 0.1])
    candidates = np.array([[0.7, 0.2, 0.1], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]])
    found = weights.stacked_weights(candidates[:, outcomes], np.ones(20_000))
    assert_allclose(found, [0.7, 0.3, 0], atol=0.02)


def test_stacking_takes_one_member_when_a_second_adds_almost_nothing():
    # The best blend is 60:40, and the first alone loses 2 (0.016)^2 = 0.0005 to it.
    candidates = np.array([[0.516, 0.484], [0.476, 0.524]])
    assert_allclose(weights.stacked_weights(candidates, np.ones(2)), [1, 0])


def test_candidates_that_cant_be_told_apart_share_the_weight():
    noise = np.random.default_rng(0).normal(0, 0.1, (3, 500))
    losses = noise - noise.mean(axis=1, keepdims=True) + [[0], [0], [0.1]]
    assert_allclose(weights.plausible_weights(losses, np.ones(500)), [0.5, 0.5, 0], atol=0.02)
