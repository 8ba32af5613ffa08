"""Terms that depend on each risk's sum insured."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from tests.training.fits import trained

HEAD = "region,age,value,expected_claims,deductible\n"


@cache
def capped_bundle():
    random = np.random.default_rng(0)
    value = random.choice([2e4, 1e5, 5e5], 600)
    amount = np.minimum(value * random.lognormal(-2, 1, 600), value)
    book = pl.DataFrame({"value": value, "amount": amount})
    return trained(book, "glm", family="lognormal", sum_insured="value", holdout=0).bundle


@pytest.fixture
def portfolio(registry, tmp_path):
    registry.publish("capped", capped_bundle())

    def write(*rows):
        lines = [f"south,40,{value},10,{deductible}\n" for value, deductible in rows]
        (tmp_path / "risks.csv").write_text(HEAD + "".join(lines), encoding="utf-8")
        return tmp_path / "risks.csv"

    return write


@pytest.mark.parametrize(("model", "flags"), [("bi", ["--sum-insured", "value"]), ("capped", [])])
def test_a_percentage_deductible_costs_what_its_amount_does(tailquote, portfolio, model, flags):
    def cost(first, second):
        file = portfolio((100_000, first), (500_000, second))
        terms = ["--deductible", "deductible", "--layer", "50k xs 5k", "--json", *flags]
        terms.append("--no-whole-tower")
        return tailquote("treaty", model, file, *terms).json()["total_expected_loss"]

    assert [cost("2%", "5%"), cost("2%", 25_000)] == pytest.approx([cost(2000, 25_000)] * 2)


@pytest.mark.parametrize(
    ("rows", "flags", "words"),
    [
        ([(1000, "2%")], [], "--sum-insured"),
        ([(1000, "200%")], ["--sum-insured", "value"], "up to 100"),
        ([("", "2%")], ["--sum-insured", "value"], "an amount above 0"),
        ([(1000, "2%"), (1000, "£5"), (1000, "€5")], ["--sum-insured", "value"], "currenc"),
    ],
)
def test_a_percentage_that_gives_no_amount_is_refused(tailquote, portfolio, rows, flags, words):
    terms = ["--deductible", "deductible", "--layer", "5k xs 5k", *flags]
    assert words in tailquote("treaty", "bi", portfolio(*rows), *terms).refusal()


def test_score_takes_a_percentage_of_each_risks_own(tailquote, portfolio, tmp_path):
    file, out = portfolio((100_000, 0), (500_000, 0)), tmp_path / "out.csv"

    def means(deductible):
        assert tailquote("score", "capped", file, "-o", out, "--deductible", deductible).code == 0
        return pl.read_csv(out)["mean"].to_list()

    assert means("2%") == pytest.approx([means("2k")[0], means("10k")[1]])
    refused = tailquote("score", "bi", file, "-o", out, "--deductible", "2%")
    assert "--sum-insured" in refused.refusal()


def test_risks_insured_below_the_threshold_add_nothing(tailquote, portfolio):
    def price(*values):
        file = portfolio(*((value, 0) for value in values))
        terms = ["--given-above", "50k", "--layer", "50k xs 50k", "--json"]
        return tailquote("treaty", "capped", file, *terms).json()

    whole, large = price(20_000, 50_000, 500_000), price(500_000)
    assert whole["total_expected_loss"] == pytest.approx(large["total_expected_loss"])
    assert (whole["risks"], whole["expected_claims"]) == (3, 10)
    assert ("insured_below_threshold", 2) in [(x["code"], x["risks"]) for x in whole["warnings"]]
