"""`compare` and `evaluate`."""

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from tests.training.fits import configure, regression_book, table_of
from training.data.folds import cross_validation_folds, hold_out
from training.dataset import prepare_training_set

LOGNORMAL = "glm family=lognormal"


def write(tmp_path, frame, name="claims.csv"):
    frame.write_csv(tmp_path / name)
    return tmp_path / name


def by_name(scores):
    return {score["name"]: score for score in scores}


def test_the_leaderboard_ranks_the_true_model_first_with_paired_errors(tailquote, tmp_path, home):
    book = regression_book(1500).select("amount")
    board = tailquote(
        "compare", write(tmp_path, book), "--target", "amount", "--folds", 3, "--json",
        "--models", "glm", "--model", LOGNORMAL, "--model", "spliced tail_threshold=1e9",
    ).json()  # fmt: skip

    best, gamma, failed = board["entries"]
    assert (best["model"], gamma["model"]) == (LOGNORMAL, "glm")
    assert "tail threshold" in failed["failure"]
    amounts, gaps = book["amount"].to_numpy(), []
    layer, said = best["layers"][2], np.empty(len(amounts))
    low, high = layer["attachment"], layer["attachment"] + layer["limit"]
    for held in cross_validation_folds(
        prepare_training_set(table_of(book), configure("glm")).claims, 3, 0
    ):
        rest = np.delete(amounts, held)
        logs = [
            law.logpdf(amounts[held], *law.fit(rest, floc=0))
            for law in (stats.lognorm, stats.gamma)
        ]
        gaps += list(logs[0] - logs[1])
        law = stats.lognorm(*stats.lognorm.fit(rest, floc=0))
        said[held] = integrate.quad(law.sf, low, high)[0]
    nll = by_name(gamma["scores"])["nll"]
    assert (nll["gap"], nll["gap_error"]) == pytest.approx(
        (np.mean(gaps), stats.sem(gaps)), rel=1e-3
    )
    paid = amounts.clip(low, high) - low
    assert (layer["actual_to_expected"], layer["standard_error"]) == pytest.approx(
        (paid.sum() / said.sum(), stats.sem(paid) / said.mean()), rel=3e-3
    )
    assert best["limited_means"][2]["observed"] == pytest.approx(amounts.clip(0, high).mean())
    assert not home.exists()


def test_the_printed_leaderboard_takes_censored_and_truncated_claims(tailquote, tmp_path):
    book = regression_book(800).filter(pl.col("amount") > 1000)
    book = book.with_columns(capped=pl.col("amount") > 2e4, amount=pl.col("amount").clip(0, 2e4))
    flags = ("--target", "amount", "--censored", "capped", "--truncation", 1000, "--folds", 2)

    printed = tailquote("compare", write(tmp_path, book), *flags, "--models", "glm,gamlss").out

    assert "tail_log_score" in printed
    assert "(best)" in printed
    assert "Layers: actual over expected, out of fold, part modelled" in printed
    assert "gini" not in printed


def test_a_bad_entry_is_refused_before_anything_is_fitted(tailquote):
    refusal = tailquote("compare", "absent.csv", "--target", "y", "--model", "mdn bins=3").refusal()
    assert "'bins' is no option of mdn" in refusal


@pytest.mark.parametrize("flag", ["--truncation", "--above", "--counts-above"])
def test_a_point_that_may_be_meant_for_thousands_is_warned_of(tailquote, flag):
    def said(amount):
        return tailquote("train", "absent.csv", "--name", "m", "--target", "y", flag, amount).err

    assert "20.000 was read as 20. For thousands, write 20000." in said("20.000")
    assert "Warning" not in said("20000")


@pytest.fixture
def trained_on(tailquote, tmp_path):
    file = write(tmp_path, regression_book(2000).filter(pl.col("amount") > 500).with_columns(w=1))
    flags = ("--model", "glm", "--family", "lognormal", "--truncation", 500, "--weight", "w")
    assert tailquote("train", file, "--target", "amount", "--name", "m", *flags).code == 0
    return file


def test_new_claims_are_scored_as_the_version_was_trained(tailquote, tmp_path, trained_on):
    new = regression_book(3000, seed=1).filter(pl.col("amount") > 500)
    file = write(tmp_path, new, "new.csv")

    assert "no column 'w'" in tailquote("evaluate", "m", file).refusal()
    result = tailquote("evaluate", "m", file, "--weight", "", "--json").json()

    truth = stats.lognorm(
        0.9, scale=np.exp(8 + 0.8 * new["x"] + 0.5 * (new["group"] == "b")).to_numpy()
    )
    expected = np.mean(truth.logsf(500) - truth.logpdf(new["amount"]))
    assert by_name(result["scores"])["nll"]["value"] == pytest.approx(expected, abs=0.003)
    assert sum(layer["observed"] for layer in result["layers"]) == pytest.approx(
        new["amount"].mean()
    )
    assert result["warnings"] == []


def test_evaluation_warns_of_inflation_and_of_the_training_file(tailquote, tmp_path, trained_on):
    dearer = write(
        tmp_path, pl.read_csv(trained_on).with_columns(pl.col("amount") * 1.3), "new.csv"
    )
    assert "out of balance" in tailquote("evaluate", "m", dearer).err
    assert "fitted to" in tailquote("evaluate", "m", trained_on).err


def test_claims_below_the_models_threshold_are_refused(tailquote, tmp_path, trained_on):
    file = write(tmp_path, regression_book(500).with_columns(w=1), "new.csv")
    assert (
        "knows only claims above" in tailquote("evaluate", "m", file, "--truncation", "").refusal()
    )


def test_the_scores_at_training_are_on_the_grid_of_the_new_ones(tailquote, tmp_path):
    book = regression_book(400).select("amount")
    amounts = book["amount"].to_numpy()
    claims = prepare_training_set(table_of(book), configure("glm")).claims
    # Holding out the smallest claim gives the rest another grid than the whole book's.
    seed = next(seed for seed in range(99) if amounts.argmin() in hold_out(claims, 0.2, seed))
    file, flags = write(tmp_path, book), ("--model", "glm", "--family", "lognormal", "--seed", seed)
    tailquote("train", file, "--target", "amount", "--name", "m", *flags)

    found = by_name(tailquote("evaluate", "m", file, "--json").json()["scores"])["binned_log_score"]

    grid = np.geomspace(amounts.min() / 2, amounts.max() * 4, 200)

    def binned(fitted_to, scored):
        masses = np.diff(stats.lognorm.cdf(grid, *stats.lognorm.fit(fitted_to, floc=0)))
        return -np.log(masses[np.searchsorted(grid, scored) - 1]).mean()

    held = hold_out(claims, 0.2, seed)
    expected = binned(amounts, amounts), binned(np.delete(amounts, held), amounts[held])
    assert (found["value"], found["at_training"]) == pytest.approx(expected, abs=1e-4)
