"""An indexed version, from its training to its prices."""

from pathlib import Path

import polars as pl

from tests.training.test_indexation import listing


def test_prices_state_the_date_and_later_claims_can_be_scored(
    tailquote, client, refresh, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    listing(600).write_csv("all.csv")
    listing(600).filter(pl.col("day").dt.year() > 2020).write_csv("late.csv")
    Path("index.csv").write_text("Year,CPI\n2016,100\n2024,200\n")
    indexed = ("--date", "day", "--index", "index.csv", "--as-at", "2024-07-01")
    fit = ("--target", "paid", "--truncation", 1000, "--model", "glm", "--holdout", 0)
    trained = tailquote("train", "all.csv", "--name", "xl", *fit, *indexed, "--json").json()
    Path("index.csv").unlink()
    refresh()
    quote = client.post("/v1/models/xl/quote", json={"risk": {}}).json()
    treaty = ("treaty", "xl", "--claims", 2, "--layer", "5k xs 5k", "--no-whole-tower")

    assert trained["config"]["index"] == {"2016": 100, "2024": 200}
    assert (quote["model"]["as_at"], quote["given_above"]) == ("2024-07-01", 2000)
    assert "2024-07-01" in tailquote(*treaty).out
    assert tailquote("evaluate", "xl", "late.csv", "--json").json()["rows"] > 100
    assert (
        "2024-07-01" in tailquote("evaluate", "xl", "late.csv", "--as-at", "2020-01-01").refusal()
    )
