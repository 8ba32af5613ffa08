import numpy as np
import pytest
from numpy.testing import assert_allclose

from lossdist import measures
from tests.training.fits import regression_book, small, trained
from training.data.synthetic import escape_of_water, motor_injury, water_policies
from training.kinds.auto import stacking

QUICK = small("auto")


def chosen(model):
    return {each.name: each.weight for each in model.manifest.selection.candidates if each.weight}


def test_a_plain_book_gets_the_plain_model_and_the_reason_is_recorded():
    model = trained(regression_book(1500), "auto", QUICK)

    assert chosen(model) == {"lognormal glm": 1}
    assert model.manifest.selection.reason.startswith("Chose lognormal glm")
    assert model.coefficients("mu")["x"] == pytest.approx(0.8, abs=0.1)


def test_a_small_book_is_not_given_an_infinite_mean_on_the_word_of_one_model():
    book = motor_injury(50).frame
    model = trained(book, "auto", QUICK)

    mean = measures.mean(model.distribution(book)).mean()
    assert mean == pytest.approx(book["amount"].mean(), rel=0.5)
    assert "unconfirmed_tail" in model.codes()


def test_a_family_that_the_user_names_is_the_only_one_tried():
    model = trained(regression_book(300), "auto", QUICK | {"max_epochs": 2}, family="gamma")

    tried = {candidate.name for candidate in model.manifest.selection.candidates}
    assert not tried & {"lognormal glm", "flow"}
    assert "lognormal" not in model.manifest.model_dump_json(include={"family"})


def test_a_book_of_several_modes_gets_a_flexible_model_that_prices_its_layer():
    book = escape_of_water(5000)
    model = trained(book.frame, "auto", QUICK, holdout=0.2)

    assert not any("glm" in name for name in chosen(model))
    fitted, true = (
        measures.layer_cost(each, 5e4, 2e5).expected_loss
        for each in (model.distribution(book.frame), book.truth)
    )
    assert fitted.sum() == pytest.approx(true.sum(), rel=0.15)
    assert model.manifest.data.rows == 5000


def test_claims_with_no_mean_are_not_given_one():
    model = trained(
        {"amount": 100 * (1 + np.random.default_rng(0).pareto(0.7, 3000))}, "auto", QUICK
    )
    assert measures.mean(model.distribution(None))[0] == np.inf


def test_frequency_with_an_interaction_gets_a_cann():
    book = water_policies(40_000).frame.select(
        "property_age", "property_type", "exposure", "claims"
    )
    model = trained(book, "auto", QUICK, target="claims", family="poisson", exposure="exposure")
    assert chosen(model) == {"cann": 1}


def evidence(*events):
    probabilities = np.stack(events, axis=1)
    return stacking.OutOfFoldProbabilities(
        probabilities, np.ones(probabilities.shape[1:]), np.ones(len(events))
    )


def test_the_blend_recovers_true_mixing_weights_and_drops_an_idle_member():
    outcomes = np.random.default_rng(0).choice(3, 20_000, p=[0.52, 0.38, 0.1])
    candidates = np.array([[0.7, 0.2, 0.1], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]])
    assert_allclose(
        stacking.best_blend(evidence(candidates[:, outcomes])), [0.7, 0.3, 0], atol=0.02
    )


def test_a_good_body_does_not_excuse_a_poor_tail():
    rng = np.random.default_rng(0)
    noise = np.exp(rng.normal(0, 1, 2000))
    body = np.array([noise / np.exp(np.log(noise).mean()), np.ones(2000)]) / 100
    second = np.array([0.0, 1.0])

    def choice(tail_of_first):
        tail = np.array([np.full(2000, tail_of_first), np.full(2000, 0.5)])
        return stacking.simplest_within_noise(evidence(body, tail), second).argmax()

    assert (choice(0.5), choice(0.499)) == (0, 1)
