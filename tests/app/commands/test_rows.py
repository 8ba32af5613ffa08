"""Saying what a row is, on the command line."""

import numpy as np
import polars as pl
import pytest

from tests.training.test_row_shapes import book, valuations

GLM = ("--model", "glm", "--holdout", 0, "--features", "zone", "--json")
HISTORY = ("--claim-id", "claim_no", "--valued", "at")


@pytest.fixture
def claims(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claims = book(0, 300).with_columns(policy=np.arange(300) // 2)
    valuations(claims.drop("zone")).write_csv("listing.csv")
    valuations(claims).write_csv("joined.csv")
    pl.DataFrame({"policy": range(400), "zone": ["a", "b"] * 200}).write_csv("policies.csv")
    return claims


def test_a_frequency_model_counts_each_claim_once_at_its_latest_size(tailquote, claims):
    files = ("listing.csv", "--policies", "policies.csv", "--key", "policy")
    counting = ("--target", "n", "--family", "poisson", "--name", "n", *HISTORY, *GLM)
    every = tailquote("train", *files, *counting).json()
    large = tailquote("train", *files, *counting, "--counts-above", 2000, "--amounts", "paid")

    assert every["balance"]["overall"]["observed"] == 300
    assert large.json()["balance"]["overall"]["observed"] == (claims["paid"] > 2000).sum()
    assert tailquote("evaluate", "n", *files, "--json").json()["balance"] == every["balance"]
    assert (
        "--policies"
        in tailquote("train", "policies.csv", *counting[2:], "--target", "policy").refusal()
    )


def test_histories_are_remembered_and_are_warned_of_if_not_declared(tailquote, claims):
    start = ("joined.csv", "--target", "paid")
    said = tailquote("train", *start, "--name", "m", *HISTORY, *GLM).json()
    scored = tailquote("evaluate", "m", "joined.csv", "--json").json()
    assert scored["balance"]["overall"]["observed"] == pytest.approx(claims["paid"].sum())

    unsaid = [
        tailquote("train", *start, "--name", "m", *GLM).json(),
        tailquote("evaluate", "m", "joined.csv", "--claim-id", "", "--json").json(),
        tailquote("compare", *start, "--models", "glm", "--folds", 2, *GLM[4:]).json(),
    ]
    warned = [
        any(each["code"].startswith("rows_") for each in reply["warnings"])
        for reply in (said, scored, *unsaid)
    ]
    assert warned == [False, False, True, True, True]


def test_evaluate_refuses_another_sum_insured(tailquote, claims):
    claims.with_columns(value=50_000 + pl.col("policy"), other=90_000).write_csv("c.csv")
    tailquote("train", "c.csv", "--target", "paid", "--name", "m", "--sum-insured", "value", *GLM)
    refusal = tailquote("evaluate", "m", "c.csv", "--sum-insured", "other").refusal()
    assert "prices with 'value'" in refusal
