import numpy as np
import polars as pl
import pytest

from riskdata.errors import DataError
from riskdata.files.join import Key, add_policies, count_claims
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.inspection import inspect_table
from riskdata.inference.row_checks import row_warnings
from riskdata.inference.suggestion import suggest_training
from riskdata.table import RowsLeftOut, Table
from tests.messages import refused

RNG = np.random.default_rng(5)
ROWS = 600
SIZES = RNG.lognormal(8, 1.2, ROWS).round(2)
IDS = np.array([f"K{each}" for each in range(ROWS)])
POLICY = np.array([f"P{each}" for each in RNG.integers(200, size=ROWS)])
FEW, MANY = RNG.poisson(0.3, ROWS), RNG.integers(1, 25, ROWS)
LARGE = RNG.lognormal(8, 1.2, 5000)
# No name but the currency's values gives any help.
VALUED = {
    "a": np.repeat(IDS, 3),
    "p": np.repeat(POLICY, 3),
    "b": ["2022-12-31", "2023-12-31", "2024-12-31"] * ROWS,
    "y": np.outer(SIZES, [0.4, 0.8, 1]).ravel(),
}
LEDGER = {"a": [*IDS, *IDS[:150]], "y": [*-SIZES, *SIZES[:150] / 5]}
BANDS = {"a": [0, 100, 500, 2000], "b": [100, 500, 2000, None], "c": [41, 80, 33, 7]}
FAULTY = {
    "rows_repeated_claims": (VALUED, {}, {"claim_id": "a", "valued": "b"}),
    "rows_totals": ({"a": FEW, "y": RNG.gamma(FEW, 2000)}, {}, {"total_of": "a"}),
    "rows_averages": (
        {"a": MANY, "y": RNG.gamma(MANY, 2000) / MANY},
        {"weight": "a"},
        {"average_of": "a", "weight": None},
    ),
    "rows_size_bands": (
        BANDS | {"y": [50, 300, 1250, 3000]},
        {"weight": "c"},
        {"target": "a", "band_top": "b", "claims_in_band": "c", "weight": None, "features": ()},
    ),
    "rows_threshold": ({"y": LARGE[LARGE > 5000]}, {}, {"truncation": 5000}),
    "rows_currencies": ({"a": ["eur", "CHF"] * 300, "y": SIZES}, {}, {"currency": "a"}),
    "rows_mostly_censored": ({"a": SIZES < 2e4, "y": SIZES.clip(0, 2e4)}, {"censored": "a"}, {}),
}


def table_of(columns):
    return Table.from_frame(pl.DataFrame(columns), "book.csv")


def codes(table, left_out=(), **settings):
    found = row_warnings(table, DataSettings(**{"target": "y"} | settings), left_out)
    return [each.code for each in found]


@pytest.mark.parametrize("code", FAULTY)
def test_a_fault_is_seen_in_the_cells_and_settled_by_what_is_suggested(code):
    columns, given, right = FAULTY[code]
    table = table_of(columns)
    assert codes(table, **given) == [code]
    suggestion = suggest_training(table, DataSettings(target="y", **given))
    assert suggestion.settings == right
    assert "--" not in " ".join([suggestion.row, *suggestion.reasons, *suggestion.cautions])
    assert codes(table, **given | right) == ([] if right else [code])


@pytest.mark.parametrize(
    "columns",
    [
        {"y": SIZES * (FEW == 0), "paid_flag": FEW == 0, "payments": MANY * (FEW == 0)},
        {"y": SIZES, "a": POLICY, "b": np.datetime64("2020-01-01") + RNG.integers(999, size=ROWS)},
        {"y": SIZES.clip(0, 1e4), "limit": [1e4] * ROWS},
        {"y": SIZES.clip(500), "claim_id": IDS, "claim_count": MANY, "currency": ["EUR"] * ROWS},
    ],
    ids=["nil claims", "claims of one policy", "a limit", "a least payment"],
)
def test_an_ordinary_book_raises_no_alarm(columns):
    assert codes(table_of(columns)) == []


def test_a_few_claims_below_a_threshold_do_not_hide_it():
    table = table_of({"y": [*LARGE[LARGE > 5000], *LARGE[LARGE < 3000][:12]]})
    assert suggest_training(table).settings == {"target": "y", "above": 5000}


def test_a_ledger_is_refused_until_its_signs_are_settled():
    table = table_of(LEDGER)
    with refused(DataError, r"600 of 750 rows.*--negative-payments"):
        codes(table)
    assert codes(table, negative_payments=True) == ["rows_repeated_claims"]
    right = {"target": "y", "negative_payments": True, "claim_id": "a", "transactions": True}
    assert suggest_training(table).settings == right
    assert codes(table, **right) == []


def test_a_percentage_is_refused_where_money_is_needed():
    table = table_of({"y": SIZES, "excess": ["2%"] * ROWS})
    with refused(DataError, r"'2%' is a percentage.*--truncation"):
        codes(table, truncation="excess")
    assert inspect_table(table, DataSettings(target="y", truncation="excess")).refusals


def test_a_target_that_is_all_percentages_is_a_ratio():
    ratios = [f"{each:.2f}%" for each in 100 * np.random.default_rng(0).beta(2, 6, ROWS)]
    assert not codes(table_of({"y": ratios}))
    with pytest.raises(DataError, match="is a percentage"):
        codes(table_of({"y": [*ratios[1:], "1200"]}))


def test_a_frequency_counted_from_valuations_is_warned_of():
    policies, keys = table_of({"p": np.unique(POLICY)}), [Key("p", "p")]
    for listing, expected in ((VALUED, ["rows_repeated_claims"]), ({"p": POLICY, "y": SIZES}, [])):
        counted = count_claims(table_of(listing), policies, keys, "n", strict=True)
        assert codes(counted, target="n", family="poisson") == expected


def test_many_rows_left_out_or_unmatched_are_warned_of():
    claims, keys = table_of({"p": POLICY, "y": SIZES}), [Key("p", "p")]
    for rows, expected in ((6, []), (120, ["rows_left_out"])):
        assert codes(claims, [RowsLeftOut("y", "missing", np.arange(rows))]) == expected
    policies = table_of({"p": np.unique(POLICY)[:150]})
    assert codes(add_policies(claims, policies, keys, strict=False)) == ["rows_unmatched"]
    counted = count_claims(claims, policies, keys, "n", strict=False)
    assert codes(counted, target="n", family="poisson") == ["rows_unmatched"]


def test_the_amount_date_censoring_and_factors_are_suggested_with_no_target():
    limits = RNG.choice([10_000, 25_000], ROWS)
    columns = {
        "Zone": ["Nord", "Süd"] * 300,
        "Schadentag": np.datetime64("2018-01-01") + RNG.integers(2000, size=ROWS),
        "a": limits,
        "b": limits <= SIZES,
        "Zahlung": np.minimum(SIZES, limits) * 0.9,
        "Aufwand": np.minimum(SIZES, limits),
    }
    found = suggest_training(table_of(columns))
    assert (found.amount, found.date, found.censored) == ("Aufwand", "Schadentag", "b")
    assert found.factors == found.settings["features"] == ("Zone", "a")


def test_a_value_that_claims_reach_and_never_pass_is_suggested_as_the_sum_insured():
    values = RNG.integers(5, 60, ROWS) * 1000
    found = suggest_training(table_of({"a": values, "amount": np.minimum(SIZES, values)}))
    assert (found.amount, found.sum_insured) == ("amount", "a")
