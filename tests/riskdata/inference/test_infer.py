from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from riskdata.errors import DataError
from riskdata.inference.infer import SchemaConfig, infer_schema
from riskdata.schema import NumericFeature, Schema
from riskdata.table import Table
from tests.messages import refused

ROWS = range(60)
SUMS_INSURED = sorted(np.random.default_rng(1).choice(900_000, 60, replace=False) + 100_000)


def book(**columns):
    return Table.from_frame(pl.DataFrame(columns), "book")


def levels(counts, **config):
    cells = [level for level, count in counts.items() for _ in range(count)]
    return infer_schema(book(x=cells), features=["x"], config=SchemaConfig(**config)).features[0]


def test_a_number_keeps_its_range_and_whether_it_was_missing():
    (feature,) = infer_schema(book(age=["18", "NA", "70", "30"])).features
    assert feature == NumericFeature(name="age", minimum=18, maximum=70, median=30, nullable=True)


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("x", [str(row) for row in ROWS], "identifier"),
        ("x", [202400000 + 37 * row for row in ROWS], "identifier"),
        ("x", [f"CLM-{row}" for row in ROWS], "identifier"),
        ("x", [f"{row:06}" for row in ROWS], "identifier"),
        ("PolicyNumber", SUMS_INSURED[:40] + SUMS_INSURED[:20], "identifier"),
        ("x", ["a", "A "] * 30, "constant"),
        ("x", [1.5] * 60, "constant"),
        ("x", ["", "NA"] * 30, "empty"),
        ("x", [None] * 60, "empty"),
        ("x", ["03/01/2024", "04/01/2024"] * 30, "date"),
        ("x", ["3 Jan 2024", "4-Feb-24"] * 30, "date"),
        ("x", [20240103, 20240104] * 30, "date"),
        ("x", ["2024-01", "2024-02"] * 30, "date"),
        ("x", ["Wed, 03/Jan/2024", "Thu, 04/Jan/2024"] * 30, "date"),
        ("LossDt", [45294, 45301] * 30, "date"),
        ("loss_date", [45294, 45301] * 30, "date"),
        ("x", [date(2024, 1, 1) + timedelta(row) for row in ROWS], "date"),
        ("x", [[1]] * 60, "neither"),
    ],
)
def test_a_column_that_describes_no_risk_is_left_out_and_named(name, cells, reason):
    schema = infer_schema(book(**{name: cells}))
    assert schema.features == ()
    assert schema.left_out[0].name == name
    assert reason in schema.left_out[0].reason


@pytest.mark.parametrize(
    ("name", "cells", "kind"),
    [
        ("sum_insured", SUMS_INSURED, "numeric"),
        ("age", list(range(18, 60)), "numeric"),
        ("claim_number", [0, 1, 2] * 20, "numeric"),
        ("premium", [f"{100 + 7.31 * row:09.2f}" for row in ROWS], "numeric"),
        ("area", ["01", "02", "10"] * 20, "categorical"),
        ("trade", ["01.1", "01.10", "45.2"] * 20, "categorical"),
        ("postcode", [1000, 9000] * 30, "categorical"),
        ("band", ["1", "2", "3", "4", "5", "6+"] * 10, "categorical"),
        ("class", ["0", "A", "B"] * 20, "categorical"),
        ("grade", ["Junior 18", "Junior 21"] * 30, "categorical"),
        ("listed", [True, False] * 30, "categorical"),
    ],
)
def test_a_rating_factor_gets_the_right_kind(name, cells, kind):
    assert [feature.kind for feature in infer_schema(book(**{name: cells})).features] == [kind]


@pytest.mark.parametrize(
    "cells",
    [
        [*map(str, SUMS_INSURED), "tbc"],
        ["2", "3", "5"] * 20 + ["tbc"],
        [*map(str, SUMS_INSURED), *["tbc"] * 100],
    ],
)
def test_stray_words_among_numbers_are_refused_until_the_config_settles_them(cells):
    with refused(DataError, r"row 62, column 'x': 'tbc'.*--missing.*`categorical`"):
        infer_schema(book(x=cells))
    schema = infer_schema(book(x=cells), config=SchemaConfig(categorical=["X"]))
    assert schema.features[0].kind == "categorical"


