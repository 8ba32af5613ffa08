import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from tests.training.fits import configure, table_of
from training.dataset import prepare_training_set
from training.fitting.bayes.scale import fit_scale
from training.fitting.bayes.shrinkage import GroupPrior, shrinkages
from training.fitting.task import Task


def scale_of(data):
    book = prepare_training_set(table_of(data), configure("auto"))
    return book.claims, fit_scale(Task(book.claims, book.schema, "lognormal"))


def test_it_finds_a_logarithm_a_curve_and_a_pair_and_drops_idle_factors():
    rng = np.random.default_rng(0)
    value, age = rng.lognormal(12, 1.3, 3000), rng.uniform(18, 80, 3000)
    kind = rng.choice(["a", "b"], 3000)
    true = (0.3 + 0.3 * (kind == "b")) * (np.log(value) - 12) + ((age - 45) / 30) ** 2
    idle = {f"idle{k}": rng.normal(size=3000) for k in range(6)}
    data = {"value": value, "age": age, "kind": kind, "amount": rng.lognormal(8 + true)}
    claims, scale = scale_of(data | idle)

    fitted = np.log(scale.relativities(claims.risks))
    assert max(abs(np.polyfit(each, fitted - true, 1)[0]) for each in idle.values()) < 0.02
    assert np.std(fitted - true) < 0.07


def test_a_clear_line_has_the_estimate_error_and_influence_of_least_squares():
    rng = np.random.default_rng(1)
    x = rng.choice([0.0, 2.5], 2000)
    logs = rng.normal(8 + 0.4 * x, 1)
    _, scale = scale_of({"x": x, "amount": np.exp(logs)})

    (effect,), line = scale.posterior.effects, stats.linregress(x / x.std(), logs)
    assert effect.coefficients.item() == pytest.approx(line.slope, rel=0.01)
    assert scale.posterior.errors(effect).item() == pytest.approx(line.stderr, rel=0.03)
    without = stats.linregress(x[1:] / x.std(), logs[1:])
    moved = without.intercept - line.intercept + (without.slope - line.slope) * x[0] / x.std()
    assert scale.posterior.influence[0, 0] == pytest.approx(moved, rel=0.05)


@pytest.mark.parametrize("estimate", [0.08, 0.12, 0.3])
def test_shrinkage_gives_the_posterior_mean_of_the_spike_and_slab(estimate):
    error, prior = 0.04, GroupPrior(chance=0.3, scale=0.2)
    information = np.array([[error**-2]])
    groups = [(slice(0, 1), prior, 0)]
    variance = shrinkages(information, information[0] * estimate, np.ones(1), groups)[0].variance

    chance = special.expit(special.logit(0.3) + np.log([0.2, 1, 4])).mean()
    steps = np.linspace(-2, 2, 9)
    effects = np.linspace(-1, 1, 4001)[:, None]
    slab = stats.norm.pdf(effects, 0, 0.2 * np.exp(steps)) @ special.softmax(-(steps**2) / 2)
    joint = chance * slab * stats.norm.pdf(estimate, effects[:, 0], error) / 2000
    mean = joint @ effects / (joint.sum() + (1 - chance) * stats.norm.pdf(estimate, 0, error))
    assert_allclose(estimate * variance / (variance + error**2), mean, rtol=0.01)
