"""What the settings make of a file's rows, before any fit."""

import polars as pl
import pytest

from riskdata.columns.checks import CheckedColumns
from riskdata.columns.counted_claims import one_row_for_each_claim
from riskdata.columns.settings import ColumnSettings
from riskdata.errors import DataError
from riskdata.table import Table
from tests.messages import refused

VALUED, ADDED = {"claim_id": "id", "valued": "x"}, {"claim_id": "id", "transactions": True}
RATES = {"currency": "x", "rates": "GBP=1,JPY=0.01"}


def read(paid, x, settings, ids="aab", **more):
    frame = pl.DataFrame({"id": list(ids), "paid": paid, "x": x, **more})
    given = ColumnSettings(target="paid", **settings)
    checked = CheckedColumns(Table.from_frame(frame, "c.csv"), given, counts=False)
    for fault in checked.faults.values():
        raise fault
    return {name: values[checked.usable].tolist() for name, values in checked.values.items()}


@pytest.mark.parametrize(
    ("paid", "x", "settings", "claims"),
    [
        ([9, 5, 7], ["01/02/2024", "31/12/2023", "31/12/2023"], VALUED, [9, 7]),
        ([9, 5, 7], ["30062024", "31122023", "31122023"], VALUED, [9, 7]),
        ([9, 5, 7], [6302024, 12312023, 12312023], VALUED, [9, 7]),
        ([9, 5, 7], [1012024, 1072023, 1072023], VALUED, [9, 7]),
        ([9, 5, 7], [62024, 122023, 122023], VALUED, [9, 7]),
        ([9, 5, 7], [202001, 201912, 201912], VALUED, [9, 7]),
        ([9, 5, 7], [42004, 41912, 41912], VALUED, [9, 7]),
        ([9, -5, 7], [120, 24, 12], VALUED, [9, 7]),
        ([9, 9, 7], [1, 1, 1], VALUED, [9, 7]),
        ([None, 5, 7], [2, 1, 1], VALUED, [7]),
        ([9, -5, 7], [0, 0, 0], ADDED, [4, 7]),
        ([5, -9, 7], [0, 0, 0], ADDED, [7]),
        ([0.3, -(0.1 + 0.2), 7.0], [0, 0, 0], ADDED, [0, 7]),
        ([-9, 5, -7], [0, 0, 0], ADDED | {"negative_payments": True}, [4, 7]),
        ([-9, 5, -7], [0, 0, 0], {"negative_payments": True}, [9, 7]),
        (["£9", "¥500", "£7"], ["GBP", "jpy", "GBP"], ADDED | RATES, [14, 7]),
        ([0, 0, 12], [0, 1, 3], {"total_of": "x"}, [0, 4]),
        ([None, 5, 12], [0, 1, 3], {"average_of": "x"}, [5, 12]),
        ([4, 5, 6], [0, 0, 0], {"above": 5}, [6]),
        ([0, 0, 6], [0, 2, 3], {"net_of": "x"}, [0, 9]),
    ],
)
def test_rows_become_whole_claims(paid, x, settings, claims):
    assert read(paid, x, settings)["target"] == claims


def test_a_deductible_is_converted_and_added_before_the_threshold():
    settings = RATES | {"net_of": "excess", "above": 4}
    found = read([1, 300, 2], ["GBP", "JPY", "GBP"], settings, excess=[2, 200, 6])
    assert (found["target"], found["truncation"]) == ([5, 8], [4, 6])


@pytest.mark.parametrize(
    ("x", "settings", "fault"),
    [
        ([1, 1, 1], {"claim_id": "id"}, "is repeated.*--valued.*--transactions"),
        ([1, 1, 1], VALUED, "another row of claim 'a' of the same date"),
        ([1, None, 1], VALUED, "row 3.*is no date"),
        ([1022024, 2012024, 2012024], VALUED, "row 2.*day or the month first"),
        ([1, 2, 1], ADDED | {"net_of": "x"}, "differs from that in another"),
        ([1, 1, 1], {"negative_payments": True}, "Leave out --negative-payments"),
        (["GBP", "EUR", "GBP"], RATES, "row 3.*'EUR' has no rate"),
        ([0, 1, 1], {"total_of": "x"}, "row 2.*counts no claim, yet"),
        ([1.5, 1.0, 1.0], {"average_of": "x"}, "not a whole number"),
        ([5, 4, 9], {"band_top": "x"}, "row 3.*below its band's lower end"),
        ([5, 7, 9], {"band_top": "x", "above": 6}, "6 falls inside"),
        (["2%", "1%", "2%"], {"net_of": "x"}, "percentage"),
        ([1, 1, 1], {"valued": "x"}, "--valued needs --claim-id"),
        ([1, 1, 1], {"total_of": "x", "above": 0}, "--total-of can't be used with --above"),
    ],
)
def test_what_would_give_a_wrong_price_is_refused(x, settings, fault):
    with refused(DataError, fault):
        read([3, 5, 7], x, settings)


def test_claims_are_not_counted_above_an_amount_that_a_deductible_hides():
    table = Table.from_frame(pl.DataFrame({"paid": [3, 5], "x": [1, 8]}), "c.csv")
    settings = ColumnSettings(net_of="x", counts_above=8)
    assert one_row_for_each_claim(table, settings, "paid").numbers("paid").tolist() == [4, 13]
    with pytest.raises(DataError, match="would go uncounted"):
        one_row_for_each_claim(table, ColumnSettings(net_of="x", counts_above=7), "paid")
