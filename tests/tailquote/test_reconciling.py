"""What stands between a file and a price is shown, and what can't be right is warned of."""

import numpy as np
import polars as pl
import pytest

import tailquote
from riskdata.inference.suggestion import suggest_training
from riskdata.table import Table

pytestmark = [
    pytest.mark.filterwarnings("ignore::tailquote.ModelWarning"),
    pytest.mark.usefixtures("registry"),
]

GLM = {"target": "amount", "model": "glm", "holdout": 0, "name": "m"}
YEARS = pl.DataFrame({"year": [2017, 2018], "premium": [1e6, 1e6]})
RNG = np.random.default_rng(0)
SIZES = RNG.lognormal(8, 1, 600).round(2)
ZONES = RNG.choice(["a", "b"], 600)


def burn(listing, layers="500 xs 500", years=YEARS, **terms):
    frame = pl.DataFrame(listing)
    return tailquote.burn(frame, amount="x", date="when", years=years, layers=layers, **terms)


def codes(result):
    return {each.code for each in result.warnings}


def test_a_version_and_a_burning_cost_keep_the_rows_and_money_of_each_step():
    ledger = {"id": [1, 1, 2, 3, 3], "when": [2017] * 5, "x": [400, 500, 700, 300, -100]}
    steps = burn(ledger, claim_id="id", transactions=True).reconciliation
    assert [(each.rows, each.amount) for each in (steps[0], steps[-1])] == [(5, 1800), (3, 1800)]

    amounts = np.append(SIZES, [-50, -70])
    tailquote.train(pl.DataFrame({"amount": amounts}), **GLM)
    data = tailquote.load("m").manifest.data
    assert [each.rows for each in data.reconciliation] == [602, 600]
    assert [x.amount for x in data.reconciliation] == pytest.approx([amounts.sum(), SIZES.sum()])


def test_indexed_claims_stop_at_their_policy_limit_or_it_is_said_that_they_do_not():
    listing = {"when": [2017, 2018], "x": [700, 600], "limit": [700, 5000]}
    terms = {"index": "10%", "as_at": "2019-07-01"}
    free, capped = burn(listing, **terms), burn(listing, policy_limit="limit", **terms)
    assert free.layers[0].rate * 2e6 == pytest.approx(700 * 1.21 + 660 - 1000, rel=1e-3)
    assert capped.layers[0].rate * 2e6 == pytest.approx(700 + 660 - 1000, rel=1e-3)
    assert ["rise with the index" in str(each.notes) for each in (free, capped)] == [True, False]


@pytest.mark.parametrize("when", [[201705, 201811], ["2017Q2", "2018Q4"], ["2017/18", "2018/19"]])
def test_periods_are_read_as_actuaries_write_them(when):
    years = burn({"when": when, "x": [600, 900]}).layers[0].years
    assert [(each.year, each.loss) for each in years] == [(2017, 100), (2018, 400)]


@pytest.mark.parametrize(("levels", "warns"), [([1.04] * 4, True), ([1.0, 1.04, 1.08, 1.1], False)])
def test_an_index_of_yearly_factors_is_warned_of(levels, warns):
    index = pl.DataFrame({"year": range(2017, 2021), "index": levels})
    cost = burn({"when": [2017, 2018], "x": [600, 900]}, index=index, as_at="2020-07-01")
    assert ("flat_index" in codes(cost)) == warns


@pytest.mark.parametrize(("rate", "warns"), [(150, True), (1 / 150, False)])
def test_rates_the_wrong_way_up_are_warned_of(rate, warns):
    is_yen = ZONES == "a"
    listing = {"when": [2017, 2018] * 300, "x": SIZES * np.where(is_yen, 150, 1)}
    listing["unit"] = np.where(is_yen, "JPY", "USD")
    cost = burn(listing, currency="unit", rates={"USD": 1, "JPY": rate})
    assert ("inverted_rates" in codes(cost)) == warns


def test_a_bands_total_is_no_sum_insured_and_an_empty_band_costs_nothing():
    curve = tailquote.define("fire", curve="mbbefd", c=3)
    bands = pl.DataFrame(
        {
            "low": [0.0, 1e6, 5e6, 9e6],
            "high": [1e6, 5e6, 9e6, 2e7],
            "average": [4e5, 2e6, None, 1.2e7],
            "total": [4e8, 2e8, None, 1.2e8],
            "premium": [8e5, 4e5, 0.0, 2e5],
        }
    )
    terms = {"layers": "3m xs 2m", "premium": "premium", "loss_ratio": "60%"}
    whole, filled = (
        tailquote.treaty(curve, each, sum_insured="average", **terms)
        for each in (bands, bands.drop_nulls())
    )
    assert whole.layers[0].expected_loss == pytest.approx(filled.layers[0].expected_loss)
    assert "outside_band" not in codes(whole)
    assert "outside_band" in codes(tailquote.treaty(curve, bands, sum_insured="total", **terms))


