import gzip
import math

import polars as pl
import pytest
from pydantic import ValidationError

from riskdata.errors import DataError
from riskdata.files.read import ReadOptions, read_bytes, read_table
from tests.messages import refused

CLEAN = "region,age,amount\nLiège,30,1200.5\nNord,41,80\nSud,52,310.25\n"
ROWS = [("Liège", "30", "1200.5"), ("Nord", "41", "80"), ("Sud", "52", "310.25")]


def read(text, **options):
    return read_bytes(text.encode(), "claims.csv", ReadOptions(**options))


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(codec)
            for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace(",", mark).encode() for mark in ";\t|"),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n", ",,\n")),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.rstrip().encode(),
        ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
        CLEAN.replace("Nord", '"Nord"').encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    path = tmp_path / "claims [2024].csv"
    path.write_bytes(content)
    table = read_table(path)
    assert table.name == "claims [2024].csv"
    assert table.columns == ["region", "age", "amount"]
    assert table.frame.rows() == ROWS
    assert table.row_numbers.tolist() == [2, 3, 4]


def test_parquet_keeps_its_types(tmp_path):
    frame = pl.DataFrame({"code": ["01", "02"], "amount": [1.5, None]})
    frame.write_parquet(tmp_path / "claims.parquet")
    assert read_table(tmp_path / "claims.parquet").frame.equals(frame)


def test_a_presumed_code_page_is_noted_and_an_unlikely_one_refused():
    assert "Liège" in read_bytes(CLEAN.encode("cp1252"), "claims.csv").notes[0]
    for city, codec in [
        ("Москва", "cp1251"),
        ("Wrocław", "cp1250"),
        ("北京", "gbk"),
        ("トヨタ", "cp932"),
    ]:
        content = f"city,amount\n{city},5\n".encode(codec)
        with refused(DataError, r"line 2.*--encoding"):
            read_bytes(content, "claims.csv")
        assert read_bytes(content, "claims.csv", ReadOptions(encoding=codec)).frame[0, 0] == city


@pytest.mark.parametrize(
    "title", ["Motor claims\n", "Claims, motor\n", "Claims,,\n,,\n", "Year,2024\n\n", "a; b\nc\n"]
)
def test_a_title_is_skipped_and_noted(title):
    table = read(title + CLEAN)
    assert table.frame.rows() == ROWS
    assert table.row_numbers[0] == title.count("\n") + 2
    assert "title" in table.notes[0]


def test_the_header_row_can_be_given():
    assert read("Risk,Driver,Claim\n" + CLEAN, header_row=2).frame.rows() == ROWS


def test_row_numbers_count_empty_rows_but_not_line_breaks_in_a_cell():
    table = read('note,amount\n"two\nlines, ""quoted""",1\n\n,\n5" pipe,2\n')
    assert table.frame["note"].to_list() == ['two\nlines, "quoted"', '5" pipe']
    assert table.row_numbers.tolist() == [2, 5]
    assert table.notes == ("Skipped empty cells in rows 3, 4.",)


@pytest.mark.parametrize(
    "foot",
    [
        "Total,,1590.75\n",
        "Total,123,1590.75\n",
        ",,1590.75\n",
        "TOTAL:,,999\n",
        "\nAll regions,,1590.75\nAverage,,530.25\n",
        "Total,,1590.75\n\nSource: the claims system\n",
        "(3 rows affected)\n",
        "region,age,amount\n",
    ],
)
def test_what_follows_the_data_is_skipped_and_noted(foot):
    table = read(CLEAN + foot)
    assert table.frame.rows() == ROWS
    assert table.notes


@pytest.mark.parametrize(
    ("rows", "amounts"),
    [
        ("N,100\nN,250\nN total,350\nS,70\nS total,70\nTotal,420\n", [100, 250, 70]),
        ("N,100\nN,250\nN total,350\nTotal loss,70\nTotal loss total,70\nS,5\n", [100, 250, 70, 5]),
        ("Total,420\nN,100\nN,250\nS,70\n", [100, 250, 70]),
        ("Total,100\nPartial,250\nPartial,70\nTotal,420\n", [100, 250, 70]),
        ("N,100\n" * 12 + "All,1200\n", [100] * 12),
        ("N,100\n" * 12 + "Total,1100\n", [100] * 12),
    ],
)
def test_totals_are_found_by_their_sums(rows, amounts):
    assert read("kind,amount\n" + rows).numbers("amount").tolist() == amounts


