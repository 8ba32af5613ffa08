"""A column that is declared once is read, checked and kept out of the rating factors."""

from typing import Annotated

import polars as pl
import pytest

from riskdata.columns.checks import CheckedColumns
from riskdata.columns.settings import Role
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.inspection import inspect_table
from riskdata.table import Table


class MoreColumns(DataSettings):
    insured_value: Annotated[str | None, Role("numbers", leave_out_zeros=True)] = None
    branch: Annotated[str | None, Role("labels")] = None
    seen_on: Annotated[str | None, Role("dates")] = None


def table_of(**columns):
    return Table.from_frame(pl.DataFrame(columns), "c.csv")


def test_a_new_column_needs_only_its_field():
    table = table_of(paid=[5, 6, 7], si=[10, 0, 30], at=["N", "S", "S"], on=["2024-01-01"] * 3)
    settings = MoreColumns(target="paid", insured_value="SI", branch="at", seen_on="on")

    checked = CheckedColumns(table, settings, counts=False)

    assert checked.values["insured_value"][checked.usable].tolist() == [10, 30]
    assert checked.values["branch"].tolist() == ["N", "S", "S"]
    assert set(checked.values["seen_on"].astype(str)) == {"2024-01-01"}
    uses = [each.use for each in inspect_table(table, settings).columns]
    assert uses == ["target", "insured_value", "branch", "seen_on"]


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"exposure": "other"}, "row 3.*no exposure, yet it has claims"),
        ({"truncation": "2"}, "row 2.*below its truncation point"),
        ({"censored": "other"}, "row 2.*censored at zero"),
        ({"family": "poisson"}, "row 3.*not a whole number"),
    ],
)
def test_inspect_refuses_the_rows_that_training_would(settings, fault):
    table = table_of(paid=[0.0, 2.5], other=[1, 0])
    columns = inspect_table(table, DataSettings(target="paid", **settings)).columns
    assert pl.Series([x.detail for x in columns if x.use == "refused"]).str.contains(fault).item()
