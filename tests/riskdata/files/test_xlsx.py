import io
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest

from riskdata.errors import DataError
from riskdata.files.read import ReadOptions, read_bytes
from riskdata.inference.infer import infer_schema
from tests.messages import refused
from tests.riskdata.workbooks import Calculated, Formatted, workbook

CLAIMS = [["region", "amount"], ["N", 1200.5], ["S", 80], ["N", 310.25]]
OTHERS = [["region", "amount"], ["W", 7]]


def read(content, **options):
    return read_bytes(content, "claims.xlsx", ReadOptions(**options))


def test_a_report_has_its_title_and_total_skipped_and_the_row_numbers_of_its_sheet():
    rows = [["Motor claims"], [], *CLAIMS, ["Total", Calculated(1590.75)]]
    table = read(workbook(Claims=rows, corner=(2, 1)))
    assert table.frame.rows() == [("N", 1200.5), ("S", 80), ("N", 310.25)]
    assert table.row_numbers.tolist() == [6, 7, 8]
    assert "totals in row 9" in table.notes[1]


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_stored_number_is_exact_whatever_mark_the_text_beside_it_has(decimal):
    rows = [["rate", "amount"], [1.234, 1.234], [1.23456789e-10, "1.234,50"], ["NA", "7,5"]]
    table = read(workbook(Claims=rows), decimal=decimal)
    np.testing.assert_array_equal(table.numbers("rate"), [1.234, 1.23456789e-10, np.nan])
    assert table.numbers("amount").tolist() == [1.234, 1234.5, 7.5]


def test_a_number_typed_as_text_is_not_settled_by_the_stored_ones():
    table = read(workbook(Claims=[["amount"], [5.5], ["1.234"], [7.25]]))
    with refused(DataError, r"row 3.*--decimal"):
        table.numbers("amount")


def test_codes_keep_their_zeros_whether_typed_or_put_there_by_a_format():
    rows = [["typed", "padded"], *[["007", Formatted(1067, "00000")], [12, 75001]] * 10]
    typed, padded = infer_schema(read(workbook(Claims=rows, corner=(0, 2)))).features
    assert (typed.levels, padded.levels) == (("007", "12"), ("01067", "75001"))


def test_a_stored_date_needs_no_order():
    rows = [["day", "amount"], [date(2024, 2, 1), 5], [datetime(2024, 1, 2, 23, 30), 6]]
    years = read(workbook(Claims=rows), date_order="mdy").dates("day")
    assert years.tolist() == [2024 + 31 / 366, 2024 + 1 / 366]


def test_an_error_cell_is_no_blank_unless_it_is_na():
    rows = [["age", "amount"], [Calculated("#N/A"), 5], [40, Calculated("#DIV/0!")], [50, 6]]
    table = read(workbook(Claims=rows))
    np.testing.assert_array_equal(table.numbers("age"), [np.nan, 40, 50])
    with pytest.raises(DataError, match="row 3, column 'amount': '#DIV/0!'"):
        table.numbers("amount")


def test_what_a_sheet_shows_otherwise_than_it_stores_is_noted():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [*CLAIMS, [None, 4], ["S", "=B2*2"], ["S", 9]]:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.active.merge_cells("A4:A5")
    book.save(content)
    notes = read(content.getvalue()).notes
    assert [(note.split()[0], note[-2]) for note in notes] == [
        ("Formulas", "6"),
        ("Hidden", "3"),
        ("Merged", "5"),
    ]


def test_a_cover_and_empty_or_hidden_sheets_are_passed_over_with_a_note():
    content = workbook(Cover=[["Read me"]], Blank=[], Old=OTHERS, Claims=CLAIMS, hidden=["Old"])
    table = read(content)
    assert len(table) == 3
    assert table.notes == ("Read the sheet 'Claims', and not 'Cover', 'Blank', 'Old'.",)


def test_one_of_several_tables_must_be_chosen():
    content = workbook(Motor=CLAIMS, Home=OTHERS)
    with refused(DataError, r"'Motor', 'Home'.*--sheet"):
        read(content)
    with pytest.raises(DataError, match="Did you mean 'Home'"):
        read(content, sheet="Hoem")
    assert [len(read(content, sheet=sheet)) for sheet in ("home ", 2, "1")] == [1, 1, 3]


def test_a_sheets_name_comes_before_its_place():
    assert len(read(workbook(**{"2": CLAIMS, "1": OTHERS}), sheet="1")) == 1


def test_a_workbook_that_is_cut_short_is_refused():
    with pytest.raises(DataError, match="damaged"):
        read(workbook(Claims=CLAIMS)[:-40])