@pytest.mark.parametrize(
    "rows",
    [
        "Partial,3,100\nPartial,4,250\nTotal loss,,9000\n",
        "Partial,3,100\nPartial,4,250\nTotal,5,9000\n",
        "Total,3,100\nPartial,4,250\nPartial,4,20\nTotal,,9000\n",
        "Partial,3,500\nPartial,4,500\nTotal loss,5,1000\nPartial,4,20\nPartial,4,30\n",
        "Total wreck,,\n" * 3,
        "Partial,1,100\nPartial,2,200\nPartial,3,300\n",
        "Partial,3,100\nPartial,,250\nFire and theft,,\n",
    ],
)
def test_a_claim_that_resembles_a_totals_row_is_kept(rows):
    table = read("loss,age,amount\n" + rows)
    assert (len(table), table.notes) == (rows.count("\n"), ())


GROUPED = (
    "region,year,loss,amount\nN,2023,Repair,100\nN,2023,Total wreck,250\n{}N,2024,Repair,40\n{}"
    "N Total,,,{}\nS,2023,Total wreck,70\nS,2023,Repair,30\n{}S Total,,,100\nGrand Total,,,490\n"
)


@pytest.mark.parametrize(
    "inner", [("", "", ""), (",2023 Total,,350\n", ",2024 Total,,40\n", ",2023 Total,,100\n")]
)
def test_subtotals_are_found_among_total_losses_and_inside_each_other(inner):
    table = read(GROUPED.format(*inner[:2], 390, inner[2]))
    assert table.numbers("amount").tolist() == [100, 250, 40, 70, 30]


def test_a_subtotal_that_does_not_add_up_is_not_kept_in_silence():
    assert "look like totals" in read(GROUPED.format("", "", 999, "")).notes[-1]


def test_a_late_total_loss_is_not_taken_for_one_more_subtotal():
    groups = "".join(f"G{at},100\nG{at},{at + 1}\nG{at} Total,{at + 101}\n" for at in range(60))
    table = read("kind,amount\n" + groups + "Total wreck,9000\nRepair,5\nRepair,6\n")
    assert 9000 in table.numbers("amount")


def test_names_and_levels_get_the_spaces_that_a_caller_types():
    table = read('"Injury\ntype",sum\u00a0insured\nsoft\u00a0tissue,5\n')
    assert table.columns == ["Injury type", "sum insured"]
    assert table.distinct("Injury type")[0] == ["soft tissue"]


@pytest.mark.parametrize("title", ["", "Claims paid in 2024\n\n"])
def test_a_single_column_is_not_split_at_its_decimal_commas(title):
    table = read(title + "amount\n1128,12\n80\n3,5\n")
    assert table.numbers("amount").tolist() == [1128.12, 80, 3.5]


def test_commas_in_every_row_do_not_hide_the_semicolons():
    table = read("Claims, motor\nRun 1, final\nage;amount, EUR\n30;1,5\n41;2,25\n")
    assert table.numbers("amount, EUR").tolist() == [1.5, 2.25]


def test_an_unnamed_column_is_kept_only_if_it_holds_something():
    table = read(",,age,injury,amount\n0,,30,,5\n1,,41,,NA\n")
    assert table.columns == ["unnamed_1", "age", "injury", "amount"]
    assert math.isnan(table.numbers("amount")[1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"age,amount\n", "no rows"),
        (b"30,100\n41,250\n", "no header"),
        (b"age,age,amount\n1,2,3\n", "2 columns named 'age'"),
        (b"a,b,c\n1,2,3\n4,5\n6,7,8\n", "row 3: the header has 3 cells and this row has 2"),
        (b"a,b,c\n1,2,3\n4,1,250,6\n6,7,8\n", "row 3: the header has 3 cells and this row has 4"),
        (b"a,b,c\n1,2,\n4,1,250,\n6,7,\n", "row 3"),
        (b"a,b\n1,2,5\n3,4,5\n", "row 2"),
        (b'a,b\n1,2\n"x,3\n4,5\n', "row 3.*quote"),
        (b"PK\x03\x04\x00", "Excel.*CSV"),
        (b"PAR1\x00\x01", "damaged.*Parquet"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged.*gzip"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "NUL"),
        (b'{"risk": {"age": 3}}', "not a table"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(content, message):
    with refused(DataError, message):
        read_bytes(content, "claims.csv")


def test_an_absent_file_is_a_data_error(tmp_path):
    with pytest.raises(DataError, match="Cannot read"):
        read_table(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    "options", [{"encoding": "klingon"}, {"delimiter": ";;"}, {"decimal": "x"}, {"tab": 1}]
)
def test_options_are_checked(options):
    with pytest.raises(ValidationError):
        ReadOptions(**options)
