"""What is shown of a model, against its own quotes: effects, trends and reviews."""

import numpy as np
import polars as pl
import pytest

import tailquote
from tests.training.fits import dated

pytestmark = pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")

GLM = {"target": "amount", "model": "glm", "holdout": 0}
MARKUP = "<b>=1+1</b>"


def book(rows=3_000, seed=0):
    """`age` moves the spread and not the median, and `zone` moves the chance of a nil claim."""
    rng = np.random.default_rng(seed)
    age, zone, size = rng.integers(18, 80, rows), rng.integers(2, size=rows), rng.normal(size=rows)
    amount = rng.lognormal(8 + 0.3 * size, 0.5 + age / 80) * (rng.random(rows) > 0.1 + 0.4 * zone)
    columns = {"age": age, "zone": np.array(["a", MARKUP])[zone], "size": size, "amount": amount}
    return pl.DataFrame(columns)


def test_each_effect_is_what_the_quotes_do(registry):
    claims = book()
    model = tailquote.train(claims, target="amount", name="m", holdout=0)
    effects = model.effects()
    layer = tailquote.Layer(effects["layer_attachment"][0], effects["layer_limit"][0])

    def quoted(factor, value):
        value = value if factor == "zone" else float(value)
        prices = model.quote(claims.head(600).with_columns(**{factor: pl.lit(value)}), layers=layer)
        return prices.select("mean", "^layer.*expected_loss$").to_numpy().mean(axis=0)

    for factor in ("age", "zone", "size"):
        bands = effects.filter(factor=factor)
        base = quoted(
            factor, bands.sort("exposure", descending=True, maintain_order=True)["priced_at"][0]
        )
        for band in (bands.row(0, named=True), bands.row(-1, named=True)):
            found = quoted(factor, band["priced_at"]) / base
            assert (band["mean"], band["layer"]) == pytest.approx(tuple(found), rel=0.06)
            assert band["mean_low"] <= band["mean"] <= band["mean_high"]
        assert bands["observed"].sum() == pytest.approx(claims["amount"].sum())
    (note,) = (each.message for each in model.manifest.notes if each.code == "scale")
    assert all(name in note for name in ("age", "zone", "size"))
    page = model.report().html
    assert ("Coefficients" in page, MARKUP in page, "&lt;b&gt;" in page) == (False, False, True)


def test_many_levels_show_their_extremes_and_an_interaction_is_named(registry):
    rng = np.random.default_rng(0)
    level, (x, z) = rng.integers(120, size=6_000), rng.choice([-1, 1], (2, 6_000))
    own = np.linspace(-0.8, 0.8, 120)
    amount = rng.lognormal(8 + own[level] + 0.1 * x + 0.1 * z + 0.3 * x * z, 0.6)
    claims = pl.DataFrame(
        {"area": [f"A{each}" for each in level], "x": x, "z": z, "amount": amount}
    )
    options = {"credibility": True, "trees": False, "formula": "area + x * z"}
    model = tailquote.train(claims, name="m", family="lognormal", options=options, **GLM)
    areas = model.effects().filter(factor="area")
    numbers = areas["band"].str.slice(1).cast(int)
    assert (len(areas), numbers[:8].max() < 40, numbers[8:].min() >= 80) == (16, True, True)
    # Bühlmann's weight, with the variance of `own` between levels and the rest within them.
    within = 0.6**2 + 0.1**2 + 0.1**2 + 0.3**2
    wanted = areas["rows"] / (areas["rows"] + within / own.var())
    assert areas["credibility"].to_numpy() == pytest.approx(wanted.to_numpy(), abs=0.02)
    assert "Of its 120 levels" in (page := model.report().html)
    assert '<td class="text">z</td><td>±' in page or '<td class="text">x</td><td>±' in page


def test_a_cost_that_falls_with_the_sum_insured_is_warned_of_until_it_is_ruled_out(registry):
    rng = np.random.default_rng(0)
    insured = rng.lognormal(13, 0.7, 600).round()
    claims = pl.DataFrame(
        {"insured": insured, "amount": rng.lognormal(14.5 - np.log(insured) / 2, 0.5)}
    )
    free, ruled = (
        tailquote.train(claims, name="m", sum_insured="insured", **GLM, **rules).manifest
        for rules in ({}, {"increasing": "insured"})
    )
    assert "falls_with_sum_insured" in set(free.warning_codes) - set(ruled.warning_codes)


