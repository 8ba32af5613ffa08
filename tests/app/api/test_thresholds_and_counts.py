"""Quotes from truncated and frequency models, and quotes given a threshold."""

import math

import polars as pl
import pytest
from scipy import stats

from lossdist.families.composite import Truncated
from lossdist.families.mixture import Mixture
from lossdist.families.poisson import Poisson
from tests.model_registry.bundles import RISK, linear_bundle

GROUND_UP = stats.lognorm(1, scale=math.exp(8))


@pytest.fixture
def quote(registry, client, refresh):
    registry.publish("large", linear_bundle(Truncated(Mixture("lognormal", 1), 5000), [1, 8, 1]))
    registry.publish("counts", linear_bundle(Poisson(), [0.14]))
    refresh()
    return lambda name, **asked: client.post(
        f"/v1/models/{name}/quote", json={"risk": RISK, **asked}
    )


def test_a_truncated_model_quotes_above_its_threshold_says_so_and_gives_ground_up_parameters(quote):
    reply = quote("large", parameters=True).json()

    assert reply["mean"] == pytest.approx(GROUND_UP.expect(lb=5000, conditional=True))
    assert reply["given_above"] == reply["parameters"]["given_above"] == 5000
    assert [warning["code"] for warning in reply["warnings"]] == ["given_above"]
    assert reply["parameters"]["components"][0]["mu"] == 8


def test_a_caller_may_raise_the_threshold_but_not_lower_it(quote):
    reply = quote("large", given_above=20_000, quantiles=[0.5]).json()

    assert reply["quantiles"][0]["value"] == pytest.approx(GROUND_UP.isf(GROUND_UP.sf(20_000) / 2))
    assert (reply["given_above"], reply["warnings"]) == (20_000, [])
    for threshold in (4999, 1e200):
        refused = quote("large", given_above=threshold)
        assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "given_above")


def test_a_ground_up_model_has_no_threshold(quote):
    assert quote("bi").json()["given_above"] is None


def test_a_scored_file_states_the_threshold(quote, tailquote, tmp_path):
    pl.DataFrame([RISK]).write_csv(tmp_path / "risks.csv")
    tailquote("score", "large", tmp_path / "risks.csv", "--out", tmp_path / "out.csv")
    assert pl.read_csv(tmp_path / "out.csv")["given_above"].to_list() == [5000]


def test_a_file_scored_for_frequency_states_the_exposure(quote, tailquote, tmp_path):
    pl.DataFrame([RISK]).write_csv(tmp_path / "risks.csv")
    scored = tailquote("score", "counts", tmp_path / "risks.csv", "--out", tmp_path / "out.csv")
    assert "one unit of exposure" in scored.err


def test_a_frequency_model_quotes_counts_and_refuses_layers(quote):
    reply = quote("counts", quantiles=[0.5, 0.995], cdf=[0], parameters=True).json()

    assert reply["mean"] == pytest.approx(0.14)
    assert [each["value"] for each in reply["quantiles"]] == [0, 2]
    assert reply["cdf"][0]["probability"] == pytest.approx(math.exp(-0.14))
    assert reply["parameters"] == {"poisson": {"rate": 0.14}}
    refused = quote("counts", layers=[{"attachment": 50_000}])
    assert (refused.status_code, refused.json()["code"]) == (422, "unanswerable")
