import csv

import polars as pl
import pytest

from tailquote.tables import quotes
from tests.model_registry.bundles import Truth, faulty_bundle, heavy_tailed_bundle

RISKS = "policy,region,age\n007,north,30\n008,south,40\n009,north,50\n010,south,95\n011,north,70\n"


@pytest.fixture(autouse=True)
def folder(registry, tmp_path, monkeypatch):
    monkeypatch.setattr(quotes, "CHUNK_ROWS", 2)
    work = tmp_path / "work [1]"
    work.mkdir()
    monkeypatch.chdir(work)
    (work / "risks.csv").write_text(RISKS)
    return work


def rows_of(path):
    if path.suffix == ".parquet":
        return pl.read_parquet(path.read_bytes()).to_dicts()
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("out", ["scored.csv", "scored.parquet"])
def test_every_row_keeps_its_columns_and_gains_its_own_figures(tailquote, folder, out):
    options = ["--quantiles", "50%,0.9", "--layer", "200k xs 50k", "--cdf", "10,000", "--json"]
    summary = tailquote("score", "bi@2", "risks.csv", "--out", out, *options).json()
    assert (summary["rows"], summary["warnings"]) == (5, [{"code": "out_of_range", "rows": 1}])

    rows = rows_of(folder / out)
    assert [row["policy"] for row in rows] == ["007", "008", "009", "010", "011"]
    assert [bool(row["warnings"]) for row in rows] == [False, False, False, True, False]
    for row in rows:
        truth = Truth({"region": row["region"], "age": min(int(row["age"]), 80)}, shift=2)
        expected = {
            "mean": truth.mean,
            "quantile_0.5": truth.quantile(0.5),
            "quantile_0.9": truth.quantile(0.9),
            "tvar_0.99": truth.tvar(0.99),
            "cdf_10000": 1 - truth.survival(10_000),
            "layer_200000_xs_50000_expected_loss": truth.layer_moment(50_000, 200_000),
            "model_version": 2,
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-8)
        assert row["model_name"] == "bi"
    assert {path.name for path in folder.iterdir()} == {"risks.csv", out}


def test_an_infinite_mean_is_an_empty_cell_with_a_warning(tailquote, registry, folder):
    registry.publish("heavy", heavy_tailed_bundle())
    assert "infinite_mean in 3" in tailquote("score", "heavy", "risks.csv", "-o", "out.csv").err
    rows = rows_of(folder / "out.csv")
    assert [row["mean"] == "" for row in rows] == [False, False, True, True, True]
    assert all(("infinite_mean" in row["warnings"]) == (row["mean"] == "") for row in rows)


def test_text_that_starts_like_a_formula_stays_text_in_csv_only(tailquote, folder):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1"]
    harmless = ["-250.5", "-1.234,56", "-£3", "-", "a=b", None]
    notes = pl.Series(formulas + harmless, dtype=pl.Categorical)
    frame = pl.DataFrame({"=note": notes}).with_columns(region=pl.lit("north"), age=30, net=-5.0)
    frame.write_parquet("notes.parquet")
    for out in ("out.csv", "out.parquet"):
        assert tailquote("score", "bi", "notes.parquet", "--out", out).code == 0
    written = rows_of(folder / "out.csv")
    expected = [f"'{text}" for text in formulas] + [text or "" for text in harmless]
    assert [row["'=note"] for row in written] == expected
    assert written[0]["net"] == "-5.0"
    assert [row["=note"] for row in rows_of(folder / "out.parquet")] == formulas + harmless


def test_a_column_of_the_users_is_never_replaced(tailquote, folder):
    (folder / "risks.csv").write_text("region,age,mean\nnorth,30,mine\n")
    assert "'quoted_'" in tailquote("score", "bi", "risks.csv", "--out", "out.csv").err
    [row] = rows_of(folder / "out.csv")
    assert (row["mean"], row["quoted_model_version"]) == ("mine", "1")


def test_an_unknown_level_names_its_row_and_column_unless_pooled(tailquote, folder):
    (folder / "risks.csv").write_text(RISKS + "012,[/b]moon,30\n")
    command = ("score", "bi", "risks.csv", "--out", "out.csv")
    message = tailquote(*command).refusal()
    assert all(part in message for part in ("Row 7", "region", "[/b]moon"))
    assert tailquote(*command, "--unknown-levels", "pool").code == 0
    assert rows_of(folder / "out.csv")[-1]["warnings"].startswith("unknown_level")


def test_a_failure_in_a_late_chunk_leaves_the_old_output_whole(tailquote, registry, folder):
    registry.publish("faulty", faulty_bundle())
    (folder / "out.csv").write_text("last week's")
    assert "sigma" in tailquote("score", "faulty", "risks.csv", "--out", "out.csv").refusal()
    assert (folder / "out.csv").read_text() == "last week's"
    assert {path.name for path in folder.iterdir()} == {"risks.csv", "out.csv"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("risks.csv --out ./risks.csv", "the file being read"),
        ("risks.csv --out link.csv", "the file being read"),
        ("risks.csv --out out.xlsx", ".csv or .parquet"),
        ("risks.csv --out nowhere/out.csv", "no folder nowhere"),
        ("missing.csv --out out.csv", "missing.csv"),
        ("risks.csv --out out.csv --tvar 99", "between 0 and 1"),
        ("risks.csv --out out.csv --decimal x", "--decimal can't be 'x'"),
    ],
)
def test_a_mistake_is_one_message_and_writes_nothing(tailquote, folder, words, message):
    (folder / "link.csv").symlink_to("risks.csv")
    assert message in tailquote("score", "bi", *words.split()).refusal()
    assert {path.name for path in folder.iterdir()} == {"risks.csv", "link.csv"}
    assert (folder / "risks.csv").read_text() == RISKS


def test_a_files_own_word_for_no_value_can_be_given_as_the_refusal_says(tailquote, folder):
    (folder / "risks.csv").write_text("region,age\nnorth,30\nsouth,-\n")
    command = ("score", "bi", "risks.csv", "-o", "out.csv")
    assert "--missing" in tailquote(*command).refusal()
    assert "saw no missing values" in tailquote(*command, "--missing", "-").refusal()
