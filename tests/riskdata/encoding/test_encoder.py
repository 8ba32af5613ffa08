import itertools
import math
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from riskdata.encoding.encoder import Encoder
from riskdata.errors import DataError, RiskError
from riskdata.files.read import read_bytes
from riskdata.schema import CategoricalFeature, LeftOut, NumericFeature, Schema
from riskdata.table import Table

ENCODER = Encoder(
    Schema(
        features=(
            NumericFeature(name="age", minimum=18, maximum=80, median=40, nullable=False),
            NumericFeature(name="power", minimum=1, maximum=9, median=4, nullable=True),
            CategoricalFeature(
                name="region",
                levels=("North", "South"),
                pooled=("Isles",),
                nullable=True,
                missing_spellings=("N/A",),
            ),
            CategoricalFeature(
                name="zone", levels=("3", "TRUE"), pooled=("7",), pool_shares_code=True
            ),
            NumericFeature(name="exposure", minimum=0.5, maximum=1, median=1, role="offset"),
        ),
        left_out=(LeftOut(name="policy", reason="an identifier"),),
    )
)
RISK = {"age": 30, "power": 2.5, "region": "South", "zone": "3", "exposure": 1}
HEADER = b"age,power,region,zone,exposure\n"


def test_a_risk_becomes_its_numbers_and_codes_in_schema_order():
    encoded = ENCODER.encode_risks([dict(reversed(RISK.items()))])
    assert encoded.matrix.tolist() == [[30, 2.5, 1, 0, 1]]
    assert encoded.matrix.dtype == np.float64
    assert encoded.warnings == {}


@pytest.mark.parametrize(
    ("factor", "value", "expected"),
    [
        ("power", None, math.nan),
        ("region", None, 2),
        ("region", "", 2),
        ("region", "N/A", 2),
        ("region", "Isles", 3),
        ("zone", 3, 0),
        ("zone", 7, 0),
        ("zone", True, 1),
        ("exposure", 250, 250),
    ],
)
def test_a_value_that_training_knows_is_priced_without_a_warning(factor, value, expected):
    encoded = ENCODER.encode_risks([RISK | {factor: value}])
    np.testing.assert_equal(encoded.matrix[0, list(RISK).index(factor)], expected)
    assert encoded.warnings == {}


def test_a_number_out_of_range_is_priced_at_the_edge_with_a_warning():
    encoded = ENCODER.encode_risks([RISK | {"age": age} for age in (17, 18, 80, 99)])
    assert encoded.matrix[:, 0].tolist() == [18, 18, 80, 80]
    assert list(encoded.warnings) == [0, 3]
    (warning,) = encoded.warnings[3]
    assert (warning.code, warning.factor) == ("out_of_range", "age")
    assert "99" in warning.message
    assert "priced at 80" in warning.message


@pytest.mark.parametrize(
    ("factor", "value"),
    [
        *(("age", value) for value in (None, "30", True, math.nan, math.inf, [30], {"a": 1})),
        pytest.param("age", 10**5000, id="huge"),
        pytest.param("zone", 10**5000, id="huge level"),
        pytest.param("region", "x" * 100_000, id="long"),
        *(("power", value) for value in (math.nan, "")),
        *(("region", value) for value in ("East", "south", "NaN", 1, False, 1.5, ["North"])),
        *(("zone", value) for value in (None, "", 3.0)),
        *(("exposure", value) for value in (0, -1, None, math.inf)),
        ("colour", "red"),
    ],
)
def test_a_value_that_would_need_a_guess_is_refused(factor, value):
    with pytest.raises(RiskError) as error:
        ENCODER.encode_risks([RISK, RISK | {factor: value}])
    (problem,) = error.value.problems
    assert (problem.row, problem.factor) == (1, factor)
    assert problem.value is value
    assert factor in problem.message
    assert problem.allowed in problem.message
    assert len(str(error.value)) < 300


def test_a_misspelt_factor_or_level_gets_a_suggestion():
    risk = {"age": 30, "powr": 2, "region": "Suoth", "zone": "3", "exposure": 1}
    with pytest.raises(RiskError) as error:
        ENCODER.encode_risks([risk])
    unknown, absent, level = (problem.message for problem in error.value.problems)
    assert "Did you mean 'power'" in unknown
    assert "'power' is missing" in absent
    assert "Did you mean 'South'" in level


def test_problems_are_bounded_in_number():
    with pytest.raises(RiskError) as error:
        ENCODER.encode_risks([{}] * 1000)
    assert len(error.value.problems) == 20


def test_pooling_an_unseen_level_says_what_it_was_priced_as():
    encoded = ENCODER.encode_risks([RISK | {"region": "East", "zone": "9"}], "pool")
    assert encoded.matrix[0, 2:4].tolist() == [3, 0]
    region, zone = encoded.warnings[0]
    assert "pool of rare levels" in region.message
    assert "most frequent level, '3'" in zone.message


def test_a_column_that_training_left_out_is_accepted_with_a_warning():
    (warning,) = ENCODER.encode_risks([RISK | {"policy": "P1"}]).warnings[0]
    assert (warning.code, warning.factor) == ("unused_factor", "policy")


def test_a_model_without_factors_gets_one_zero_column():
    encoder = Encoder(Schema(features=()))
    assert encoder.encode_risks([{}, {}]).matrix.tolist() == [[0], [0]]
    assert encoder.encode_table(read_bytes(b"a\n1\n", "book")).matrix.tolist() == [[0]]
    assert ENCODER.encode_risks([]).matrix.shape == (0, 5)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_table_encodes_as_its_risks_do(as_text):
    choices = (
        [5, 30, 99],
        [None, 2.5, 11.0],
        [None, "North", "Isles", "East"],
        [3, 7, 9],
        [0.1, 2.0],
    )
    risks = [dict(zip(RISK, values, strict=True)) for values in itertools.product(*choices)]
    frame = pl.DataFrame(risks, infer_schema_length=None).with_columns(other=1)
    table = Table.from_frame(frame, "book")
    if as_text:
        table = read_bytes(frame.write_csv().encode(), "book")

    from_table, from_risks = (
        ENCODER.encode_table(table, "pool"),
        ENCODER.encode_risks(risks, "pool"),
    )

    np.testing.assert_array_equal(from_table.matrix, from_risks.matrix)
    assert from_table.matrix.flags.c_contiguous
    assert from_table.warnings == from_risks.warnings


def test_a_table_is_forgiven_its_case_spaces_and_missing_markers():
    table = read_bytes(HEADER.upper() + b"30,NULL, south ,true,1\n30,2,#N/A,3,1\n", "book")
    expected = [[30, math.nan, 1, 1, 1], [30, 2, 2, 0, 1]]
    np.testing.assert_array_equal(ENCODER.encode_table(table).matrix, expected)


def test_a_tables_errors_name_the_rows_of_the_file():
    rows = b"30,2,North,3,1\n\n30,tbc,North,3,1\n,2,East,3,1\n"
    with pytest.raises(RiskError, match=r"(?s)2 of 3 rows.*Row 5: 'power'.*Row 6: 'age'") as error:
        ENCODER.encode_table(read_bytes(b"Risks\n" + HEADER + rows, "book"))
    found = [(problem.row, problem.factor, problem.value) for problem in error.value.problems]
    assert found == [(1, "power", "tbc"), (2, "age", None), (2, "region", "East")]


def test_a_table_must_have_every_factor():
    with pytest.raises(DataError, match="no column 'power'"):
        ENCODER.encode_table(read_bytes(b"age\n30\n", "book"))


def test_quoting_does_not_load_polars():
    code = "import sys, riskdata.encoding.encoder; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
