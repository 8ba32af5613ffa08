import itertools
import json
import math
from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from tailquote.quoting.explain.shapley import Game
from tests.model_registry.bundles import RISK as BI_RISK
from tests.training.fits import regression_book, small, trained

RISK = {"x": 0.7, "group": "b"}


@cache
def bundle_of(kind):
    return trained(regression_book(1500), kind, small(kind)).bundle


@pytest.fixture
def ask(registry, client, refresh):
    def post(kind, route="explain", **body):
        registry.publish(kind, bundle_of(kind))
        refresh()
        return client.post(f"/v1/models/{kind}/{route}", json={"risk": RISK, **body})

    return post


def test_exact_shares_are_the_mean_over_every_order_of_the_players():
    rng = np.random.default_rng(0)
    risk, background = rng.random(4), rng.random((5, 4))

    def value(rows):
        return np.exp(rows[:, 0] * rows[:, 1] * rows[:, 2]) + rows[:, 3]

    expected = np.zeros(4)
    for order in itertools.permutations(range(4)):
        rows = background.copy()
        for column in order:
            before = value(rows).mean()
            rows[:, column] = risk[column]
            expected[column] += (value(rows).mean() - before) / math.factorial(4)
    game = Game(risk, background, [[column] for column in range(4)])
    assert_allclose(game.share_out(value(game.rows)).contributions, expected)


def test_with_many_players_shares_still_add_up_and_are_exact_for_pairs():
    rng = np.random.default_rng(0)
    risk, slopes = rng.random(14), rng.random(14)
    game = Game(risk, np.zeros((3, 14)), [[column] for column in range(14)])

    pairs = game.share_out(game.rows @ slopes + game.rows[:, 0] * game.rows[:, 1])
    product = game.share_out(game.rows[:, :5].prod(axis=1))

    assert not game.exact
    assert_allclose(
        pairs.contributions, risk * slopes + np.r_[1, 1, [0] * 12] * risk[0] * risk[1] / 2
    )
    assert product.contributions.sum() == pytest.approx(risk[:5].prod())
    assert (np.abs(product.contributions[:5] - risk[:5].prod() / 5) < 4 * product.errors[:5]).all()


def test_a_glms_mean_is_shared_as_its_coefficients_say(ask):
    reply, bundle = ask("glm").json(), bundle_of("glm")

    start, slope, step = (each.estimate for each in bundle.manifest.coefficients[:3])
    x, is_b = np.array(json.loads(bundle.files["background.json"])["risks"]).T

    def worth(x, is_b):
        return np.mean(np.exp(start + slope * x + step * is_b))

    expected = (worth(0.7, is_b) - worth(x, is_b) + worth(0.7, 1) - worth(x, 1)) / 2
    shares = {each["factor"]: each["contribution"] for each in reply["contributions"]}
    assert shares["x"] == pytest.approx(expected)
    assert reply["background_value"] == pytest.approx(
        regression_book(1500)["amount"].mean(), rel=0.02
    )
    assert "anchor" not in reply


@pytest.mark.parametrize("kind", ["cann", "drn"])
def test_contributions_add_up_to_the_quote_and_split_into_glm_and_network(ask, kind):
    layer = {"attachment": 1e4, "limit": 5e4}
    quote = ask(kind, "quote", quantiles=[0.99], layers=[layer]).json()
    figures = quote["mean"], quote["quantiles"][0]["value"], quote["layers"][0]["expected_loss"]

    for asked, figure in zip([{}, {"quantile": 0.99}, {"layer": layer}], figures, strict=True):
        reply = ask(kind, **asked).json()
        totals, anchor = (
            pl.DataFrame(reply["contributions"]).sum().row(0, named=True),
            reply["anchor"],
        )
        assert reply["value"] == pytest.approx(figure)
        assert totals["contribution"] == pytest.approx(figure - reply["background_value"])
        assert totals["glm"] == pytest.approx(anchor["glm_value"] - anchor["glm_background_value"])
        assert totals["glm"] + totals["network"] == pytest.approx(totals["contribution"])
        assert anchor["glm_value"] + anchor["network_correction"] == pytest.approx(figure)


def test_a_canns_glm_part_is_the_glm(ask):
    assert ask("cann").json()["anchor"]["glm_value"] == pytest.approx(
        ask("glm", "quote").json()["mean"]
    )


def test_what_cannot_be_explained_is_a_422(ask, client):
    assert ask("glm", quantile=0.5, layer={"attachment": 0}).json()["code"] == "unanswerable"
    assert ask("glm", layer={"attachment": -1}).json()["errors"][0]["field"] == "layer.attachment"
    assert ask("glm", layer={"attachment": 1, "limt": 2}).status_code == 422
    assert (
        "background"
        in client.post("/v1/models/bi/explain", json={"risk": BI_RISK}).json()["detail"]
    )
