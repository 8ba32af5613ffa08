import pytest

from riskdata.errors import DataError
from riskdata.files.join import Key, add_policies
from riskdata.files.read import read_bytes
from tests.messages import refused
from tests.riskdata.workbooks import Formatted, workbook


def sheet(*cells):
    rows = [["policy", "paid"], *([f"P{at}", cell] for at, cell in enumerate(cells))]
    return read_bytes(workbook(Claims=rows), "book.xlsx")


@pytest.mark.parametrize(
    "other", [Formatted(7, "[$¥-411]#,##0"), Formatted(7, '0.00\\ "CHF"'), "$7"]
)
def test_cells_formatted_in_two_currencies_are_refused(other):
    table = sheet(Formatted(5, '"£"#,##0.00'), other)
    with refused(DataError, r"mixes units.*--currency"):
        table.numbers("paid")
    assert table.numbers("paid", mixed_units=True).tolist() == [5, 7]


def test_one_currency_may_be_formatted_in_several_ways():
    patterns = ["[$€-407]0", "0 [$EUR]", '_-* 0\\ "€"_-;[Red]-0', "[$-409]0.00", "0_$"]
    table = sheet(*(Formatted(5, each) for each in patterns), Formatted(0, "£0"))
    assert table.numbers("paid").tolist() == [5, 5, 5, 5, 5, 0]


@pytest.mark.parametrize("share", ["2%", Formatted(0.02, "0%"), Formatted(0.02, "0.0 %")])
def test_percentages_are_known_in_any_selection_or_join_and_are_not_money(share):
    table = sheet(25000, share, 300)
    assert table.take([1, 2]).percentages("paid").tolist() == [True, False]
    assert table.numbers("paid", mixed_units=True).tolist() == [25000, 0.02, 300]
    claims = read_bytes(b"policy,amount\nP1,5\nP0,6\n", "claims.csv")
    joined = add_policies(claims, table, [Key("policy", "policy")], strict=True)
    assert joined.percentages("paid").tolist() == [True, False]
    with pytest.raises(DataError, match=r"row 3, column 'paid'.* is a percentage"):
        table.money("paid")