def test_rare_levels_and_missing_values_get_a_code_only_with_enough_rows():
    enough = levels({"b": 20, "a": 30, "c": 6, "d": 4, None: 10})
    assert (enough.levels, enough.pooled) == (("a", "b"), ("c", "d"))
    assert enough.labels == ("a", "b", "(missing)", "(rare levels)")
    too_few = levels({"b": 20, "a": 30, "c": 9, None: 9})
    assert (too_few.labels, too_few.pooled, too_few.nullable) == (("a", "b"), ("c",), True)
    assert levels({"a": 6, "b": 6, "c": 6}).labels == ("a",)
    assert levels({"a": 3, None: 50}).labels == ("a",)


def test_only_the_most_frequent_levels_get_codes():
    assert levels({"a": 30, "b": 20, "c": 15}, max_levels=2).pooled == ("c",)


def test_spellings_of_a_level_are_merged_unless_case_matters():
    counts = {"Yes": 20, "YES ": 10, "No": 25}
    assert levels(counts).levels == ("Yes", "No")
    assert levels(counts, case_sensitive=["x"]).levels == ("No", "Yes", "YES")


def test_na_is_missing_except_among_two_letter_codes_and_none_is_a_level():
    assert levels({"Siren": 30, "None": 20, "NA": 10}).labels == ("Siren", "None", "(missing)")
    assert levels({"EU": 30, "AS": 20, "NA": 10}).labels == ("EU", "AS", "NA")


TABLE = book(
    row=list(ROWS),
    region=["N", "S"] * 30,
    day=["2024-01-03"] * 60,
    Exposure=[0.5, 1.0] * 30,
    amount=SUMS_INSURED,
)


def test_reserved_columns_are_no_factors_and_offsets_come_last():
    schema = infer_schema(TABLE, reserved=["AMOUNT", "exposure"], offsets=["exposure"])
    assert [feature.name for feature in schema.features] == ["region", "Exposure"]
    assert schema.features[1].role == "offset"
    assert schema.example_risk() == {"region": "N", "Exposure": 0.75}
    assert Schema.model_validate_json(schema.model_dump_json()) == schema


def test_named_features_are_used_in_the_order_given_even_if_they_look_like_identifiers():
    schema = infer_schema(TABLE, features=["Region", "row"])
    assert [feature.name for feature in schema.features] == ["region", "row"]
    assert infer_schema(TABLE, features=()).features == ()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"features": ["amount"], "reserved": ["Amount"]}, "'amount' cannot be both"),
        ({"config": SchemaConfig(dates=["region"])}, "row 2, column 'region'.*not a date"),
        ({"features": ["regoin"]}, "Did you mean 'region'"),
        ({"offsets": ["row"]}, "row 2, column 'row'.*positive"),
        ({"config": SchemaConfig(exclude=["colour"])}, "exclude.*no column 'colour'"),
        ({"config": SchemaConfig(numeric=["region"])}, "row 2, column 'region'"),
        ({"config": SchemaConfig(numeric=["row"], categorical=["row"])}, "cannot be both"),
        ({"features": ["row"], "config": SchemaConfig(exclude=["row"])}, "cannot be both"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(arguments, message):
    with refused(DataError, message):
        infer_schema(TABLE, **arguments)


POSTCODES = np.random.default_rng(2).choice(np.arange(10_001, 99_999, 97), 1200)


@pytest.mark.parametrize("name", ["zip5", "Postal Code", "code_postal", "RiskPostcode", "PLZ"])
def test_postcodes_keep_every_level_however_few_rows_each_has(name):
    (feature,) = infer_schema(book(**{name: POSTCODES})).features
    assert {*feature.levels} == {*map(str, POSTCODES)}


def test_postcodes_that_a_textbook_model_cannot_use_are_not_called_identifiers():
    (left_out,) = infer_schema(book(zip=POSTCODES), credibility=False).left_out
    assert left_out.reason == "no level has 10 rows"


def test_five_digits_under_another_name_are_a_number_with_a_warning_unless_they_are_round():
    schema = infer_schema(book(location=POSTCODES, value=POSTCODES.round(-2)))
    assert [each.kind for each in schema.features] == ["numeric", "numeric"]
    (note,) = schema.notes
    assert "'location' is read as a number, but looks like postcodes" in note


@pytest.mark.parametrize(("given", "kept"), [({}, 300), ({"max_levels": 200}, 200)])
def test_a_stored_config_remembers_whether_the_user_asked_for_pooling(given, kept):
    stored = SchemaConfig(**given).model_dump(mode="json")
    assert len(levels({f"l{at}": 10 for at in range(300)}, **stored).levels) == kept