@pytest.mark.parametrize("negative", [0, 60])
def test_counts_and_sizes_of_other_claims_are_warned_of(negative):
    policies = pl.DataFrame({"policy": range(2000), "years": 1.0})
    amounts = SIZES * np.where(np.arange(600) < negative, -1, 1)
    claims = pl.DataFrame({"policy": np.arange(600) * 3, "amount": amounts})
    both = GLM | {"policies": policies, "key": "policy", "features": []}
    sizes = tailquote.train(claims, **both)
    counting = {"name": "n", "target": "claims", "family": "poisson", "exposure": "years"}
    counts = tailquote.train(claims, **both | counting)
    price = tailquote.treaty(sizes, policies, frequency=counts, layers="1m xs 0")
    assert ("other_claims" in codes(price)) == bool(negative)


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"ALAE": RNG.lognormal(5, 1, 600).round(2)}, "known_after_claim"),
        ({"p": (part := SIZES * RNG.random(600)), "q": SIZES - part}, "gives_target_away"),
    ],
)
def test_a_claims_outcome_is_not_suggested_and_is_warned_of_in_every_price(columns, code):
    claims = pl.DataFrame({"zone": ZONES, **columns, "amount": SIZES})
    assert suggest_training(Table.from_frame(claims, "book")).factors == ("zone",)
    model = tailquote.train(claims, **GLM)
    assert code in model.quote(claims.drop("amount").head(1))["warnings"][0]


def test_a_trends_own_year_is_no_factor():
    days = np.datetime64("2012-01-01") + RNG.integers(5000, size=600)
    claims = pl.DataFrame({"day": days, "amount": SIZES}).with_columns(y=pl.col("day").dt.year())
    model = tailquote.train(claims, trend="day", **GLM)
    assert [each.name for each in model.manifest.feature_schema.features] == ["day"]


def test_a_column_of_limits_censors_as_a_flag_does():
    limits = RNG.choice([5000, 10_000], 600)
    claims = pl.DataFrame({"amount": np.minimum(SIZES, limits), "limit": limits})
    claims = claims.with_columns(flag=pl.col("amount") == pl.col("limit"))
    by_limit, by_flag = (
        tailquote.train(claims, censored=each, features=[], family="lognormal", **GLM).quote({})
        for each in ("limit", "flag")
    )
    assert by_limit["mean"][0] == pytest.approx(by_flag["mean"][0])
    assert by_limit["mean"][0] == pytest.approx(np.exp(8.5), rel=0.1)


def test_a_listings_count_is_above_its_own_threshold_whatever_the_models_inflation():
    curve = tailquote.define("large", curve="pareto", alpha=2, threshold=100)
    cost = burn({"when": [2017, 2018] * 5, "x": range(450, 950, 50)}, threshold=400)
    terms = {"layers": "500 xs 500", "experience": cost, "subject_premium": 1e6}
    price = tailquote.treaty(curve, inflation=1.3, **terms)
    # Five claims a year above 400. A Pareto's shape above that is the same at any scale.
    assert price.layers[0].expected_loss == pytest.approx(5 * 400**2 * (1 / 500 - 1 / 1000))
    assert "other_as_at" in codes(price)


def test_aggregate_terms_are_for_the_treatys_size_or_the_burn_is_refused():
    curve = tailquote.define("large", curve="pareto", alpha=2, threshold=100)
    listing, layer = {"when": [2017, 2018], "x": [900, 800], "y": [90, 80]}, "500 xs 500; aal 700"
    terms = {"layers": layer, "claims": 1, "subject_premium": 2e6}
    price = tailquote.treaty(curve, experience=burn(listing, layer), **terms)
    assert price.layers[0].blend.experience_loss == pytest.approx((700 + 600) / 2)
    cost = burn(listing, layer, alae="y", alae_treatment="pro_rata")
    with pytest.raises(tailquote.TailquoteError, match="another size"):
        tailquote.treaty(curve, experience=cost, **terms)
