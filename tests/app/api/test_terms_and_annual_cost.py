import math

import polars as pl
import pytest

from lossdist.families.composite import Truncated
from lossdist.families.mixture import Mixture
from lossdist.families.poisson import Poisson
from model_registry.bundle import Bundle
from riskdata.schema import NumericFeature, Schema
from tests.model_registry.bundles import RISK, SCHEMA, Truth, linear_bundle

TRUTH = Truth(shift=1)
LAYER = {"attachment": 50_000, "limit": 200_000}
BOTH = RISK | {"floors": 3}


def counting(above):
    """0.1 claims a year, and 0.01 more for each floor: a factor that the severity model lacks."""
    bundle = linear_bundle(Poisson(), [0.1], per_year=0.01)
    schema = Schema(
        features=(SCHEMA.features[0], NumericFeature(name="floors", minimum=1, maximum=9, median=2))
    )
    changes = {"counts_above": above, "feature_schema": schema}
    return Bundle.seal(bundle.manifest.model_copy(update=changes), bundle.files)


@pytest.fixture
def post(registry, client, refresh):
    registry.publish("all", counting(None))
    registry.publish("above", counting(5000))
    registry.publish("large", linear_bundle(Truncated(Mixture("lognormal", 1), 5000), [1, 8, 1]))
    refresh()
    return lambda path="bi/quote", **body: client.post(f"/v1/models/{path}", json=body)


def test_terms_apply_in_order_on_every_route(post, tailquote, tmp_path):
    terms = {"risk": RISK, "inflation": 1.25, "deductible": 10_000, "policy_limit": 150_000}
    pl.DataFrame([RISK]).write_csv(tmp_path / "in.csv")
    flags = ("--inflation", 1.25, "--deductible", "10k", "--policy-limit", "150k")
    tailquote("score", "bi", tmp_path / "in.csv", "-o", tmp_path / "out.csv", *flags)

    reply = post(**terms, quantiles=[0.7], layers=[LAYER]).json()

    mean = 1.25 * TRUTH.layer_moment(8000, 120_000)
    assert reply["mean"] == pytest.approx(mean)
    assert reply["quantiles"][0]["value"] == pytest.approx(1.25 * TRUTH.quantile(0.7) - 10_000)
    assert reply["layers"][0]["expected_loss"] == pytest.approx(
        1.25 * TRUTH.layer_moment(48_000, 80_000)
    )
    assert reply["layers"][0]["exhaustion_probability"] == 0
    assert pl.read_csv(tmp_path / "out.csv")["mean"][0] == pytest.approx(mean)
    table = post("bi/ilf", **terms, basic_limit=1e4, limits=[None]).json()
    assert table["limits"][0]["limited_expected_value"] == pytest.approx(mean)
    samples = post("bi/simulate", **terms, count=500).json()["samples"]
    assert (min(samples), max(samples)) == (0, 150_000)


def test_a_rate_given_for_an_inflation_factor_is_refused(post):
    assert post(risk=RISK, inflation=0.05).json()["errors"][0]["field"] == "inflation"


def test_the_annual_cost_is_frequency_times_exposure_times_severity(post):
    reply = post(risk=BOTH, frequency_model="all", exposure=2.5, layers=[LAYER]).json()

    claims, annual = 0.13 * 2.5, reply["annual"]
    assert reply["frequency_model"] == {"name": "all", "version": 1}
    assert annual["expected_claims"] == pytest.approx(claims)
    assert annual["expected_loss"] == pytest.approx(claims * TRUTH.mean)
    assert annual["layers"][0]["expected_claims"] == pytest.approx(claims * TRUTH.survival(50_000))
    assert annual["layers"][0]["expected_loss"] == pytest.approx(
        claims * TRUTH.layer_moment(5e4, 2e5)
    )


def test_a_batch_takes_an_exposure_for_each_risk(post):
    body = {"risks": [BOTH, BOTH | {"floors": 99}], "frequency_model": "all"}
    first, second = post("bi/quotes", **body, exposures=[1, 0.5]).json()["results"]

    assert [each["annual"]["expected_claims"] for each in (first, second)] == pytest.approx(
        [0.13, 0.095]
    )
    assert second["warnings"][0]["factor"] == "floors"
    assert post("bi/quotes", **body, exposures=[1]).status_code == 422


