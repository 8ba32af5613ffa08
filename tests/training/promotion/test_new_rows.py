"""The rows that count as new, in books where the test knows which they are."""

import hashlib

import numpy as np
import polars as pl
import pytest

from model_registry.errors import CorruptBundleError
from riskdata.files.read import read_table
from tests.training.fits import configure, regression_book, table_of
from training.bundling.row_fingerprints import RowFingerprints
from training.dataset import prepare_training_set, read_usable_rows
from training.promotion.new_rows import find_new_rows

OLD = 10_000


def prints(risk, outcome, identifier=None):
    columns = risk, 0 * risk if identifier is None else identifier, outcome
    return RowFingerprints(*(each.astype(np.uint64) for each in columns))


def claims(risks, rows=2 * OLD):
    """Two in five are at a fixed amount, the outcome 0."""
    rng = np.random.default_rng(0)
    fixed = rng.random(rows) < 0.4
    return rng.integers(risks, size=rows), np.where(fixed, 0, 2 * np.arange(1, rows + 1))


@pytest.mark.parametrize("risks", [1000, 5000, 2**31])
@pytest.mark.parametrize("first", [0, 4000, OLD], ids=["all kept", "some kept", "none kept"])
def test_the_new_rows_hold_no_old_claim_and_their_share_of_fixed_amounts(risks, first):
    risk, outcome = claims(risks)
    old, file = prints(risk[:OLD], outcome[:OLD]), prints(risk[first:], outcome[first:])
    taken = outcome[first:][find_new_rows(old, file, 0, identified=False).usable]
    assert np.isin(taken[taken > 0], outcome[:OLD]).sum() <= 2
    assert len(taken) == pytest.approx(OLD, rel=0.05)
    assert np.mean(taken == 0) == pytest.approx(np.mean(outcome[OLD:] == 0), abs=0.02)


@pytest.mark.parametrize("first", [0, 4000, OLD])
def test_new_policies_have_the_claim_frequency_of_those_added(first):
    rng = np.random.default_rng(1)
    risk, count = rng.integers(3000, size=2 * OLD), rng.poisson(0.1, 2 * OLD)
    old, file = prints(risk[:OLD], count[:OLD]), prints(risk[first:], count[first:])
    taken = count[first:][find_new_rows(old, file, 0, identified=False).usable]
    assert taken.mean() == pytest.approx(count[OLD:].mean(), rel=0.06)


@pytest.mark.parametrize(("risks", "identified"), [(2**31, False), (3, True)])
def test_a_claim_that_has_developed_is_not_new(risks, identified):
    risk, outcome = claims(risks, 12_000)
    number, later = np.arange(12_000), outcome + (np.arange(12_000) % 3 == 0)
    old, file = prints(risk[:OLD], outcome[:OLD], number[:OLD]), prints(risk, later, number)
    found = find_new_rows(old, file, 0, identified=identified)
    assert np.array_equal(found.usable, number >= OLD)


def test_where_developed_and_new_claims_cant_be_told_apart_neither_is_used():
    risk, outcome = claims(3, 12_000)
    later = outcome + ((np.arange(12_000) % 3 == 0) & (outcome > 0))
    old = prints(risk[:OLD], outcome[:OLD])
    found = find_new_rows(old, prints(risk, later), 0, identified=False)
    assert not found.usable.any()
    assert found.unclear > 2000


def test_rows_that_were_numbered_afresh_are_still_known():
    risk, outcome = claims(2**31, 12_000)
    number = np.arange(12_000)
    old, file = prints(risk[:OLD], outcome[:OLD], number[:OLD]), prints(risk, outcome, number[::-1])
    assert np.array_equal(find_new_rows(old, file, 0, identified=True).usable, number >= OLD)


def test_fingerprints_survive_another_order_format_and_spelling(tmp_path):
    frame, config = regression_book(300).with_columns(pl.col("amount").round(2)), configure("glm")
    book = prepare_training_set(table_of(frame), config)
    other = frame.reverse().select("amount", pl.col("group").str.to_uppercase(), "x", more=1)
    other.write_csv(tmp_path / "claims.csv", separator=";", decimal_comma=True)
    outcomes = read_usable_rows(read_table(tmp_path / "claims.csv"), config)
    stored = RowFingerprints.of(book.rows, book.schema, ()).to_bytes()
    assert RowFingerprints.of(outcomes, book.schema, ()).to_bytes() == stored
    assert len(set(RowFingerprints.from_bytes(stored, 300).outcome)) == frame["amount"].n_unique()
    for content, rows in ((stored, 301), (stored[:99], 300), (b"junk", 300)):
        with pytest.raises(CorruptBundleError):
            RowFingerprints.from_bytes(content, rows)


def test_a_stored_hash_is_the_documented_one():
    def mix(value):
        value = (value + 0x9E3779B97F4A7C15) % 2**64
        value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        value = (value ^ value >> 27) * 0x94D049BB133111EB % 2**64
        return value ^ value >> 31

    book = prepare_training_set(table_of(regression_book(60)), configure("glm"))
    row = table_of({"x": [0.5], "group": ["A"], "amount": [2.0]})
    found = RowFingerprints.of(read_usable_rows(row, configure("glm")), book.schema, ())
    level = int.from_bytes(hashlib.blake2b(b"a", digest_size=8).digest(), "little")
    half, one, two = 0x3F000000, 0x3F800000, 0x40000000
    assert found.risk[0] == mix(mix(half) ^ level) >> 32
    assert found.outcome[0] == mix(mix(two) ^ one) >> 32
