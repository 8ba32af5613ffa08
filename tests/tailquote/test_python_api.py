"""The `tailquote` package, as a notebook uses it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tailquote import Layer, ModelWarning, TailquoteError, load, train, treaty
from tailquote.settings import open_registry
from tests.model_registry.bundles import RISK, Truth, mixture_bundle

RISKS = {"policy": ["007", "008"], "region": ["north", "south"], "age": [30, 40]}
GLM = {"target": "amount", "model": "glm", "family": "lognormal", "holdout": 0}


@pytest.fixture
def claims(home):
    random = np.random.default_rng(3)
    zone, value = random.choice(["007", "010"], 300), random.integers(1, 90, 300)
    amount = np.exp(7 + (zone == "010") + random.normal(0, 0.5, 300)).round(2)
    day = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 999, 300), "D")
    columns = {"zone": zone, "value": value, "flood": value % 2 == 0, "day": day, "amount": amount}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("library", [pd, pl])
def test_a_frame_comes_back_as_its_own_kind_with_its_figures(registry, library):
    quoted = load("bi@2").quote(
        library.DataFrame(RISKS),
        quantiles=np.array([0.5, 0.9]),
        tvar="99%",
        layers=["200k xs 50k", Layer(attachment=1e5, limit=np.inf)],
    )
    assert isinstance(quoted, library.DataFrame)
    assert list(quoted["policy"]) == RISKS["policy"]
    for row, (region, age) in enumerate(zip(RISKS["region"], RISKS["age"], strict=True)):
        truth = Truth({"region": region, "age": age}, shift=2)
        expected = {
            "mean": truth.mean,
            "quantile_0.9": truth.quantile(0.9),
            "tvar_0.99": truth.tvar(0.99),
            "layer_200000_xs_50000_expected_loss": truth.layer_moment(50_000, 200_000),
            "layer_unlimited_xs_100000_attachment_probability": truth.survival(100_000),
        }
        assert {name: quoted[name][row] for name in expected} == pytest.approx(expected, rel=1e-8)


def test_a_pandas_index_is_kept_and_the_callers_frame_is_untouched(registry):
    risks = pd.DataFrame(RISKS | {"mean": [1, 2]}, index=[9, 9])
    quoted = load("bi").quote(risks)
    assert (list(quoted.index), list(quoted["mean"])) == ([9, 9], [1, 2])
    assert quoted["quoted_mean"].iloc[1] == pytest.approx(
        Truth({"region": "south", "age": 40}, shift=1).mean
    )
    assert risks.shape == (2, 4)


def test_no_rows_give_no_rows(registry):
    quoted = load("bi").quote(pl.DataFrame(RISKS).clear(), quantiles=0.5, layers=None)
    assert (quoted.height, quoted.columns[3:5]) == (0, ["mean", "quantile_0.5"])


def test_a_rows_warning_is_not_left_to_be_found(registry):
    with pytest.warns(ModelWarning, match="out_of_range in 1 of the rows"):
        load("bi").quote(pd.DataFrame(RISKS | {"age": [30, 99]}))


@pytest.mark.parametrize(
    ("risks", "asked", "message"),
    [
        (pd.DataFrame(RISKS | {"region": ["north", "east"]}), {}, "Row 1.*'east'"),
        (pd.DataFrame(RISKS | {"age": [30, None]}), {}, "Row 1.*age"),
        (pd.DataFrame([[1, 2]], columns=["age", "age"]), {}, "2 columns named 'age'"),
        (RISKS, {}, "not a dict"),
        (pl.DataFrame(RISKS), {"quantiles": 99.5}, "quantiles can't be 99.5"),
        (pl.DataFrame(RISKS), {"layers": [(50, 200)]}, "layers can't be a list. Give it as text"),
        (pl.DataFrame(RISKS), {"unknown_levels": "skip"}, "'error' or 'pool'"),
        (pl.DataFrame(RISKS), {"inflation": "5%"}, "such as 1.05"),
        (
            pl.DataFrame(RISKS),
            {"uncertainty": "no"},
            "uncertainty can't be 'no'. It is True or False",
        ),
        (pl.DataFrame(RISKS), {"ilf": "1m"}, "as in `basic_limit=100000`"),
        (pl.DataFrame(RISKS), {"reading": {"decimal": "x"}}, r'reading\["decimal"\] can'),
        (pl.DataFrame(RISKS), {"deductible": "2%"}, "trained with `sum_insured`"),
        (None, {}, "needs a table of risks"),
    ],
)
def test_a_mistake_is_named(registry, risks, asked, message):
    with pytest.raises(TailquoteError, match=f"(?s){message}"):
        load("bi").quote(risks, **asked)


@pytest.mark.parametrize(
    ("method", "asked", "message"),
    [
        ("simulate", {"count": 0}, "count is a whole number from 1"),
        ("simulate", {"seed": 1.5}, "seed is a whole number"),
        ("simulate", {"count": 10**7}, "over the 100,000,000 .* Lower `count`"),
        ("simulate", {"deductable": 5}, "Did you mean 'deductible'"),
        ("parameters", {"deductible": 5}, "'deductible' is no term"),
        ("ilf", {"limits": [], "basic_limit": None}, 'need `limits="1m"`'),
        ("explain", {"quantile": 50}, "^quantile can't be 50"),
        ("explain", {"deductible": "1%"}, "trained with `sum_insured`"),
    ],
)
def test_a_mistake_in_another_method_names_its_argument(registry, method, asked, message):
    with pytest.raises(TailquoteError, match=message):
        getattr(load("bi"), method)(pl.concat([pl.DataFrame(RISKS)] * 6), **asked)


def test_one_risk_may_be_a_dict_or_a_row_and_a_file_stands_for_a_frame(registry, tmp_path):
    model, frame = load("bi"), pd.DataFrame(RISKS)
    frame.to_csv(tmp_path / "risks.csv", index=False, sep=";")
    expected = pytest.approx(Truth({"region": "south", "age": 40}, shift=1).mean)
    assert model.quote({"region": "south", "age": np.int64(40)})["mean"].item() == expected
    assert model.quote(frame.iloc[1])["mean"].iloc[0] == expected
    from_file = model.quote(tmp_path / "risks.csv", reading={"delimiter": ";"})
    assert from_file["policy", "mean"].row(1) == ("008", expected)
    with pytest.raises(TailquoteError, match="'age'"):
        model.quote({"region": "south", "age": np.nan})


def test_a_version_with_no_ranges_says_how_to_get_them_from_the_callers_own_line(registry):
    with pytest.warns(ModelWarning, match='`model="auto"`, or with `bootstrap=19`') as caught:
        quoted = load("bi").quote(pl.DataFrame(RISKS), uncertainty=True)
    assert quoted["mean_low"].to_list() == quoted["mean_high"].to_list() == [None, None]
    assert caught[0].filename == __file__


def test_policies_are_joined_from_a_frame_and_a_setting_at_fault_is_no_flag(claims):
    policies = pd.DataFrame({"policy": range(400), "years": 0.5})
    listing = claims.assign(policy=range(300))[["policy", "amount"]]
    counts = {"policies": policies, "target": "claims", "family": "poisson", "features": []}
    with pytest.raises(TailquoteError, match=r"^policies needs `key`, the column"):
        train(listing, name="m", model="glm", **counts)
    with pytest.warns(ModelWarning):
        model = train(listing, name="m", model="glm", key="policy", exposure="years", **counts)
    with pytest.warns(ModelWarning):
        assert model.quote()["mean"].item() == pytest.approx(300 / 200, rel=1e-6)
    with pytest.raises(TailquoteError, match="counts claims, so it has no types"):
        model.claim_types()


def test_an_unknown_model_or_setting_is_named(claims):
    with pytest.raises(TailquoteError, match="'absent'"):
        load("absent")
    with pytest.raises(TailquoteError, match="Did you mean 'features'"):
        train(claims, name="m", feature=["zone"], **GLM)


@pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
def test_a_frame_of_either_library_gives_the_model_that_its_file_does(claims, tmp_path, tailquote):
    claims.to_csv(tmp_path / "claims.csv", index=False)
    flags = [text for name, value in GLM.items() for text in (f"--{name}", value)]
    tailquote("train", tmp_path / "claims.csv", "--name", "m", "--trend", "day", *flags)
    expected = load("m@1").quote(claims)["mean"]
    nullable = claims.convert_dtypes().astype({"zone": "category"})
    nullable["day"] = nullable["day"].dt.tz_localize("Australia/Sydney")
    for version, frame in enumerate([claims, nullable, pl.from_pandas(claims)], 2):
        model = train(frame, name="m", schema={"dates": ["day"]}, **GLM)
        assert model.version == version
        assert list(model.quote(frame)["mean"]) == pytest.approx(list(expected), rel=1e-7)
    assert load("m").version == 1


def test_a_lognormal_fit_has_the_mean_of_the_logs_as_its_median(claims):
    claims.loc[5, "amount"] = -1
    with pytest.warns(ModelWarning, match=r"negative: 1 \(rows 5\)"):
        model = train(claims, name="m", features=[], **GLM)
    median = model.quote(claims.head(1), quantiles=0.5)["quantile_0.5"][0]
    assert np.log(median) == pytest.approx(np.log(claims["amount"].drop(5)).mean(), rel=1e-6)


def test_a_totals_row_and_a_column_are_not_left_out_in_silence(claims):
    total = pd.DataFrame({"zone": ["Total"], "amount": [claims["amount"].sum()]})
    claims = pd.concat([claims, total])
    with pytest.warns(ModelWarning) as caught:
        model = train(claims, name="m", **GLM)
    said = " ".join(str(each.message) for each in caught)
    assert model.manifest.data.rows == 300
    assert "totals: 300" in said
    assert "Left out 'day'" in said


@pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
def test_a_last_risk_that_only_looks_like_totals_is_never_dropped_unseen(registry, tmp_path):
    book = pl.DataFrame(
        {"region": "south", "age": 40, "expected_claims": [0.1, 0.2, 0.3], "note": ["a", "b", None]}
    )
    book.write_csv(tmp_path / "book.csv")
    terms = {"layers": "200k xs 50k", "whole_tower": False}

    with pytest.raises(TailquoteError, match="row 2 looks like totals"):
        treaty("bi", book, **terms)
    with pytest.raises(TailquoteError, match="row 4 looks like totals"):
        load("bi").simulate(tmp_path / "book.csv")
    footed = treaty("bi", book.with_columns(region=pl.Series(["south", "south", None])), **terms)
    assert footed.expected_claims == pytest.approx(0.1 + 0.2)
    assert "skipped_row" in {each.code for each in footed.warnings}


@pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
def test_a_treaty_prices_the_model_it_is_given_and_not_its_namesake(
    registry, tmp_path, monkeypatch
):
    model = load("bi@1")
    monkeypatch.setenv("TAILQUOTE_HOME", str(tmp_path / "another"))
    with open_registry() as another:
        another.publish("bi", mixture_bundle(shift=3))

    price = treaty(model, pl.DataFrame([RISK]), layers="200k xs 50k", claims=1, whole_tower=False)

    assert price.total_expected_loss == pytest.approx(Truth(shift=1).layer_moment(5e4, 2e5))


@pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
def test_codes_that_pandas_holds_as_floats_are_levels_without_a_fraction(claims):
    claims["band"] = pd.Categorical([1.0, 2.0, np.nan] * 100)
    (band,) = train(claims, name="m", features=["band"], **GLM).manifest.feature_schema.features
    assert band.levels == ("1", "2")


def test_importing_it_loads_no_library_and_no_name_in_it_loads_pytorch_or_pandas():
    check = """
import sys, tailquote
assert not {"numpy", "polars", "pydantic"} & set(sys.modules)
from tailquote import *
assert not {"torch", "training", "pandas"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
