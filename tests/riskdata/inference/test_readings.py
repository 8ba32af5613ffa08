"""One book in many shapes, under names that say nothing: a suggestion is right, or withheld."""

import numpy as np
import polars as pl
import pytest

from riskdata.columns.checks import CheckedColumns
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.suggestion import suggest_training
from riskdata.table import Table

START = np.datetime64("2016-01-01")


class Book:
    def __init__(self, rng):
        self.rng, count = rng, rng.integers(250, 900)
        self.cost = rng.lognormal(rng.uniform(7, 10), rng.uniform(0.9, 1.6), count)
        self.cost = self.cost.round(rng.choice([0, 2])) + 20
        self.day = START + np.sort(rng.integers(3000, size=count))
        self.number = rng.integers(1, 9000) + np.cumsum(rng.integers(1, 4, count))
        self.zone = rng.choice(["north", "south", "east"], count)
        self.rows = rng.integers(1, 7, count)
        self.claim = np.repeat(np.arange(count), self.rows)
        self.step = np.concatenate([np.arange(each) for each in self.rows])

    def payments(self):
        parts = self.rng.gamma(1, 1, len(self.claim))
        return (parts * (self.cost / np.bincount(self.claim, parts))[self.claim]).round(2)

    def on_each_row(self, *columns):
        return [each[self.claim] for each in columns]


def listing(book):
    return [book.number, book.day, book.zone, book.cost]


def two_series_of_numbers(book):
    return [book.number + 1_200_000 * (book.zone == "east"), book.day, book.cost]


def parts_and_total(book):
    first = (book.cost * book.rng.uniform(0.1, 0.9, len(book.cost))).round(2)
    return [book.zone, first, book.cost - first, book.cost]


def ledger(book):
    paid_on = book.day[book.claim] + 40 * book.step + book.rng.integers(30, size=len(book.step))
    return [*book.on_each_row(book.number, book.day, book.zone), paid_on, book.payments()]


def ledger_with_running_total(book):
    paid = book.payments()
    running = pl.DataFrame({"a": book.claim, "b": paid}).select(pl.col("b").cum_sum().over("a"))
    return [*book.on_each_row(book.number, book.day), paid, running["b"].round(2)]


def ledger_numbered_anew_each_year(book):
    years = book.day.astype("datetime64[Y]")
    number = 1 + np.arange(len(years)) - np.searchsorted(years, years)
    return [*book.on_each_row(number, book.day), book.payments()]


def valuations(book):
    back = book.rows[book.claim] - 1 - book.step
    estimate = book.cost[book.claim] * book.rng.lognormal(-0.15 * back, 0.15 * np.sqrt(back))
    time = (book.day - START).astype(float)[book.claim] / 91 + book.step * book.rng.uniform(0.5, 2)
    return [*book.on_each_row(book.number, book.zone), time.round(3), estimate.round(2)]


def totals_by_policy(book):
    policies = book.rng.choice([1, 4]) * len(book.cost)
    held_by = book.rng.integers(policies, size=len(book.cost))
    counts, totals = (np.bincount(held_by, each, policies) for each in (None, book.cost))
    return [[f"P{each}" for each in range(policies)], counts, totals.round(2)]


SHAPES = [
    *(listing, two_series_of_numbers, parts_and_total, ledger, ledger_with_running_total),
    *(ledger_numbered_anew_each_year, valuations, totals_by_policy),
]


def claims_and_mean(table, settings):
    known = {name: x for name, x in settings.items() if name not in ("trend", "features")}
    checked = CheckedColumns(table, DataSettings(**known), counts=False)
    return checked.claims, checked.steps[-1].amount / checked.claims


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(5))
def test_a_suggestion_gives_the_books_own_count_and_mean_or_is_withheld(shape, seed):
    rng = np.random.default_rng(seed)
    book = Book(rng)
    columns = shape(book)
    named = {f"v{at}": columns[each] for at, each in enumerate(rng.permutation(len(columns)))}
    table = Table.from_frame(pl.DataFrame(named), "book.csv")
    # Two claims may share a number and a day only by chance, and rounding moves a penny.
    true = pytest.approx((len(book.cost), book.cost.mean()), rel=1e-3)

    found = suggest_training(table)

    if found.readings:
        assert (found.amount, found.settings) == (None, {})
        assert any((each.claims, each.mean) == true for each in found.readings)
    else:
        assert claims_and_mean(table, found.settings) == true
        assert all(table.frame[name].dtype == pl.String for name in found.factors)


def test_a_chosen_reading_is_not_asked_about_again():
    book = Book(np.random.default_rng(0))
    columns = {"a": book.number[book.claim], "b": book.payments()}
    table = Table.from_frame(pl.DataFrame(columns), "book.csv")
    readings = suggest_training(table).readings
    assert {each.claims for each in readings} == {len(book.cost), len(book.claim)}

    for each in readings:
        found = suggest_training(table, DataSettings(**each.settings), is_settled=True)
        assert (found.readings, found.row) == ((), each.row)
