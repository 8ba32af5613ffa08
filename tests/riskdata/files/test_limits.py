import gzip
import io
import subprocess
import sys
import zipfile
from dataclasses import replace

import polars as pl
import pytest

from riskdata.cells.compact_text import expanded
from riskdata.errors import DataError, TooLargeError
from riskdata.files import csv as delimited
from riskdata.files import parquet
from riskdata.files import rows as grid
from riskdata.files import text_encoding as decoding
from riskdata.files.limits import UPLOAD
from riskdata.files.read import read_bytes
from riskdata.inference import infer as inference
from riskdata.inference.infer import infer_schema
from tests.riskdata.workbooks import workbook

MEBIBYTE = 2**20
CAPPED_READER = """
import resource, sys
from pathlib import Path

resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
from riskdata.errors import TooLargeError
from riskdata.files.read import read_bytes

for path in map(Path, sys.argv[1:]):
    try:
        read_bytes(path.read_bytes(), path.name)
    except TooLargeError as error:
        print(error)
"""


def as_parquet(frame, **options):
    content = io.BytesIO()
    frame.write_parquet(content, **options)
    return content.getvalue()


def with_part(content, name, change):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(changed, "w") as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if name in part else old.read(part))
    return changed.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to this cap")
def test_small_uploads_that_unpack_to_gigabytes_are_refused_within_one(tmp_path):
    small = workbook(Claims=[["amount"], [5]])
    long_text = pl.DataFrame({"note": ["x" * 32_000]}, {"note": pl.Categorical})
    files = {
        "bytes.gz": (gzip.compress(b"1,2\n" * (MEBIBYTE // 4)) * 2048, "256 MiB"),
        "line.gz": (gzip.compress(b"," * MEBIBYTE) * 200, "characters"),
        "rows.gz": (gzip.compress(b"\n" * MEBIBYTE) * 200, "5,000,000 rows"),
        "cells.csv": (b",".join([b"a"] * 1000) + b"\n" + b"1,2\n" * 500_000, "40,000,000 cells"),
        "columns.csv": (b"a," * 5000 + b"\n" + b"1," * 5000, "columns"),
        "corner.xlsx": (
            with_part(small, "sheet1", lambda xml: xml.replace(b'"A2"', b'"ZZ999999"')),
            "cells",
        ),
        "text.xlsx": (workbook(Claims=[["x" * 32_000] * 10] * 4000), "256 MiB"),
        "text.parquet": (as_parquet(long_text[[0] * 90_000], statistics=False), "256 MiB"),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)

    command = [sys.executable, "-c", CAPPED_READER, *(tmp_path / name for name in files)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)

    assert run.returncode == 0, run.stderr
    for line, (name, (_, limit)) in zip(run.stdout.splitlines(), files.items(), strict=True):
        assert line.startswith(name)
        assert limit in line


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (workbook(Claims=[["amount"], [5]]), {"unpacked_bytes": 8000}),
        (
            as_parquet(pl.DataFrame({"a": [b"x" * 50_000]}), statistics=False),
            {"unpacked_bytes": 8000},
        ),
        (as_parquet(pl.DataFrame({"a": [[0] * 500]})), {"rows": 499}),
        (as_parquet(pl.DataFrame({"a": [0] * 50, "b": 1})), {"cells": 99}),
    ],
    ids=["zip", "page", "list", "cells"],
)
def test_a_packed_file_is_measured_by_what_it_unpacks_to(content, limit):
    assert len(content) < 8000
    read_bytes(content, "claims")
    with pytest.raises(TooLargeError):
        read_bytes(content, "claims", limits=replace(UPLOAD, **limit))


def test_a_factor_with_too_many_levels_is_refused_if_named(monkeypatch):
    monkeypatch.setattr(inference, "MAX_DISTINCT_LEVELS", 2)
    table = read_bytes(b"area,amount\nN,1\nS,2\nW,4\n", "claims.csv")
    with pytest.raises(TooLargeError, match="'area' has 3 levels"):
        infer_schema(table, features=["area"])


@pytest.fixture
def small_blocks(monkeypatch):
    def shrink():
        monkeypatch.setattr(decoding, "BLOCK_BYTES", 151)
        monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 151)
        monkeypatch.setattr(grid, "LONG_ROWS", 20)
        monkeypatch.setattr(parquet, "LONG_ROWS", 20)

    return shrink


ROWS = [f"{('Liège', 'Nord')[row % 2]};{row % 3},5;1.00{row % 2};{100 + row}" for row in range(60)]
LONG = ["Claims", "area;rate;value;amount", *ROWS[:40], "", '"two\nlines";1;1;30', *ROWS[40:]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_long_file_reads_the_same_in_blocks_as_whole(small_blocks, encoding):
    content = "\r\n".join([*LONG, "Total;;;7800"]).encode(encoding)
    whole = read_bytes(content, "claims.csv")
    small_blocks()
    table = read_bytes(content, "claims.csv")

    assert isinstance(table.frame["rate"].dtype, pl.Categorical)
    assert expanded(table.frame).equals(whole.frame)
    assert (len(table), table.notes, table.fingerprint()) == (61, whole.notes, whole.fingerprint())
    assert table.row_numbers.tolist() == whole.row_numbers.tolist()
    assert infer_schema(table) == infer_schema(whole)
    assert table.numbers("value")[1] == 1001
    from_parquet = read_bytes(as_parquet(whole.frame), "claims.parquet")
    assert from_parquet.numbers("rate").tolist() == whole.numbers("rate").tolist()


@pytest.mark.parametrize("last", ["Nord;1;2", "Nord;1;2;3;4", '"Nord;1;2;3'])
def test_a_fault_in_a_late_block_has_its_own_row_number(small_blocks, last):
    small_blocks()
    with pytest.raises(DataError, match="row 65:"):
        read_bytes("\n".join([*LONG, last]).encode(), "claims.csv")
