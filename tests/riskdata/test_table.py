import hashlib
import struct

import numpy as np
import polars as pl
import pytest

from riskdata.errors import DataError
from riskdata.files.read import ReadOptions, read_bytes
from riskdata.table import Table
from tests.messages import refused


def amounts(*cells, beside="x", delimiter=";", **options):
    text = f"other{delimiter}amount\n" + "".join(f'"{beside}"{delimiter}"{c}"\n' for c in cells)
    return read_bytes(text.encode(), "claims.csv", ReadOptions(**options))


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1.234,56", 1234.56),
        ("1 234,56", 1234.56),
        ("1\u202f234,56 €", 1234.56),
        ("£1,234.56", 1234.56),
        ("CHF 1'234.50", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("(250.00)", -250),
        ("$ (250.00)", -250),
        ("250,00-", -250),
        ("\u22122.5", -2.5),
        ("1,5E+03", 1500),
        (".5", 0.5),
        ("7.3%", 0.073),
        (" 12 ", 12),
    ],
)
def test_a_number_is_read_as_its_writer_meant(cell, number):
    assert amounts(cell).numbers("amount").tolist() == [number]


def test_missing_markers_are_nan():
    assert np.isnan(amounts("", "NA", "null", "#N/A", "NaN", "None").numbers("amount")).all()


def test_own_missing_markers_apply_to_text_and_to_typed_numbers():
    options = ReadOptions(missing=["-", "999"])
    table = Table.from_frame(pl.DataFrame({"a": ["-", "1"], "b": [999, 1]}), "book", options)
    for column in "ab":
        np.testing.assert_array_equal(table.numbers(column), [np.nan, 1])


@pytest.mark.parametrize(
    "cell", ["tbc", "inf", "1e999", "-", "1,2,3", "12 5", "5$10", "10k", "2,5"]
)
def test_text_that_is_no_number_is_refused_by_row_column_and_value(cell):
    with pytest.raises(DataError) as error:
        amounts("1.5", "7.25", cell).numbers("amount")
    assert f"row 4, column 'amount': '{cell}'" in str(error.value)


def test_a_typed_infinity_is_refused():
    with pytest.raises(DataError, match=r"row 3.*inf"):
        Table.from_frame(pl.DataFrame({"amount": [1.0, np.inf]}), "book").numbers("amount")


@pytest.mark.parametrize(
    "table",
    [
        lambda: amounts("1.234", "950"),
        lambda: amounts("1,234", "950", delimiter=","),
        lambda: amounts("1.234", "950", delimiter=",", beside="0,5"),
        lambda: amounts("1.234", "2.345", "1,5"),
    ],
)
def test_an_ambiguous_mark_is_not_guessed(table):
    with refused(DataError, r"row 2, column 'amount'.*--decimal"):
        table().numbers("amount")


@pytest.mark.parametrize(
    ("cells", "settings", "first"),
    [
        (["1.234"], {"decimal": ","}, 1234),
        (["1.234"], {"decimal": "."}, 1.234),
        (["1.234"], {"delimiter": ","}, 1.234),
        (["1.234"], {"beside": "0,5"}, 1234),
        (["1.234", "2.5"], {}, 1.234),
        (["1.234", "2.500,5"], {}, 1234),
    ],
)
def test_the_option_the_column_or_the_file_settles_the_mark(cells, settings, first):
    table = amounts(*cells, **settings)
    assert table.numbers("amount")[0] == first
    assert table.take([0]).numbers("amount").tolist() == [first]


@pytest.mark.parametrize("cells", [("£10", "€20"), ("10%", "20")])
def test_mixed_units_are_refused(cells):
    with pytest.raises(DataError, match="mixes units"):
        amounts(*cells).numbers("amount")


def test_flags_take_the_usual_spellings_and_nothing_else():
    flags = amounts("1", "0", "Yes", "no ", "TRUE", "false").flags("amount")
    assert flags.tolist() == [True, False] * 3
    for cell in ("", "2"):
        with pytest.raises(DataError, match="row 3"):
            amounts("1", cell).flags("amount")


def test_a_column_is_found_whatever_its_case_unless_that_is_ambiguous():
    table = Table.from_frame(pl.DataFrame({"Sum Insured": [1], "ab": [1], "AB": [1]}), "book")
    assert (table.resolve(" sum  insured"), table.resolve("AB")) == ("Sum Insured", "AB")
    with pytest.raises(DataError, match="exactly"):
        table.resolve("Ab")
    with pytest.raises(DataError, match=r"Did you mean 'Sum Insured'.*'ab', 'AB'"):
        table.resolve("sum_insurd")


def test_taken_rows_keep_their_row_numbers():
    table = amounts("5", "6", "7")
    assert table.take([2, 0]).row_numbers.tolist() == [4, 2]
    assert table.take(np.array([False, True, False])).numbers("amount").tolist() == [6]
    assert len(table.take([])) == 0


def test_the_fingerprint_has_a_fixed_layout():
    table = Table.from_frame(pl.DataFrame({"a": ["xy", None], "b": [1.5, 2.0]}), "book")
    layout = b"".join(
        [
            struct.pack("<2q", 2, 2),
            b"1:a\0\1" + struct.pack("<q", 2) + b"xy",
            b"1:b\0\0" + struct.pack("<2d", 1.5, 2),
        ]
    )
    assert table.fingerprint() == hashlib.sha256(layout).hexdigest()
