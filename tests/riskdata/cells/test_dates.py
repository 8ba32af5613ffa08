import polars as pl
import pytest

from riskdata.encoding.encoder import Encoder
from riskdata.errors import DataError, RiskError
from riskdata.inference.infer import SchemaConfig, infer_schema
from riskdata.read_options import ReadOptions
from riskdata.table import Table
from tests.messages import refused

FEBRUARY_13 = 2024 + 43 / 366


def column(*cells, **options):
    return Table.from_frame(pl.DataFrame({"day": cells}), "claims.csv", ReadOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        "2024-02-13T23:59:00+01:00",
        "13.2.2024 08:00",
        "2/13/2024 8:00 PM",
        "13-Feb-24",
        "13FEB2024:00:00:00",
        "Tuesday, February 13th, 2024",
        "20240213",
        "45335",
    ],
)
def test_the_usual_spellings_are_one_date(text):
    assert column(text).dates("day").tolist() == [FEBRUARY_13]


def test_an_ambiguous_date_is_settled_by_its_column_or_an_option_and_never_guessed():
    first = 2024 + 31 / 366
    assert column("01/02/2024", "13/02/2024").take([0]).dates("day").tolist() == [first]
    assert column("02/01/2024", "02/13/2024").dates("day")[0] == first
    assert column("01/02/2024", date_order="dmy").dates("day").tolist() == [first]
    with refused(DataError, r"row 3, column 'day'.*--date-order as dmy or mdy"):
        column("01/01/2024", "01/02/2024").dates("day")


def test_a_short_year_in_front_is_not_taken_for_the_day():
    assert column("13/02/24", "14/02/24").dates("day")[0] == FEBRUARY_13
    with pytest.raises(DataError, match="dmy or ymd"):
        column("24/02/13", "24/02/14").dates("day")


@pytest.mark.parametrize(
    "text", ["30/02/2024", "02/14/2024", "9999-12-31", "1900-01-01", "2024/1", "soon"]
)
def test_what_is_no_date_of_the_column_is_refused(text):
    with pytest.raises(DataError, match=r"row 4.*not a date"):
        column("13/02/2024", "14/02/2024", text).dates("day")


@pytest.fixture
def encoder():
    table = column("31/12/2022", "13/02/2024", "01/01/2025")
    return Encoder(infer_schema(table, config=SchemaConfig(dates=["Day"])))


def test_a_risk_gives_an_iso_date_and_a_file_any_spelling(encoder):
    assert encoder.schema.example_risk() == {"day": "2024-02-13"}
    assert encoder.encode_risks([{"day": "2024-02-13"}]).matrix.tolist() == [[FEBRUARY_13]]
    assert encoder.encode_table(column("13 Feb 2024")).matrix.tolist() == [[FEBRUARY_13]]


@pytest.mark.parametrize("value", [2024.5, 45335, "13/02/2024", "2024-02-30", "20240213", None])
def test_a_risk_that_gives_anything_else_is_refused(encoder, value):
    with pytest.raises(RiskError, match="a date such as '2025-01-01'"):
        encoder.encode_risks([{"day": value}])


def test_next_year_is_priced_at_the_last_date_with_a_warning_of_the_trend_left_out(encoder):
    for encoded in (
        encoder.encode_risks([{"day": "2026-01-01"}]),
        encoder.encode_table(column("1 Jan 2026")),
    ):
        assert encoded.matrix.tolist() == [[2025]]
        assert (
            "priced at 2025-01-01, with no trend for the 1.00 y" in encoded.warnings[0][0].message
        )
