"""Levels and blanks that policies have, and no claim does."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tailquote import TailquoteError, load, train
from tailquote.progress import progress_bar

pytestmark = pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")

RNG = np.random.default_rng(0)
ZIPS = np.sort(RNG.choice(np.arange(10_000, 30_000), 600, replace=False))
OF_AREA = RNG.normal(0, 0.5, 30)
POLICIES = pl.DataFrame(
    {
        "policy": [f"P{at}" for at in range(4000)],
        "zip": np.r_[RNG.choice(ZIPS[::2], 3000), RNG.choice(ZIPS, 1000)],
        "roof": [*RNG.choice(["tile", "slate"], 3998), "thatch", None],
        "floors": [*RNG.integers(1, 4, 3999).tolist(), None],
    }
)
CLAIMS = POLICIES.head(3000).with_columns(
    amount=RNG.lognormal(7 + OF_AREA[POLICIES["zip"].head(3000) // 1000], 0.5)
)
UNCLAIMED = POLICIES.filter(pl.col("zip").is_in(ZIPS[1::2].tolist())).drop("policy")
QUICK = {"target": "amount", "name": "homes", "holdout": 0, "options": {"max_epochs": 2}}


def test_every_policy_is_quoted_and_an_unclaimed_postcode_gets_its_areas_price(home):
    claims = CLAIMS.select("policy", "amount")
    model = train(claims, policies=POLICIES, key="policy", **QUICK)

    assert model.quote(POLICIES.drop("policy"))["mean"].is_finite().all()
    errors = np.log(model.quote(UNCLAIMED)["mean"].to_numpy()) - OF_AREA[UNCLAIMED["zip"] // 1000]
    assert errors.std() < 0.1 < 0.3 < OF_AREA[10:].std()
    notes = " ".join(model.manifest.feature_schema.notes)
    assert "'roof': known from the frame of policies" in notes
    assert "'floors' is blank in some rows" in notes
    with pytest.raises(TailquoteError, match="has no level '99999'"):
        model.quote(UNCLAIMED.with_columns(zip=pl.lit("99999")))


def test_an_unclaimed_level_of_a_small_factor_is_priced_between_the_others(home):
    claims = CLAIMS.with_columns(pl.col("amount") * (1 + 3 * (pl.col("roof") == "tile")))
    model = train(claims, levels=pd.DataFrame({"roof": ["thatch"]}), **QUICK)
    roofs = pl.DataFrame({"roof": ["slate", "thatch", "tile"], "zip": ZIPS[0], "floors": 2})
    slate, thatch, tile = model.quote(roofs)["mean"]
    assert 1.3 * slate < thatch < tile / 1.3


@pytest.mark.parametrize("kind", ["auto", "glm"])
def test_a_list_of_levels_is_known_and_its_padding_is_no_blank(tailquote, tmp_path, kind):
    CLAIMS.head(600).write_csv(tmp_path / "claims.csv")
    roofs = ["thatch", *[None] * (len(ZIPS) - 1)]
    pl.DataFrame({"ZIP": ZIPS, "roof": roofs}).write_csv(tmp_path / "levels.csv")
    flags = "--target", "amount", "--name", "homes", "--model", kind, "--features", "zip,roof"
    outcome = tailquote(
        "train", tmp_path / "claims.csv", *flags, "--levels", tmp_path / "levels.csv"
    )
    assert outcome.code == 0, outcome.err

    model, risks = load("homes"), pl.DataFrame({"zip": ZIPS, "roof": "thatch"})
    assert model.quote(risks)["mean"].is_finite().all()
    with pytest.raises(TailquoteError, match="cannot be null"):
        model.quote(risks.with_columns(roof=pl.lit(None, pl.String)))


def test_a_list_that_names_no_factor_is_refused(home):
    with pytest.raises(TailquoteError, match="needs a column for each factor"):
        train(CLAIMS, levels=pl.DataFrame({"code": ZIPS}), **QUICK)


def test_a_long_fit_writes_its_progress_to_a_log_and_a_short_one_does_not(monkeypatch, capsys):
    for seconds, expected in ((1000, ""), (0, " 40% trees\n")):
        monkeypatch.setattr("tailquote.progress._SECONDS_BETWEEN_LINES", seconds)
        with progress_bar() as progress:
            progress("trees", 0.4)
        assert capsys.readouterr().err.strip("\n") == expected.strip("\n")
