"""Developed claims, against the final costs that the made-up books were drawn with."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from benchmarks import moving_books
from benchmarks.moving_books import BOOKS, LAST_YEAR, history
from riskdata.columns.checks import CheckedColumns
from riskdata.columns.developing import development_in
from riskdata.columns.settings import ColumnSettings
from riskdata.errors import DataError
from riskdata.table import Table
from tests.messages import printed

HISTORY = {"claim_id": "claim", "valued": "valued", "date": "loss_date", "develop": True}


def read(frame, **settings):
    table = Table.from_frame(pl.DataFrame(frame), "claims.csv")
    checked = CheckedColumns(table, ColumnSettings(target="incurred", **settings), counts=False)
    for fault in checked.faults.values():
        raise fault
    return checked


def developed(frame, **settings):
    return read(frame, **HISTORY | {"open": "status"} | settings)


def own(checked, name="target"):
    return checked.values[name][checked.usable]


def codes(checked):
    return [code for code, _ in checked.developed.warnings]


@cache
def small():
    return history(moving_books.swinging, 800, 0)[0]


@pytest.mark.parametrize("status", ["status", None])
@pytest.mark.parametrize("book", BOOKS)
def test_layers_cost_what_the_claims_finally_do(book, status):
    rows, _, final = history(book, 6_000, 1)
    checked = developed(rows, open=status)
    low, high = np.quantile(final, [0.9, 0.99])
    for start, end, within in ((0, low, 0.02), (low, high, 0.07)):
        found = np.clip(own(checked), start, end) @ own(checked, "stands_for")
        found -= start * own(checked, "stands_for").sum()
        assert found == pytest.approx((np.clip(final, start, end) - start).sum(), rel=within)
    assert codes(checked) == []


def test_closed_claims_stay_and_each_claim_is_fitted_once():
    checked = developed(small())
    is_open = own(checked, "open")
    assert len(is_open) == 800
    assert (own(checked) == own(checked, "reported"))[~is_open].all()
    assert (own(checked) != own(checked, "reported"))[is_open].mean() > 0.9


def test_late_claims_match_the_chain_ladder_on_counts():
    rows = history(moving_books.late, 3_000, 2)[0]
    ages = rows.select(
        year=pl.col("loss_date").dt.year(), valued=pl.col("valued").str.slice(0, 4).cast(int)
    )
    counts = {(y, v - y): n for y, v, n in ages.group_by("year", "valued").len().rows()}
    years = sorted({year for year, _ in counts})
    steps = [
        sum(counts[y, age + 1] for y in years[: -age - 1])
        / sum(counts[y, age] for y in years[: -age - 1])
        for age in range(len(years) - 1)
    ]
    wanted = [counts[y, LAST_YEAR - y] * (np.prod(steps[LAST_YEAR - y :]) - 1) for y in years]
    found = [each.late_claims for each in developed(rows).developed.record.years]
    assert found == pytest.approx(wanted)
    assert wanted[-1] > 30


YEAR = pl.col("valued").str.slice(0, 4).cast(int)
AGE = YEAR - pl.col("loss_date").dt.year()
SAME_HISTORY = {
    "years": lambda x: x.with_columns(valued=YEAR),
    "months": lambda x: x.with_columns(valued=100 * YEAR + 12),
    "periods from 0": lambda x: x.with_columns(valued=AGE),
    "periods from 1": lambda x: x.with_columns(valued=AGE + 1),
    "months of development": lambda x: x.with_columns(valued=12 * AGE + 12),
    "1 January": lambda x: x.with_columns(valued=pl.date(YEAR + 1, 1, 1)),
    "years of loss": lambda x: x.with_columns(loss_date=pl.col("loss_date").dt.year()),
    "a flag": lambda x: x.with_columns(status=pl.col("status") == "Open"),
    "rows stop at closing": lambda x: x.unique(
        ["claim", "status", "incurred"], keep="first", maintain_order=True
    ),
    "repeated rows": lambda x: pl.concat([x, x.head(50)]),
}


@pytest.mark.parametrize("form", SAME_HISTORY)
def test_one_history_in_other_forms_gives_the_same_costs(form):
    wanted, found = (developed(x).developed.record for x in (small(), SAME_HISTORY[form](small())))
    assert [x.developed for x in found.years] == pytest.approx([x.developed for x in wanted.years])


def test_a_history_that_starts_late_does_not_take_old_claims_for_late_ones():
    found = developed(small().filter(YEAR >= 2021)).developed.record
    assert sum(each.late_claims for each in found.years) == 0


def test_a_listings_years_before_the_threshold_teach_nothing():
    rows = history(moving_books.stepping, 20_000, 3, above=50_000)[0]
    passed = rows.filter((pl.col("incurred") > 50_000).cum_max().over("claim"))
    whole, cut = (developed(x, truncation=50_000).developed.record for x in (rows, passed))
    assert len(passed) < len(rows)
    assert whole.years == cut.years


def test_no_claim_passes_its_sum_insured():
    rows = small().with_columns(insured=pl.col("incurred").max().over("claim") + 1)
    checked = developed(rows, sum_insured="insured")
    assert (own(checked) / own(checked, "sum_insured")).max() == 1


def test_a_history_too_short_to_see_claims_close_warns_and_takes_a_further_factor():
    young = small().filter(pl.col("loss_date").dt.year() >= 2024)
    plain, further = developed(young), developed(young, development=2)
    assert ("open_at_oldest_age" in codes(plain), codes(further)) == (True, [])
    assert own(further).sum() > 1.2 * own(plain).sum()


def test_a_change_in_reserving_fails_the_back_test():
    rows = history(moving_books.ample, 4_000, 0)[0]
    is_doubled = (YEAR == LAST_YEAR) & (pl.col("status") == "Open")
    rows = rows.with_columns(incurred=pl.col("incurred") * (1 + 4 * is_doubled))
    assert "back_test_missed" in codes(developed(rows))


def test_closed_claims_that_move_are_warned_of():
    rows = small().with_columns(incurred=pl.col("incurred") * 1.05**AGE)
    assert "closed_claims_move" in codes(developed(rows))


def with_row(**cells):
    row = small().filter(pl.col("claim") == "C000007").head(1)
    return pl.concat([small(), row.with_columns(**{x: pl.lit(y) for x, y in cells.items()})])


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (lambda: with_row(valued="2001-12-31"), "is before the loss.*claim 'C000007'"),
        (lambda: with_row(incurred=1.5), "another row of claim 'C000007' of the same date"),
        (lambda: small().filter(YEAR == LAST_YEAR), r"too few ages.*claim 'C\d+'"),
        (lambda: with_row(status="Perhaps"), "'Perhaps' is no status"),
    ],
)
def test_a_bad_history_is_refused_by_name(rows, fault):
    with pytest.raises(DataError, match=fault):
        developed(rows())


EXTRACT = {
    "lost": ["2025-03-01", "2025-06-30", "2024-05-01", "2024-06-01", "2020-01-01"],
    "status": ["Open", "Closed", "Reopened", "settled", "OPEN"],
    "incurred": [100.0, 300, 200, 200, 50],
}


@pytest.mark.parametrize(
    ("stated", "status", "wanted"),
    [
        ({"age": [1, 2, 3], "factor": [2, 1.5, 1.1]}, "status", [200, 300, 300, 200, 55]),
        ({"age": [0, 1, 2], "factor": [2, 1.5, 1.1]}, None, [200, 600, 300, 300, 55]),
        ({"age": [1, 2], "factor": [2, 1.5], "claims": "all"}, "status", [500, 300, 400, 200, 75]),
        ({"months": [6, 30], "factor": [4, 1]}, "status", [400, 300, 400, 200, 50]),
        ("50%", "status", [50, 300, 100, 200, 25]),
    ],
)
def test_stated_factors_apply_by_age(stated, status, wanted):
    assert own(read(EXTRACT, date="lost", open=status, development=stated)) == pytest.approx(wanted)


def test_a_stated_spread_keeps_the_mean():
    costs = own(read({"incurred": [100.0] * 2_000}, development={"factor": 1.5, "spread": 0.4}))
    assert (costs.mean(), costs.std()) == pytest.approx((150, 60), rel=0.01)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("closed", [0, 1]),
        ("reserve", [5.5, 0]),
        ("status", ["O", "C"]),
        ("s", ["offen", "erledigt"]),
    ],
)
def test_a_status_is_read_in_its_usual_forms(name, cells):
    assert own(read({"incurred": [1, 2], name: cells}, open=name), "open").tolist() == [True, False]


def test_a_file_of_factors_is_sorted_and_a_stray_column_is_refused():
    def stated(**columns):
        return development_in(Table.from_frame(pl.DataFrame(columns), "factors.csv"))

    assert stated(Age=[2, 1], Factor=[1.1, 2]) == {"age": [1, 2], "factor": [2, 1.1]}
    with pytest.raises(DataError) as refusal:
        stated(year=[2024], factor=[2])
    assert "factors.csv has 'year', 'factor'" in printed(str(refusal.value))