@pytest.mark.parametrize(
    ("path", "body", "field", "remedy"),
    [
        ("large", {"frequency_model": "all"}, "frequency_model", '`"counts_above": 5000`'),
        ("bi", {"frequency_model": "above"}, "frequency_model", '`"given_above": 5000`'),
        ("bi", {"frequency_model": "all", "given_above": 10}, "frequency_model", "Leave out"),
        ("bi", {"frequency_model": "large"}, "frequency_model", "must count"),
        ("bi", {"frequency_model": "nope"}, "frequency_model", "nope"),
        ("bi", {"exposure": 2}, "exposure", "needs `frequency_model`"),
        ("bi", {"frequency_model": "all", "risk": RISK}, "risk.floors", "floors"),
        ("bi", {"frequency_model": "all", "risk": BOTH | {"flors": 1}}, "risk.flors", "flors"),
    ],
)
def test_a_pairing_that_disagrees_is_refused(post, path, body, field, remedy):
    refused = post(f"{path}/quote", **{"risk": BOTH, **body})
    assert 400 <= refused.status_code < 500
    assert refused.json()["errors"][0]["field"] == field
    assert remedy in refused.json()["detail"]


def test_cover_that_uncounted_claims_would_reach_is_flagged(post):
    def codes(inflation):
        layers = [{"attachment": 5500, "limit": None}]
        body = {"risk": BOTH, "frequency_model": "above", "given_above": 5000, "layers": layers}
        reply = post(**body, inflation=inflation).json()
        assert math.isfinite(reply["annual"]["expected_loss"])
        return [warning["code"] for warning in reply["warnings"]]

    assert (codes(1), codes(1.2)) == ([], ["uncounted_claims"])


def test_a_layer_above_the_largest_claim_is_flagged_in_the_money_of_the_data(post):
    layers = [{"attachment": 1.5e6, "limit": 5e5}]
    assert post(risk=RISK, layers=layers).json()["warnings"][0]["code"] == "beyond_data"
    inflated = post(risk=RISK, layers=layers, inflation=2).json()["warnings"]
    assert [each["code"] for each in inflated] == ["high_inflation"]


@pytest.mark.parametrize(
    ("path", "asked", "is_flagged"),
    [
        ("quote", {"layers": [{"attachment": 9e5, "limit": 5e6}]}, True),
        ("quote", {"layers": [{"attachment": 9e5, "limit": 1.5e5}]}, False),
        ("ilf", {"basic_limit": 1e5, "limits": [1e6, 1e7]}, True),
        ("ilf", {"basic_limit": 1e5, "limits": [1e6, 1e7], "policy_limit": 1e6}, False),
    ],
)
def test_cover_that_lies_mostly_above_the_largest_claim_is_flagged(post, path, asked, is_flagged):
    warnings = post(f"bi/{path}", risk=RISK, **asked).json()["warnings"]
    assert [each["code"] for each in warnings] == ["partly_beyond_data"] * is_flagged


def test_an_exposure_among_the_factors_counts_unless_another_is_stated(
    post, client, registry, refresh
):
    bundle = counting(None)
    years = NumericFeature(name="years", minimum=0.1, maximum=1, median=1, role="offset")
    schema = Schema(features=(SCHEMA.features[0], years))
    changes = {"feature_schema": schema, "config": {"exposure": "Years"}}
    registry.publish("own", Bundle.seal(bundle.manifest.model_copy(update=changes), bundle.files))
    refresh()
    risk, rate = RISK | {"years": 0.25}, 0.1 + 0.01 * 0.25

    for stated, exposure in ({}, 0.25), ({"exposure": 2}, 2):
        annual = post(risk=risk, frequency_model="own", **stated).json()["annual"]
        terms = {"severity_model": "bi", "frequency_model": "own", "layers": [LAYER]}
        treaty = client.post(
            "/v1/treaties/price", json=terms | {"risks": [{"risk": risk} | stated]}
        )
        assert annual["expected_claims"] == pytest.approx(rate * exposure)
        assert treaty.json()["expected_claims"] == pytest.approx(rate * exposure)