def test_a_curved_trend_is_printed_as_the_quotes_grow(registry):
    rng = np.random.default_rng(0)
    years = rng.uniform(0, 6, 2_000)
    amount = rng.lognormal(8 + 0.8 * np.maximum(years - 4.5, 0), 0.5)
    claims = pl.DataFrame({"day": dated(years), "amount": amount})
    model = tailquote.train(claims, target="amount", name="m", trend="day", holdout=0)
    (trend,) = model.manifest.trends
    means = model.quote(claims)["mean"].log()
    assert np.log1p(trend.rate) == pytest.approx(np.polyfit(years, means, 1)[0], rel=0.03)
    before, last = model.quote(pl.DataFrame({"day": dated([years.max() - 1, years.max()])}))["mean"]
    assert trend.latest_rate == pytest.approx(last / before - 1, rel=0.02)
    assert "curved_trend" in model.manifest.warning_codes


@pytest.fixture
def motor(registry):
    """Policies, their claims, and the true and the flat models of each."""
    rng = np.random.default_rng(0)
    is_town, years = rng.random(6_000) < 0.4, rng.uniform(0.2, 1, 6_000)
    counts = rng.poisson(years * 0.2 * (1 + is_town))
    owners = np.repeat(np.arange(6_000), counts)
    claims = pl.DataFrame({"policy": owners, "amount": rng.gamma(2, 500 * (1 + is_town[owners]))})
    policies = pl.DataFrame(
        {
            "policy": range(6_000),
            "zone": np.where(is_town, "town", "country"),
            "broker": rng.choice(["A", MARKUP], 6_000),
            "years": years,
            "today": 900 * years,
        }
    )
    join = {"policies": policies, "key": "policy"}
    counted = GLM | {"target": "n", "family": "poisson", "exposure": "years"}
    for name, features in (("", ["zone"]), ("flat-", [])):
        tailquote.train(claims, name=f"{name}sizes", features=features, **GLM, **join)
        tailquote.train(claims, name=f"{name}counts", features=features, **counted, **join)
    totals = np.bincount(owners, claims["amount"], 6_000)
    return claims, join, policies.with_columns(amount=totals)


def test_a_pure_premium_is_judged_by_any_column_and_against_todays_prices(motor, tmp_path):
    claims, join, policies = motor
    asked = {"frequency": "counts", "by": "broker", "against": "today"}
    found = tailquote.evaluate("sizes", claims, **join, **asked, out=tmp_path / "page.html").review
    assert tailquote.evaluate("sizes", policies, **asked).review.by == found.by

    quoted = tailquote.load("sizes").quote(policies, frequency="counts", exposure="years")
    wanted = (
        quoted.group_by("broker").agg(pl.col("amount", "annual_expected_loss").sum()).sort("broker")
    )
    assert [x.label for x in found.by] == wanted["broker"].to_list()
    assert np.array([(x.actual, x.expected) for x in found.by]) == pytest.approx(
        wanted[:, 1:].to_numpy()
    )
    against, level = found.against, quoted["annual_expected_loss"].sum() / policies["today"].sum()
    assert (against.level, against.closeness) == pytest.approx((level, 1), rel=0.01)
    moves = quoted["annual_expected_loss"] / (level * policies["today"]) - 1
    assert against.moves[-1].rows == (moves >= 0.5).sum() > 0
    assert {x.label for x in against.segments[:2]} == {"town", "country"}
    page = (tmp_path / "page.html").read_text()
    assert ("Double lift" in page, MARKUP in page) == (True, False)


def test_the_claims_side_with_the_truer_of_two_versions(motor, tmp_path):
    claims, join, _ = motor
    out = tmp_path / "rows.csv"
    found = tailquote.evaluate("flat-sizes", claims, **join, against="sizes", out=out)
    assert "the claims follow the other" in str(found)
    rows, risks = (
        pl.read_csv(out),
        claims.join(join["policies"], on="policy", maintain_order="left"),
    )
    assert rows["other"].to_numpy() == pytest.approx(
        tailquote.load("sizes").quote(risks)["mean"].to_numpy()
    )
    both = tailquote.evaluate(
        "sizes", claims, **join, frequency="counts", against="flat-sizes + flat-counts"
    )
    assert both.review.against.name == "flat-sizes@1 with flat-counts@1"
    for wrong, fault in (
        ("counts", "must model what is evaluated"),
        ("tody", "neither a version nor"),
    ):
        with pytest.raises(tailquote.TailquoteError, match=fault):
            tailquote.evaluate("sizes", claims, **join, against=wrong)
