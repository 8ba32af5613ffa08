"""Boosted trees: kept only where held-out claims support them, and served exactly."""

import sys
from functools import cache

import numpy as np
import onnx
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from lossdist import measures
from model_registry.bundle import GRAPH_FILE
from tests.training.fits import dated, small, trained

ROWS = 12_000


def risks(rows, seed):
    rng = np.random.default_rng(seed)
    x = np.where(rng.random(rows) < 0.05, np.nan, rng.uniform(-1, 1, rows).round(2))
    columns = {"a": rng.choice(["n", "y"], rows), "b": rng.choice(list("pqr"), rows)}
    return pl.DataFrame(columns | {"x": x, "z": rng.normal(0, 1, rows).round(2)}).fill_nan(None)


def in_corner(frame):
    corner = (pl.col("a") == "y") & (pl.col("b") == "q") & (pl.col("x") > 0)
    return frame.select(corner.fill_null(False)).to_series().to_numpy()


def claims(in_the_corner):
    frame = risks(ROWS, 0)
    logs = 7 + 0.3 * frame["z"].to_numpy() + in_the_corner * in_corner(frame)
    return frame.with_columns(amount=np.random.default_rng(1).lognormal(logs, 0.7))


@cache
def fitted(kind, in_the_corner=1.0, **options):
    return trained(claims(in_the_corner), kind, options or small(kind, max_epochs=2))


def operators(model):
    return {
        node.op_type for node in onnx.load_from_string(model.bundle.files[GRAPH_FILE]).graph.node
    }


@pytest.mark.parametrize("kind", ["auto", "mdn"])
def test_three_factors_that_act_together_are_priced(kind):
    model, new = fitted(kind), risks(3000, 2)
    found = np.log(measures.mean(model.distribution(new))) - 0.3 * new["z"].to_numpy()
    assert found[in_corner(new)].mean() - found[~in_corner(new)].mean() == pytest.approx(1, abs=0.1)
    (note,) = (each.message for each in model.manifest.notes if each.code == "interactions")
    assert "a by b by x" in note


def test_there_are_no_trees_without_an_interaction_or_if_they_are_turned_off():
    assert "TreeEnsemble" in operators(fitted("glm", trees=True))
    assert "TreeEnsemble" not in operators(fitted("glm", 0.0, trees=True))
    assert "TreeEnsemble" not in operators(fitted("glm", credibility=True, trees=False))


def test_a_risk_has_the_same_price_alone_as_in_a_batch():
    model, new = fitted("auto"), risks(300, 3)
    alone = [measures.mean(model.distribution(new[at]))[0] for at in range(0, 300, 7)]
    assert_array_equal(alone, measures.mean(model.distribution(new))[::7])


def test_three_factors_move_the_odds_of_a_large_claim():
    rng, frame, new = np.random.default_rng(4), risks(30_000, 0), risks(3000, 2)
    is_large = rng.random(len(frame)) < np.where(in_corner(frame), 0.3, 0.02)
    frame = frame.with_columns(amount=rng.lognormal(np.where(is_large, 11, 7), 0.6))
    above = trained(frame, "auto", {"max_epochs": 2}).distribution(new).survival([8000.0])[:, 0]
    assert above[in_corner(new)].mean() == pytest.approx(0.3, rel=0.15)
    assert above[~in_corner(new)].mean() == pytest.approx(0.02, rel=0.25)


def test_trees_leave_a_trend_to_the_scale():
    years = np.random.default_rng(5).uniform(0, 8, ROWS)
    frame = claims(1.0).with_columns(pl.col("amount") * 1.06**years, day=pl.Series(dated(years)))
    manifest = trained(frame, "glm", {"trees": True}, schema={"dates": ["day"]}).manifest
    assert "interactions" in {each.code for each in manifest.notes}
    assert manifest.trends[0].projected_rate == pytest.approx(0.06, abs=0.01)


def test_a_machine_that_cannot_load_lightgbm_fits_without_it_and_warns(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    model = trained(claims(1.0), "glm", {"trees": True})
    assert "no_trees" in model.codes()
    assert "TreeEnsemble" not in operators(model)


def test_a_network_cannot_read_a_claim_from_the_trees_that_left_it_out():
    rng = np.random.default_rng(6)
    effects = rng.normal(0, 0.8, (4, 4, 4))

    def book(rows):
        cells = rng.integers(0, 4, (3, rows))
        columns = {name: [f"l{at}" for at in own] for name, own in zip("abc", cells, strict=True)}
        return pl.DataFrame(columns | {"amount": rng.lognormal(7 + effects[*cells], 0.7)})

    model, new = trained(book(3000), "mdn", small("mdn", max_epochs=60)), book(10_000)
    low, high = model.distribution(new).quantile([0.1, 0.9]).T
    assert "interactions" in model.codes()
    assert new["amount"].is_between(pl.Series(low), pl.Series(high)).mean() == pytest.approx(
        0.8, abs=0.03
    )
