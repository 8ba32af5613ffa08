import io
import json
import math
import os
from datetime import date
from itertools import pairwise

import numpy as np
import openpyxl
import polars as pl
import pytest

import tailquote as library
from tailquote.curves.bundling import curve_bundle
from tailquote.curves.options import checked_options
from tests.model_registry.bundles import changed
from tests.training.fits import trained

CURVES = {
    "pareto": ("pareto", {"alpha": 2, "threshold": 1000}),
    "heavier": ("pareto", {"alpha": 1.5, "threshold": 1000}),
    "liability": ("lognormal", {"mean": 50, "cv": 10}),
    "fire": ("mbbefd", {"c": 3}),
}
LAYER = {"attachment": 2000, "limit": 8000}
# On ten Pareto claims, by integrating (1000 / y)^2 and 2 (y - 2000) (1000 / y)^2 over the layer.
LOSS, STD_DEV = 4000, math.sqrt(10 * 2e6 * (math.log(5) - 0.8))
LIMIT_PROFILE = (
    "limit,excess,premium,lr\n1000,0,10000,75%\n2000,0,5000,75%\n5000,100,2500,70%\n"
    "10000,250,1500,0.65\n"
)
BANDS = 'from,to,GNPI\n0,"2,000,000",1000\n"2,000,000","3,000,000",500\n'
BY_BAND = {"premium": "GNPI", "band_from": "from", "band_to": "to"}


@pytest.fixture(autouse=True)
def models(registry):
    for name, (curve, options) in CURVES.items():
        registry.publish(name, curve_bundle(curve, checked_options(options)[0]))


@pytest.fixture
def price(client):
    def post(route="price", **terms):
        body = {"severity_model": "pareto", "claim_count": 10, "layers": [LAYER], **terms}
        return client.post(f"/v1/treaties/{route}", json=body)

    return post


@pytest.fixture
def upload(client):
    def post(text=BANDS, **terms):
        layers = [{"attachment": 500_000, "limit": 1_500_000}]
        usual = {"severity_model": "fire", "loss_ratio": 0.6, "columns": BY_BAND, "layers": layers}
        files, data = {"file": ("bands.csv", text)}, {"terms": json.dumps(usual | terms)}
        return client.post("/v1/treaties/price-file", files=files, data=data)

    return post


def test_a_limit_profile_costs_what_the_aggregate_package_says(tailquote, tmp_path):
    (tmp_path / "profile.csv").write_text(LIMIT_PROFILE)
    ends = [0, 250, 500, 1000, 2000, 5000, 10000]
    layers = [f"--layer={top - start} xs {start}" for start, top in pairwise(ends)]
    columns = [
        "--premium",
        "premium",
        "--loss-ratio",
        "lr",
        "--policy-limit",
        "limit",
        "--deductible",
        "excess",
    ]

    reply = tailquote("treaty", "liability", tmp_path / "profile.csv", *columns, *layers, "--json")

    layers = reply.json()["layers"]
    assert layers[0]["expected_claims"] == pytest.approx(292.724, abs=1e-3)
    assert [each["expected_loss"] for each in layers] == pytest.approx(
        [8725.35, 2076.63, 1917.85, 775.37, 400.74, 79.06], abs=6e-3
    )
    assert reply.json()["whole_tower"]["net"]["mean"] == 0


def test_bands_are_rated_at_their_middles_by_the_exposure_curve(upload, price):
    # R's mbbefd gives G(0.2), G(0.5) and G(0.8) for c = 3.
    loss = 600 * (1 - 0.77688091) + 300 * (0.92079640 - 0.54930787)
    named = "sum_insured,average,premium\n9e9,1000000,1000\n9e9,2500000,500\n"
    risks = [{"risk": {"sum_insured": si}, "premium": p} for si, p in ((1e6, 1000), (2.5e6, 500))]
    layers = [{"attachment": 500_000, "limit": 1_500_000}]

    replies = [
        upload(),
        upload(named, columns={"sum_insured": "average"}),
        price(severity_model="fire", claim_count=None, loss_ratio=0.6, risks=risks, layers=layers),
    ]

    for reply in (each.json() for each in replies):
        (layer,) = reply["layers"]
        assert layer["expected_loss"] == pytest.approx(loss, rel=1e-6)
        assert layer["technical"]["rate_on_subject_premium"] == pytest.approx(loss / 1500, rel=1e-6)
        assert reply["whole_tower"]["gross"]["mean"] == pytest.approx(900)


