"""Python gives the figures that the commands and the routes give."""

import datetime
import math

import pandas as pd
import polars as pl
import pytest
from pydantic_core import to_jsonable_python

from tailquote import TailquoteError, burn, compare, evaluate, load, treaty
from tests.model_registry.bundles import changed
from training.data.renewal_files import motor_listing, motor_years
from training.data.synthetic import escape_of_water

pytestmark = pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
RISKS = [{"listed": "yes", "sum_insured": 250_000}, {"listed": "no", "sum_insured": 400_000}]
LAYER, TERMS = {"attachment": 2e4, "limit": 5e4}, {"deductible": 500, "inflation": 1.05}


@pytest.fixture
def model(registry, water_bundle):
    registry.publish("water", water_bundle)
    return load("water")


@pytest.fixture
def ask(model, client):
    def post(route, risk, **body):
        reply = client.post(f"/v1/models/water/{route}", json={"risk": risk, **body})
        assert reply.status_code == 200, reply.text
        return reply.json()

    return post


@pytest.fixture(params=[pd, pl], ids=["pandas", "polars"])
def risks(request):
    return request.param.DataFrame(RISKS)


def as_json(result):
    return to_jsonable_python(result)


def present(tree):
    """As a reply has it, with no field that is null."""
    if isinstance(tree, dict):
        return {name: present(value) for name, value in tree.items() if value is not None}
    if isinstance(tree, list):
        return list(map(present, tree))
    return pytest.approx(tree, rel=1e-9) if isinstance(tree, float) else tree


def test_ranges_ilfs_parameters_and_explanations_are_the_routes(model, ask, risks):
    quoted = model.quote(
        risks, quantiles=0.9, tvar=0.95, cdf=1e4, layers="50k xs 20k", uncertainty=True, **TERMS
    )
    ilfs = model.ilf(risks, limits=["100k", math.inf], basic_limit="10k", **TERMS)
    types, parameters = model.claim_types(risks), model.parameters(risks)
    explained = model.explain(risks, layer="50k xs 20k", **TERMS)
    assert {type(quoted), type(ilfs), type(types)} == {type(risks)}

    for row, risk in enumerate(RISKS):
        asked = {"quantiles": [0.9], "tvar": [0.95], "layers": [LAYER], "uncertainty": True}
        ranges = ask("quote", risk, **asked, **TERMS)["uncertainty"]
        for name, ends in {
            "mean": ranges["mean"],
            "quantile_0.9": ranges["quantiles"][0],
            "tvar_0.95": ranges["tvar"][0],
            "layer_50000_xs_20000_expected_loss": ranges["layers"][0]["expected_loss"],
        }.items():
            assert {end: quoted[f"{name}_{end}"][row] for end in ends} == present(ends)

        table = ask("ilf", risk, limits=[1e5, None], basic_limit=1e4, **TERMS)["limits"]
        for name in ("factor", "limited_expected_value"):
            own = ilfs[name].to_numpy()[ilfs["row"].to_numpy() == row]
            assert own.tolist() == present([each[name] for each in table])

        served = ask("parameters", risk)["parameters"]
        assert (
            served == present(as_json(parameters[row])) == present(as_json(model.parameters(risk)))
        )
        for name in ("weight", "median", "spread"):
            own = types[name].to_numpy()[types["row"].to_numpy() == row]
            assert own.tolist() == present([x[name] for x in served["summary"]["claim_types"]])

        reply = ask("explain", risk, layer=LAYER, **TERMS)
        del reply["model"]
        assert reply == present(as_json(explained[row]))


def test_draws_and_ranges_are_the_commands(model, risks, tailquote, tmp_path):
    file, out = tmp_path / "risks.csv", tmp_path / "out.parquet"
    pl.DataFrame(RISKS).write_csv(file)
    tailquote("simulate", "water", file, "--count", 50, "--seed", 7, "--deductible", 500, "-o", out)
    draws, written = model.simulate(risks, count=50, seed=7, deductible=500), pl.read_parquet(out)
    assert list(draws["amount"]) == list(written["amount"])
    assert list(draws["row"]) == [0] * 50 + [1] * 50

    tailquote("score", "water", file, "--uncertainty", "-o", out)
    quoted = model.quote(risks, tvar=0.99, uncertainty=True)
    assert list(quoted["tvar_0.99_high"]) == list(pl.read_parquet(out)["tvar_0.99_high"])


