import shlex

import numpy as np
import polars as pl


def test_the_suggested_command_survives_a_shell_and_trains(tailquote, tmp_path):
    amounts = 5000 * (1 + np.random.default_rng(0).pareto(3, 300))
    path, column = tmp_path / "Q1 'large'.csv", "paid; $(net)"
    pl.DataFrame({column: amounts.round(2)}).write_csv(path)
    shown = tailquote("inspect", path, "--delimiter", ",")
    assert "one whole claim" in shown.out
    command = tailquote("inspect", path, "--delimiter", ",", "--json").json()["command"]
    assert command in shown.out
    words = shlex.split(command)[1:]
    flags = ["--delimiter", ",", "--target", column, "--truncation", "5000"]
    assert words == ["train", str(path), "--name", "q1-large", *flags]
    assert tailquote(*words, "--model", "glm", "--family", "lognormal", "--holdout", "0").code == 0