def test_a_sum_insured_caps_a_model_that_has_none(upload):
    reply = upload("from,to,GNPI\n0,8000,1750\n", severity_model="pareto", layers=[LAYER]).json()

    # Up to 4,000, the mean claim is 1,750 and the layer takes 250 of it.
    assert reply["total_expected_loss"] == pytest.approx(0.6 * 250)
    assert "loss_ratio_above_threshold" in {each["code"] for each in reply["warnings"]}


@pytest.mark.parametrize(
    ("row", "column"), [("5,,1", "to"), ("5,4,1", "to"), ("5,6,", "GNPI"), ("5,6,-1", "GNPI")]
)
def test_a_bad_band_is_named(upload, row, column):
    (fault,) = upload(f"from,to,GNPI\n0,5,1\n{row}\n6,9,1\n").json()["errors"]

    assert (fault["row"], fault["column"]) == (3, column)


def test_a_quota_share_inures_to_the_layers(price):
    reply = price(quota_share=0.3).json()

    (layer,) = reply["layers"]
    assert (layer["attachment"], layer["share"]) == (2000, 1)
    assert layer["expected_loss"] == pytest.approx(1960)
    means = {name: total["mean"] for name, total in reply["whole_tower"].items()}
    assert means == pytest.approx({"gross": 2e4, "quota_share": 6e3, "ceded": 1960, "net": 12_040})


@pytest.mark.parametrize(
    ("treatment", "fixed"), [("included", 500), ("pro_rata", 0), ("pro_rata", 500)]
)
def test_alae_agrees_with_a_simulation(price, treatment, fixed):
    rng, years = np.random.default_rng(2), 200_000
    year = np.repeat(np.arange(years), rng.poisson(10, years))
    paid = 0.8 * 1000 * (1 + rng.pareto(2, len(year)))
    whole = 1.1 * paid + 0.8 * fixed
    if treatment == "included":
        ceded = np.minimum(np.bincount(year, np.clip(whole - 2000, 0, 8000), years), 16_000)
    else:
        part = np.clip(paid - 2000, 0, 8000)
        ratio = 16_000 / np.maximum(np.bincount(year, part, years), 16_000)
        ceded = ratio * np.bincount(year, part * whole / paid, years)
    alae = {"treatment": treatment, "fixed": fixed, "share": 0.1}

    reply = price(alae=alae, quota_share=0.2, layers=[LAYER | {"reinstatements": [0]}]).json()

    assert reply["total_expected_loss"] == pytest.approx(ceded.mean(), rel=0.01)
    if (treatment, fixed) == ("pro_rata", 500):
        assert "no_whole_tower" in {each["code"] for each in reply["warnings"]}
    else:
        net = np.quantile(np.bincount(year, whole, years) - ceded, 0.99)
        assert reply["whole_tower"]["net"]["var"][0]["value"] == pytest.approx(net, rel=0.02)


def test_a_technical_premium_pays_for_the_loss_the_risk_and_the_costs(price):
    loading = {"std_dev_load": 0.2, "expenses": 0.05, "brokerage": 0.1}

    reply = price(loading=loading, subject_premium=1e5, layers=[LAYER | {"share": 0.5}]).json()

    technical, whole = reply["layers"][0]["technical"], (LOSS + 0.2 * STD_DEV) / 0.85
    assert technical["premium"] == reply["total_technical_premium"] == pytest.approx(whole / 2)
    assert technical["brokerage"] == pytest.approx(whole / 20)
    assert technical["rate_on_subject_premium"] == pytest.approx(whole / 1e5)


def test_reinstatement_premiums_bear_their_part_of_a_cost_of_capital(price):
    terms = {"loading": {"cost_of_capital": 0.1, "capital_level": 0.999}}

    (layer,) = price(layers=[LAYER | {"reinstatements": [1]}], **terms).json()["layers"]

    technical, loss = layer["technical"], layer["expected_loss"]
    assert technical["risk_load"] == pytest.approx(0.1 * (16_000 - loss))
    assert technical["premium"] / layer["pure_premium"] == pytest.approx(0.9 + 1600 / loss)