def test_only_a_small_batch_has_summaries(model, client):
    def batch(count):
        body = {"risks": RISKS[:1] * count, "parameters": True}
        return client.post("/v1/models/water/quotes", json=body).json()["results"][-1]["parameters"]

    small = batch(100)
    assert "No price uses it" in small.pop("summary")["note"]
    assert batch(101) == small


def test_an_evaluation_and_a_comparison_are_the_commands(model, tailquote, tmp_path):
    claims, file = escape_of_water(300, seed=1).frame, tmp_path / "new.csv"
    claims.rename({"amount": "paid"}).write_csv(file)
    frame = pd.read_csv(file)

    found = evaluate(model, frame, target="paid")
    printed = tailquote("evaluate", "water", file, "--target", "paid", "--json").json()
    assert as_json(found) | {"file": "new.csv"} == printed
    assert found.balance.overall.observed == pytest.approx(claims["amount"].sum())

    kinds = ["glm", "glm family=lognormal"]
    board = compare(frame, target="paid", models=kinds, folds=2, features=frame.columns[1:2])
    flags = ("--target", "paid", "--folds", 2, "--features", "listed", "--json")
    printed = tailquote("compare", file, "--model", kinds[0], "--model", kinds[1], *flags).json()
    for ours, theirs in zip(as_json(board.entries), printed["entries"], strict=True):
        assert ours | {"fit_seconds": 0} == theirs | {"fit_seconds": 0}
    assert f"{board.entries[0].scores[0].value:.4f} (best)" in str(board)
    assert "part modelled" not in str(board)


def test_a_setting_that_would_be_ignored_is_refused(model):
    with pytest.raises(TailquoteError, match=r"'model' is no setting of compare.*'models'"):
        compare("absent.csv", target="paid", model="glm")
    with pytest.raises(TailquoteError, match="'features' is no setting of evaluate"):
        evaluate(model, "absent.csv", features=["listed"])


def test_a_treaty_is_the_commands_and_its_errors_name_flags_only_there(model, tailquote, tmp_path):
    pl.DataFrame(RISKS).write_csv(file := tmp_path / "risks.csv")
    flags = ("treaty", "water", file, "--layer", "50k xs 20k", "--claims", 9)
    price = treaty(model, pd.DataFrame(RISKS), layers="50k xs 20k", claims=9)
    assert as_json(price.layers[0].var) == tailquote(*flags, "--json").json()["layers"][0]["var"]
    assert f"{price.layers[0].expected_loss:,.6g}" in str(price)

    assert "--quota-share can't be" in tailquote(*flags, "--quota-share", "x").refusal()
    with pytest.raises(TailquoteError, match=r"^quota_share can't be"):
        treaty(model, file, layers="50k xs 20k", claims=9, quota_share="x")


@pytest.mark.parametrize(("as_at", "is_warned"), [("2026-07-01", False), ("2024-07-01", True)])
def test_a_burning_cost_at_another_dates_prices_is_warned_of(registry, as_at, is_warned):
    indexed = changed(registry.load("bi").bundle, as_at=datetime.date(2026, 7, 1))
    registry.publish("indexed", indexed)
    columns = {"amount": "incurred", "date": "loss_date", "layers": "1m xs 1m", "index": "5%"}
    cost = burn(motor_listing(), years=motor_years(), as_at=as_at, **columns)
    risk = pl.DataFrame({"region": ["north"], "age": [30]})
    blended = {"experience": cost, "subject_premium": "80m", "whole_tower": False}
    price = treaty("indexed", risk, layers="1m xs 1m", claims=9, **blended)
    said = [each.message for each in price.warnings if each.code == "other_as_at"]
    assert [as_at in each and "2026-07-01" in each for each in said] == [True] * is_warned
