import numpy as np
import polars as pl
import pytest
from scipy import stats

from tailquote.tables import simulations
from tests.model_registry.bundles import RISK, Truth

OTHER = {"region": "north", "age": 20}


def simulate(client, **body):
    return client.post("/v1/models/bi/simulate", json={"risk": RISK, **body})


def test_draws_follow_the_risks_distribution_and_repeat_with_their_seed(client):
    reply = simulate(client, count=2000, seed=3).json()

    assert reply["model"] == {"name": "bi", "version": 1}
    assert (
        stats.kstest(list(map(Truth(shift=1).survival, reply["samples"])), "uniform").pvalue > 0.01
    )
    assert simulate(client, count=2000, seed=3).json() == reply
    assert simulate(client, count=2000, seed=4).json()["samples"] != reply["samples"]


def test_draws_can_be_held_above_a_threshold(client):
    assert min(simulate(client, count=200, given_above=1e5).json()["samples"]) > 1e5


@pytest.mark.parametrize("count", [0, 100_001, 2.5])
def test_the_count_is_bounded(client, count):
    refused = simulate(client, count=count)
    assert refused.status_code == 422
    assert "at most 100,000" in refused.json()["detail"]


def test_the_command_draws_independently_for_each_row_whatever_the_chunks(
    client, tailquote, tmp_path, monkeypatch
):
    pl.DataFrame([RISK, OTHER, RISK]).write_csv(tmp_path / "risks.csv")

    def run():
        out = tmp_path / "draws.parquet"
        tailquote("simulate", "bi", tmp_path / "risks.csv", "--count", 1000, "--seed", 3, "-o", out)
        return pl.read_parquet(out)

    whole = run()
    monkeypatch.setattr(simulations, "_CHUNK_DRAWS", 1000)

    assert run().equals(whole)
    first, second, third = whole["amount"].to_numpy().reshape(3, 1000)
    assert whole.row(1000)[:2] == (2, 1)
    assert first.tolist() == simulate(client, count=1000, seed=3).json()["samples"]
    assert np.median(second) == pytest.approx(Truth(OTHER, shift=1).quantile(0.5), rel=0.1)
    assert abs(stats.spearmanr(first, third).statistic) < 0.1


def test_a_model_with_factors_needs_a_file(registry, tailquote, tmp_path):
    assert (
        "needs a table of risks"
        in tailquote("simulate", "bi", "--out", tmp_path / "x.csv").refusal()
    )