def test_three_methods_are_blended_by_credibility_or_a_stated_weight(price):
    given = LAYER | {"experience": {"rate": 0.06, "years": 8}, "exposure_loss": 3000}

    layers = price(layers=[given, given | {"experience_weight": 0.25}], subject_premium=1e5).json()

    own, stated = (layer["blend"] for layer in layers["layers"])
    doubt = (0.3 * LOSS) ** 2
    weight = doubt / (doubt + STD_DEV**2 / 8)
    assert own["experience_weight"] == stated["credibility"] == pytest.approx(weight)
    assert own["expected_loss"] == pytest.approx(weight * 6000 + (1 - weight) * 3500)
    assert layers["layers"][1]["technical"]["premium"] == pytest.approx(1500 + 0.75 * 3500)


def test_a_profiles_range_keeps_the_loss_that_its_premium_fixes(registry, refresh, price):
    amounts = np.random.default_rng(0).lognormal(7, 1, 100)
    registry.publish(
        "m", trained({"amount": amounts}, "glm", family="lognormal", bootstrap=19).bundle
    )
    refresh()
    terms = {"severity_model": "m", "claim_count": None, "loss_ratio": 0.5}

    reply = price(risks=[{"risk": {}, "premium": 1e4}], layers=[{"attachment": 0}, LAYER], **terms)

    whole, part = (each["technical"]["premium_range"] for each in reply.json()["layers"])
    assert whole == pytest.approx({"low": 5000, "high": 5000})
    assert part["high"] > 1.2 * part["low"]


def test_structures_and_versions_are_compared(tailquote):
    versus = ["--versus", "heavier", "--versus", "qs 30% + 3k xs 2k + 5k xs 5k"]
    command = ("treaty", "pareto", "--claims", "10", "--layer", "8k xs 2k", *versus)

    compared = tailquote(*command, "--json").json()["comparison"]

    heavier = 10 * 2000 * (2**-0.5 - 10**-0.5)
    assert [each["expected_loss"] for each in compared] == pytest.approx([LOSS, heavier, 1960])
    printed = tailquote(*command).out
    assert printed.split()[0] == "Price"
    assert "Net TVaR 99.5%" in printed


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"loss_ratio": 0.6}, "claim_count"),
        ({"severity_model": "fire"}, "severity_model"),
        ({"loading": {"expenses": 0.5, "brokerage": 0.5}}, "loading.expenses"),
        ({"layers": [LAYER | {"model_loss": 1}]}, "layers[0].model_loss"),
        ({"layers": [LAYER | {"experience_weight": 1}]}, "layers[0].experience_weight"),
        (
            {"layers": [LAYER | {"experience": {"rate": 1, "years": 1}}]},
            "layers[0].experience.rate",
        ),
        ({"alternatives": [{"severity_model": "fire"}]}, "alternatives[0].severity_model"),
    ],
)
def test_terms_that_conflict_are_refused_by_field(price, terms, field):
    assert price(**terms).json()["errors"][0]["field"] == field


def test_the_workbook_is_a_record_of_the_price(price):
    reply = price("export-inline", loading={"brokerage": 0.2}, alternatives=[{"name": "=1+1"}])

    workbook = openpyxl.load_workbook(io.BytesIO(reply.content))
    shown = {name.value: (cell.value, cell.number_format) for name, cell in workbook.worksheets[0]}
    assert shown["Technical premium"] == (pytest.approx(5000), "#,##0")
    assert shown["Technical rate on line"] == (pytest.approx(0.625), "0.00%")
    record = dict(workbook["Record"].values)
    assert record["Input: loading.brokerage"] == "0.2"
    assert {"Priced at", "Priced by", "Assumption"} <= record.keys()
    assert dict(workbook["Basis"].values)["Severity model"] == "pareto@1"
    assert workbook["Comparison"]["C1"].data_type == "s"


def test_python_sets_one_price_beside_another_of_the_same_layers():
    profile = pl.DataFrame({"sum_insured": [10_000], "premium": [1000]})
    with pytest.warns(library.ModelWarning):
        rated = library.treaty("fire", profile, loss_ratio="60%", layers="8k xs 2k")
    with pytest.warns(library.ModelWarning):
        price = library.treaty("pareto", claims=10, layers="8k xs 2k; share 50%", beside=rated)

    exposure = 600 * (1 - 0.54930787)
    assert price.layers[0].blend.expected_loss == pytest.approx((LOSS + exposure) / 4)
    with pytest.raises(library.TailquoteError, match="terms of layer 1"):
        library.treaty("pareto", claims=10, layers="8k xs 2k; aad 1k", beside=rated)


