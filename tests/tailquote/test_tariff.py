"""Tariffs, applied from their files as an engine or a spreadsheet would, against the quotes."""

import csv
import datetime
import os
import shutil
import subprocess

import numpy as np
import openpyxl
import polars as pl
import pytest

import tailquote
from tests.training.fits import dated

pytestmark = pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")

GLM = {"target": "amount", "model": "glm", "holdout": 0}
LEVELS = ["=1+1", "a*", "ab", "007"]
OFFICE = os.environ.get("TAILQUOTE_TEST_OFFICE") or shutil.which("soffice")


def book(rows=2_000):
    rng = np.random.default_rng(0)
    zone, power, years = (
        rng.integers(4, size=rows),
        rng.uniform(40, 200, rows),
        rng.uniform(0, 5, rows),
    )
    kind = np.where(rng.random(rows) < 0.2 + 0.2 * zone, "van", "car")
    mu = 7 + 0.2 * zone + 0.3 * (kind == "van") + (zone == 1) * (power - 120) / 80 + 0.05 * years
    return pl.DataFrame(
        {
            "zone": np.array(LEVELS)[zone],
            "kind": kind,
            "power": pl.Series(np.where(rng.random(rows) < 0.05, np.nan, power), nan_to_null=True),
            "day": dated(years),
            "known": rng.uniform(1, 2, rows),
            "amount": rng.gamma(4, np.exp(mu) / 4),
            "claims": rng.poisson(0.5 + 0.2 * zone),
        }
    )


def applied(file, risks):
    """Each risk's price, by the rows of a tariff's CSV file."""
    prices = np.ones(len(risks))
    for row in csv.DictReader(file.read_text("utf-8-sig").splitlines()):
        holds = pl.lit(True)
        for side in "12":
            column = pl.col(row[f"factor_{side}"] or "zone")
            level, start, end = (row[f"{x}_{side}"] for x in ("level", "from", "below"))
            if level:
                holds &= column.is_null() if level == "(missing)" else column == level.lstrip("'")
            elif start or end:
                read = str if "-" in (start or end)[1:] else float
                holds &= (column >= read(start) if start else True) & (
                    column < read(end) if end else True
                )
        found = risks[row["factor_1"]] if row["table"] == "offset" else float(row["relativity"])
        prices *= np.where(risks.with_columns(holds=holds.fill_null(False))["holds"], found, 1)
    return prices


def test_a_glm_of_levels_is_exact_even_for_a_level_that_the_portfolio_lacks(registry, tmp_path):
    risks, own = book(), {"features": ["zone", "kind"], "offset": "known"}
    sizes = tailquote.train(
        risks, name="s", relativities={"kind": {"car": 1, "van": 1.25}}, **own, **GLM
    )
    counts = tailquote.train(
        risks, name="c", features=["zone"], **GLM | {"target": "claims"}, family="poisson"
    )
    out, some = tmp_path / "t.csv", risks.filter(pl.col("zone") != "ab")
    found = tailquote.tariff(sizes, some, frequency=counts, out=out)
    wanted = sizes.quote(risks, frequency=counts)["annual_expected_loss"].to_numpy()
    assert applied(out, risks) == pytest.approx(wanted, rel=1e-8)
    assert [each.name for each in found.tables] == ["zone", "kind"]
    assert found.tables[1].relativities == ((1,), (1.25,))
    assert "\n=" not in out.read_text().replace(",", "\n")


@pytest.fixture
def interacting(registry):
    options = {"formula": "zone * power + kind + day"}
    return tailquote.train(book(), name="m", trend="day", offset="known", options=options, **GLM)


def test_an_interaction_gets_one_table_and_the_stated_error_is_the_real_one(interacting, tmp_path):
    found = tailquote.tariff(interacting, book(), out=tmp_path / "t.csv")
    assert [set(x.name.split(" by ")) for x in found.tables if len(x.axes) > 1] == [
        {"zone", "power"}
    ]
    ours, wanted = applied(tmp_path / "t.csv", book()), interacting.quote(book())["mean"].to_numpy()
    errors = ours / wanted - 1
    assert found.error.typical == pytest.approx(np.median(np.abs(errors)), rel=0.01)
    assert found.error.worst == pytest.approx(errors[found.error.worst_row]) == max(errors, key=abs)
    assert (found.error.typical < 0.02, ours.sum()) == (True, pytest.approx(wanted.sum()))


def test_tables_for_a_layer_keep_the_models_direction(registry, tmp_path):
    risks = book().drop_nulls()
    model = tailquote.train(risks, name="m", features=["zone", "power"], increasing="power", **GLM)
    tailquote.tariff(model, risks.head(150), layer="3k xs 4k", out=tmp_path / "t.csv")
    grid = pl.DataFrame({"zone": LEVELS}).join(pl.DataFrame({"power": range(30, 220)}), how="cross")
    steps = np.diff(applied(tmp_path / "t.csv", grid).reshape(4, -1))
    assert steps.min() > -1e-12 < 0 < steps.max()


@pytest.mark.skipif(not OFFICE, reason="LibreOffice is not installed")
def test_the_workbooks_formulas_give_the_tables_prices(interacting, tmp_path):
    for name in ("t.csv", "t.xlsx"):
        tailquote.tariff(interacting, book(), out=tmp_path / name)
    risks = pl.concat(
        [book().unique("zone", maintain_order=True), book().filter(pl.col("power").is_null())[0]]
    )
    risks = risks.with_columns(power=pl.col("power").replace(risks["power"][0], 1))
    workbook = openpyxl.load_workbook(tmp_path / "t.xlsx")
    first = workbook["Price a risk"]
    for risk in (*risks.iter_rows(named=True), risks.row(0, named=True) | {"zone": "AB"}):
        risk["day"] = datetime.date.fromisoformat(risk["day"])
        for name, cell in workbook.copy_worksheet(first)["A4:B8"]:
            cell.value = risk[name.value]
            cell.data_type = "s" if name.value == "zone" else cell.data_type
    workbook.save(tmp_path / "in.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'office').as_uri()}"
    command = [OFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "in.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    sheets = openpyxl.load_workbook(tmp_path / "out" / "in.xlsx", data_only=True).worksheets
    *prices, unknown = (each["B1"].value for each in sheets[-len(risks) - 1 :])
    assert (prices, unknown) == (pytest.approx(applied(tmp_path / "t.csv", risks)), "#N/A")
    shown = openpyxl.load_workbook(tmp_path / "t.xlsx", data_only=True)["Price a risk"]["B1"].value
    assert shown == pytest.approx(sheets[0]["B1"].value)
