import csv
import gzip
import io
from contextlib import suppress
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from riskdata.cells.decimal_years import to_iso
from riskdata.encoding.encoder import Encoder
from riskdata.errors import DataError
from riskdata.files.read import ReadOptions, read_bytes
from riskdata.inference.infer import infer_schema
from tests.riskdata.workbooks import workbook

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=80)
LEVELS = ["Nord", "Liège", "a, b", "a;b", 'say "no"', "two\nlines", "007", "Total loss"]


def spell(cents, decimal, group, currency, brackets):
    digits = f"{abs(cents) // 100:,}".replace(",", group) + f"{decimal}{abs(cents) % 100:02}"
    text = currency.format(digits)
    return text if cents >= 0 else f"({text})" if brackets else f"-{text}"


@SEEDED
@given(
    claims=st.lists(
        st.tuples(st.sampled_from(LEVELS), st.integers(-(10**6), 10**10)),
        min_size=3,
        max_size=25,
        unique_by=lambda claim: abs(claim[1]),
    ),
    marks=st.sampled_from(
        [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
    ),
    currency=st.sampled_from(["{}", "£{}", "{} €", "EUR {}"]),
    delimiter=st.sampled_from(",;\t"),
    line_end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from([[], [["Claims; motor, 2024"], []], [["Claims", "", ""]]]),
    brackets=st.booleans(),
    totals=st.booleans(),
)
def test_any_ordinary_spelling_of_a_book_reads_back_as_that_book(
    claims, marks, currency, delimiter, line_end, quoting, encoding, title, brackets, totals
):
    rows = [[level, "40", spell(cents, *marks, currency, brackets)] for level, cents in claims]
    total = spell(sum(cents for _, cents in claims), *marks, currency, brackets)
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerows(
        [*title, ["Region", "Age", " Amount "], *rows, *[["Total", "", total]] * totals]
    )

    table = read_bytes(text.getvalue().encode(encoding), "claims.csv")

    assert table.frame["Region"].to_list() == [level for level, _ in claims]
    assert table.numbers("amount").tolist() == [cents / 100 for _, cents in claims]
    assert table.row_numbers.tolist() == [len(title) + 2 + row for row in range(len(claims))]


@SEEDED
@given(st.lists(st.sampled_from([*',,;\t\n\n\n" ', "a", "b", "1", "2.5", "Total", "NA", "é"])))
def test_a_mangled_file_is_read_or_refused_but_never_crashes(pieces):
    with suppress(DataError):
        table = read_bytes("".join(pieces).encode(), "claims.csv")
        Encoder(infer_schema(table, features=table.columns)).encode_table(table)


DATE_SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y %H:%M", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y"]


def saved_as(form, rows):
    if form == "xlsx":
        return workbook(Notes=[["Read me"]], Claims=rows, corner=(0, 1))
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return gzip.compress(text.getvalue().encode()) if form == "gzip" else text.getvalue().encode()


@settings(SEEDED, max_examples=40)
@given(
    claims=st.lists(
        st.tuples(
            st.sampled_from(["007", "010", "120"]),
            st.dates(date(1990, 1, 1), date(2040, 1, 1)),
            st.integers(-(10**6), 10**10),
        ),
        min_size=3,
        max_size=12,
        unique_by=lambda claim: abs(claim[2]),
    ),
    form=st.sampled_from(["xlsx", "csv", "gzip"]),
    spelling=st.sampled_from([None, *DATE_SPELLINGS]),
    title=st.sampled_from([[], [["Claims of 2024"], []]]),
    totals=st.booleans(),
)
def test_codes_and_dates_in_any_form_are_read_rightly_or_called_ambiguous(
    claims, form, spelling, title, totals
):
    rows = [
        [code, day.strftime(spelling) if spelling else day, cents / 100]
        for code, day, cents in claims
    ]
    total = [["Total", None, sum(cents for *_, cents in claims) / 100]] * totals
    content = saved_as(form, [*title, ["Code", "Day", "Amount"], *rows, *total])

    table = read_bytes(content, "claims")

    assert table.frame["Code"].to_list() == [code for code, *_ in claims]
    assert table.numbers("amount").tolist() == [cents / 100 for *_, cents in claims]
    if len(table.notation.date_orders("Day")) > 1:
        assert spelling in DATE_SPELLINGS[1:4]
        order = "mdy" if spelling.startswith("%m") else "dmy"
        table = read_bytes(content, "claims", ReadOptions(date_order=order))
    assert list(map(to_iso, table.dates("day"))) == [day.isoformat() for _, day, _ in claims]
