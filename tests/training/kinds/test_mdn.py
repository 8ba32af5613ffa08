import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import special, stats

from lossdist import measures
from tests.training.fits import regression_book, small, trained
from training.data.synthetic import escape_of_water
from training.kinds.mdn.losses import MixtureObjective, energy_score
from training.laws.batch import Batch
from training.laws.mixture import MixtureLaw


def two_modes(rows, share):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, rows)
    return {"x": x, "amount": rng.lognormal(np.where(rng.random(rows) < share(x), 10, 7), 0.4)}


def test_the_analytic_energy_score_matches_simulation():
    weights, mu, sigma = np.array([[0.6, 0.3, 0.1], [7, 9, 12], [0.5, 1, 0.2]])
    law = MixtureLaw("lognormal", *torch.tensor(np.array([[np.log(weights)], [mu], [sigma]])))
    rng = np.random.default_rng(0)
    component = rng.choice(3, (2, 1_000_000), p=weights)
    first, second = rng.normal(mu[component], sigma[component])

    for amount in (50.0, 4000.0, 1e6):
        simulated = np.mean(np.abs(first - np.log(amount)) - np.abs(first - second) / 2)
        score = energy_score(law, torch.tensor([amount])).item()
        assert score == pytest.approx(simulated, abs=0.005)


@pytest.mark.parametrize(
    ("family", "options"),
    [("lognormal", {}), ("lognormal", {"energy_weight": 0.5})],
)
def test_the_generated_books_mixing_weights_are_recovered(family, options):
    book = escape_of_water(15_000)
    options = options | {"components": 3, "members": 2, "hidden": [24]}
    model = trained(book.frame, "mdn", options, family=family)

    matrix = model.predictor.encoder.encode_risks(
        book.frame.drop("amount").head(500).to_dicts()
    ).matrix
    weights = model.predictor.parameters(matrix)[:, :6].reshape(-1, 2, 3).sum(axis=1)
    # One set of weights for all risks is off by 0.07.
    assert np.abs(weights - book.weights[:500]).mean() < 0.03
    assert "collapse" not in model.codes()


@pytest.mark.parametrize("method", ["direct", "em"])
def test_gamma_components_recover_a_gamma_mixture(method):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 6000)
    large = rng.random(6000) < special.expit(-1 + 1.5 * x)
    book = {"x": x, "amount": np.where(large, rng.gamma(4, 5000, 6000), rng.gamma(2, 500, 6000))}

    model = trained(book, "mdn", small("mdn", components=2, method=method), family="gamma")

    amounts, share = np.array([500, 3e3, 2e4, 4e4]), special.expit([[-1.75], [-0.25]])
    truth = share * special.gammaincc(4, amounts / 5000) + (1 - share) * special.gammaincc(
        2, amounts / 500
    )
    assert_allclose(model.distribution({"x": [-0.5, 0.5]}).survival(amounts), truth, atol=0.03)


def test_linear_gates_are_readable():
    book = two_modes(4000, lambda x: special.expit(-1 + 2 * x))
    model = trained(book, "mdn", {"hidden": [], "components": 2})

    small_mode, large_mode = (model.coefficients(f"gate_{k}") for k in (1, 2))
    assert_allclose(
        [large_mode[term] - small_mode[term] for term in large_mode], [-1, 2], atol=0.15
    )


def test_the_number_of_components_is_chosen_on_held_out_claims():
    options = small("mdn", components="auto", max_epochs=8)
    model = trained(two_modes(1500, lambda x: 0.4), "mdn", options)
    assert len(model.describe({"x": [0.0]}).components) == 2 * options["members"]


def test_one_dominant_component_earns_a_collapse_warning():
    model = trained(two_modes(1500, lambda x: 0.04), "mdn", small("mdn", components=2))
    assert "collapse" in model.codes()


@pytest.mark.parametrize(("epoch", "reward"), [(0, 2.0), (3, 0.8), (5, 0.0), (9, 0.0)])
def test_the_warm_up_rewards_even_weights_and_fades_out(epoch, reward):
    weight, mu, sigma, amount = [0.1, 0.9], [10.0, 7.0], [0.4, 0.5], 2000.0
    law = MixtureLaw("lognormal", *torch.tensor(np.array([[np.log(weight)], [mu], [sigma]])))
    one = torch.ones(1, dtype=torch.float64)
    batch = Batch(one, None, None, amount * one, one, None, None, None)
    objective = MixtureObjective(energy_weight=0, entropy_warmup=2.0, em=False)

    objective.begin_epoch(None, epoch)

    score = -np.log(stats.lognorm(sigma, scale=np.exp(mu)).pdf(amount) @ weight)
    assert_allclose(objective.score(law, batch), score)
    assert_allclose(objective.loss(law, batch), score - reward * stats.entropy(weight))


def test_a_fit_goes_on_to_learn_once_the_warm_up_is_over():
    options = small("mdn", components=2, batch_size=64, patience=3, entropy_warmup=2.0)
    model = trained(two_modes(1500, lambda x: 0.3 + 0.2 * x), "mdn", options)

    large = model.distribution({"x": [-0.8, 0.8]}).survival(np.exp([8.5]))[:, 0]
    assert_allclose(large, [0.14, 0.46], atol=0.08)


def test_an_anchor_shifts_every_component_by_the_glm():
    book = regression_book(2000)
    model = trained(book, "mdn", {"anchor": True, "ridge": 0, "max_epochs": 0})

    low, high = (model.describe({"x": [x], "group": ["a"]}).components for x in (-0.5, 0.5))
    slope = np.polyfit(
        book["x"], np.log(book["amount"].to_numpy()) - 0.5 * (book["group"] == "b").to_numpy(), 1
    )[0]
    assert_allclose([b.mu - a.mu for a, b in zip(low, high, strict=True)], slope, atol=0.005)


def test_fixed_amounts_get_point_masses_that_depend_on_the_risk():
    rng = np.random.default_rng(1)
    book = regression_book(4000).to_dict(as_series=False)
    fixed = rng.random(4000) < np.where(np.array(book["group"]) == "b", 0.4, 0.1)
    book["amount"] = np.where(rng.random(4000) < 0.05, 0, np.where(fixed, 1128.12, book["amount"]))

    model = trained(book, "mdn")

    for group, share in [("a", 0.1), ("b", 0.4)]:
        masses = model.describe({"x": [0.0], "group": [group]}).point_masses
        assert [mass.amount for mass in masses] == [0, 1128.12]
        assert_allclose([mass.probability for mass in masses], [0.05, 0.95 * share], atol=0.04)


def test_a_book_that_is_merely_rounded_gets_no_point_masses():
    amounts = np.random.default_rng(0).lognormal(8, 0.6, 5000).round(-2)
    model = trained({"amount": amounts}, "mdn", small("mdn"))

    assert model.describe().point_masses is None
    assert_allclose(measures.mean(model.distribution(None)), amounts.mean(), rtol=0.03)
