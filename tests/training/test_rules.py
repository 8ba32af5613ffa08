"""Directions, offsets and fixed relativities, judged by the prices of the exported graph."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats

from lossdist import measures
from riskdata.errors import DataError
from tests.lossdist import rebuilt
from tests.messages import printed
from tests.training.fits import small, trained
from training.errors import ConfigError
from training.kinds.table import KINDS

BANDS = ["low", "mid", "high"]
DIRECTIONS = {"increasing": ["insured", "band=low < mid < high"], "decreasing": ["age"]}


def fitted(kind, book, options=None, **settings):
    return trained(book, kind, small(kind, **options or {}), **settings)


@cache
def awkward(rows=3_200):
    """Claims that go against each direction somewhere, with nils, a tariff and total losses."""
    rng = np.random.default_rng(0)
    age, insured = rng.uniform(18, 80, rows), rng.lognormal(11, 0.8, rows).round()
    band, zone = rng.integers(3, size=rows), rng.integers(2, size=rows)
    scale = (
        np.sin(age / 9) / 2 - 0.3 * (np.log(insured) - 11.3) ** 2 + np.array([0, 0.6, 0.3])[band]
    )
    amount = rng.lognormal(8 + scale - 1.5 * zone * (age > 50), 0.7 + age / 100)
    kind = rng.random(rows)
    amount = np.select([kind < age / 400, kind > 0.9 - band / 20], [0, 1_200], amount)
    return pl.DataFrame(
        {
            "age": pl.Series(np.where(rng.random(rows) < 0.03, np.nan, age), nan_to_null=True),
            "insured": insured,
            "band": np.array(BANDS)[band],
            "zone": np.array(["a", "b"])[zone],
            "amount": np.minimum(amount, insured),
            "claims": rng.poisson(np.exp(scale)),
        }
    )


def assert_no_reversal(model, book, factors):
    rng = np.random.default_rng(1)
    grids = {
        "age": np.sort(rng.uniform(10, 90, 25))[::-1],
        "insured": np.geomspace(3_000, 3e7, 25),
        "band": BANDS,
    }
    risks = book[rng.choice(len(book), 12)]
    for name in factors:
        varied = risks.drop(name).join(pl.DataFrame({name: grids[name]}), how="cross")
        claims = model.distribution(varied)
        figures = [measures.mean(claims)[:, None], claims.quantile([0.1, 0.5, 0.9, 0.999])]
        if not model.manifest.family.is_count:
            figures.append(claims.layers([0, 1_100, 5e3, 5e4], [500, 200, 2e4, 1e6]).expected_loss)
        figures = np.hstack(figures).reshape(len(risks), len(grids[name]), -1)
        assert (figures[:, 1:] >= figures[:, :-1] * (1 - 1e-9)).all(), name
    assert np.ptp(measures.mean(claims)) > 0
    if not model.manifest.family.is_count:
        amounts, own = np.array([1_100, 1_300, 4e3, 2e4]), model.distribution(risks.head(1))
        assert rebuilt.survival(model.describe(risks), amounts) == pytest.approx(
            own.survival(amounts)[0]
        )
        grid = np.linspace(2e3, 3e4, 20_001)
        cost = own.layers([2e3], [28e3]).expected_loss.item()
        assert cost == pytest.approx(np.trapezoid(own.survival(grid)[0], grid), rel=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_no_kind_reverses_a_direction(kind):
    own = {"point_masses": True, "trees": True, "tail": True}
    options = {x: y for x, y in own.items() if x in KINDS[kind].options.model_fields}
    options = {"point_masses": True} if kind in ("flow", "spliced") else options
    book = awkward().drop("claims")
    model = fitted(kind, book, options, sum_insured="insured", **DIRECTIONS)
    assert_no_reversal(model, book, ["age", "insured", "band"])
    claims = model.distribution(book.head(200))
    assert np.diff(claims.cdf([1_199.999, 1_200])).mean() == pytest.approx(0.15, abs=0.03)


@pytest.mark.parametrize("kind", ["glm", "cann", "auto"])
def test_no_frequency_reverses_a_direction(kind):
    book = awkward().drop("amount")
    model = fitted(kind, book, {"trees": True}, target="claims", family="poisson", **DIRECTIONS)
    assert_no_reversal(model, book, ["age", "insured", "band"])
    assert measures.mean(model.distribution(book)).sum() == pytest.approx(
        book["claims"].sum(), rel=0.03
    )


@pytest.mark.parametrize("kind", ["auto", "mdn"])
def test_a_listing_with_an_offset_keeps_its_directions_and_its_threshold(kind):
    book = awkward().drop("claims").filter(pl.col("amount") > 1_000)
    book = book.with_columns(known=1 + (pl.col("zone") == "a") / 2)
    model = fitted(kind, book, truncation=1_000, offset="known", **DIRECTIONS)
    assert_no_reversal(model, book, ["age", "insured", "band"])
    claims = model.distribution(book)
    assert (model.manifest.family.given_above, claims.cdf(1_000).max()) == (1_000, 0)
    assert claims.survival(8_000).mean() == pytest.approx((book["amount"] > 8_000).mean(), rel=0.1)


def rising(rows, seed=0):
    rng = np.random.default_rng(seed)
    power, zone = rng.uniform(40, 250, rows), rng.integers(3, size=rows)
    mu = 7 + 0.9 * np.tanh((power - 120) / 40) + 0.3 * zone
    return pl.DataFrame(
        {"power": power, "zone": np.array([*"abc"])[zone], "amount": rng.lognormal(mu, 1)}
    ), mu


def test_a_true_direction_costs_no_accuracy_and_its_range_allows_for_its_error():
    (book, _), (new, mu) = rising(4_000), rising(1_000, 1)
    ruled, free = fitted("auto", book, increasing="power", holdout=0.2), fitted("auto", book)
    errors = [
        np.abs(np.log(x.distribution(new).quantile(0.5)[:, 0]) - mu).mean() for x in (ruled, free)
    ]
    assert errors[0] < min(errors[1] * 1.1, 0.06)
    (note,) = (x.message for x in ruled.manifest.notes if x.code == "cost_of_directions")
    assert "within chance" in note

    ends = ruled.predictor.encoder.encode_risks([{"power": x, "zone": "a"} for x in (60, 240)])
    drawn = max(ruled.predictor.variants(ends.matrix), key=lambda each: each.count)
    low, high = np.log(drawn.claims.quantile(0.5)).reshape(2, -1)
    assert 0.02 < np.std(high - low) < 0.2


def test_a_false_direction_says_what_it_cost():
    model = fitted("glm", rising(2_000)[0], decreasing="power", holdout=0.2)
    assert any("claims go against them" in each.message for each in model.manifest.notes)


def test_an_offset_and_fixed_relativities_are_charged_exactly_and_the_rest_fitted_around_them():
    rng = np.random.default_rng(0)
    book = pl.DataFrame(
        {
            "tariff": rng.uniform(100, 900, 900),
            "class": rng.integers(1, 3, 900),
            "x": rng.normal(size=900),
        }
    )
    known = (book["tariff"] * np.array([0, 0.5, 2])[book["class"]]).to_numpy()
    book = book.with_columns(amount=known * rng.lognormal(1 + 0.4 * book["x"], 0.5))
    table = {"class": {1: 0.5, 2: 2, 3: 7}}
    model = fitted("glm", book, family="lognormal", offset="tariff", relativities=table)

    line = stats.linregress(book["x"], np.log(book["amount"] / known))
    risk = pl.DataFrame({"tariff": [5_000.0], "class": [3], "x": [1.0]})
    median = model.distribution(risk).quantile(0.5).item()
    assert median == pytest.approx(35_000 * np.exp(line.intercept + line.slope), rel=1e-4)
    terms = {x.term: x for x in model.manifest.coefficients if x.parameter == "mu"}
    assert terms["(intercept)"].estimate == pytest.approx(line.intercept, abs=1e-4)
    assert terms["x"].standard_error == pytest.approx(line.stderr, rel=0.08)
    assert np.exp(model.describe(risk).components[0].mu) == pytest.approx(median)


def test_a_poisson_levels_standard_error_is_that_of_its_two_counts():
    counts = np.random.default_rng(0).binomial(2, np.repeat([0.3, 0.1], [600, 400]))
    book = {"zone": ["a"] * 600 + ["b"] * 400, "amount": counts}
    intercept, level = fitted("glm", book, family="poisson").manifest.coefficients
    first, second = counts[:600].sum(), counts[600:].sum()
    wanted = first**-0.5, (1 / first + 1 / second) ** 0.5
    assert (intercept.standard_error, level.standard_error) == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"increasing": "agee"}, "no column 'agee'"),
        ({"increasing": "age", "features": ["zone"]}, "'age', which is not a rating factor"),
        ({"increasing": "band"}, "'band' have no order"),
        ({"increasing": "band=low<mid<hgih"}, "lacks 'high'"),
        ({"increasing": "age", "decreasing": "age"}, "both --increasing and --decreasing"),
        ({"order": {"band": BANDS}}, "has an order, but is under neither"),
        ({"offset": "claims"}, "is not a positive number"),
        ({"offset": "amount"}, "can't be the --offset and more"),
        ({"relativities": {"zone": {"a": 1}}}, "lacks 'b'"),
        ({"relativities": {"zone": {"a": 1, "b": 0}}}, "greater than 0"),
        ({"decreasing": "insured", "sum_insured": "insured"}, "always lets claims grow"),
    ],
)
def test_a_rule_that_cannot_be_kept_is_refused(settings, fault):
    with pytest.raises((ConfigError, DataError)) as refusal:
        fitted("glm", awkward(), **settings)
    assert fault in printed(str(refusal.value))