def test_a_burning_cost_brings_its_rate_its_volume_and_its_warnings(tailquote, tmp_path):
    years = [{"premium": 1e5, "development": 1}, {"premium": 1e5, "development": 2}]
    warning = {"code": "thin", "message": "Few years.", "layer": 0}
    burn = {"layers": [LAYER | {"share": 0.5, "rate": 0.03, "years": years}], "warnings": [warning]}
    (tmp_path / "burn.json").write_text(json.dumps(burn))
    command = ["treaty", "pareto", "--claims=10", "--layer=8k xs 2k", "--json"]
    command += ["--experience", tmp_path / "burn.json"]

    reply = tailquote(*command, "--subject-premium=100k").json()

    blend, doubt = reply["layers"][0]["blend"], (0.3 * LOSS) ** 2
    assert blend["experience_loss"] == pytest.approx(6000)
    assert blend["credibility"] == pytest.approx(doubt / (doubt + STD_DEV**2 / 1.5))
    assert reply["warnings"][-1]["message"] == "Experience rating, its layer 1: Few years."
    assert "same units" in tailquote(*command, "--subject-premium=1").refusal()


PROFILE = {"portfolio": pl.DataFrame({"sum_insured": [1e4], "premium": [1000]}), "loss_ratio": 0.6}
BURN = {"layers": [LAYER | {"rate": 0.03, "years": [{"premium": 1000}]}], "as_at": "2024-07-01"}
quietly = pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")


def layer_price(model, **terms):
    return library.treaty(model, layers="8k xs 2k", whole_tower=False, **terms)


def said(price, code):
    return [each.message for each in price.warnings if each.code == code]


@quietly
def test_a_profile_that_is_not_of_the_subject_premium_is_warned_of():
    alone = layer_price("fire", **PROFILE, subject_premium=2000, versus="qs 30%")
    rated = layer_price("fire", **PROFILE)
    blended = layer_price("pareto", claims=10, beside=rated, subject_premium=2000)

    for price in (alone, blended):
        (message,) = said(price, "other_premium")
        assert "1,000" in message
        assert "2,000" in message
    net = layer_price("fire", **PROFILE, subject_premium=700, quota_share=0.3, versus="qs 50%")
    assert not said(net, "other_premium")
    same = layer_price("pareto", claims=10, beside=rated, subject_premium=1000)
    assert not said(same, "other_premium")


@quietly
def test_experience_with_alae_is_warned_of_in_a_price_that_has_none():
    listing = pl.DataFrame({"paid": [5000], "costs": [2500], "day": [date(2024, 7, 1)]})
    years = pl.DataFrame({"year": [2024], "premium": [1000]})
    terms = {"amount": "paid", "date": "day", "years": years, "layers": "8k xs 2k"}

    for alae, warnings in (({}, 0), ({"alae": "costs", "alae_treatment": "pro_rata"}, 1)):
        cost = library.burn(listing, **terms, **alae)
        price = layer_price("pareto", claims=10, experience=cost, subject_premium=1000)
        assert len(said(price, "experience_alae")) == warnings


@pytest.fixture
def indexed(registry):
    for name, year in (("pareto", 2026), ("fire", 2025)):
        bundle = changed(registry.load(name).bundle, as_at=date(year, 7, 1))
        registry.publish(f"{name}-{year}", bundle)


@quietly
@pytest.mark.usefixtures("indexed")
def test_the_date_of_the_price_beside_is_checked_too():
    model = layer_price("pareto-2026", claims=10)

    burnt = layer_price("fire", **PROFILE, beside=model, experience=BURN, subject_premium=1000)
    rated = layer_price("fire-2025", **PROFILE, beside=model)

    for price, other in ((burnt, "2024-07-01"), (rated, "2025-07-01")):
        (message,) = said(price, "other_as_at")
        assert "2026-07-01" in message
        assert other in message


@quietly
@pytest.mark.usefixtures("indexed")
def test_a_burning_cost_can_come_from_a_pipe():
    source, sink = os.pipe()
    with os.fdopen(source), os.fdopen(sink, "w") as writer:
        json.dump(BURN, writer)
        writer.close()
        piped = f"/dev/fd/{source}"
        price = layer_price("pareto-2026", claims=10, experience=piped, subject_premium=1000)

    assert price.layers[0].blend.experience_loss == pytest.approx(30)


def test_the_basis_states_the_alae(price):
    reply = price("export-inline", alae={"treatment": "pro_rata", "fixed": 2200, "share": 0.1})

    basis = dict(openpyxl.load_workbook(io.BytesIO(reply.content))["Basis"].values)
    assert basis["ALAE"] == "2,200 + 10%, pro rata"
