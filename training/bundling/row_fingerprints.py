"""Fingerprints by which a later file's rows are known to have been fitted already.

Bundles store them as `rows.bin`, so neither the hashes nor the layout may change.

The file is zlib-compressed. It holds four equal runs of little-endian 32-bit integers, with an
entry in each for every distinct row:

1. A hash of the rating factors, in the schema's order and without offsets.
2. A hash of the columns in the manifest's `data.identifiers`.
3. A hash of the amount as reported, or the count, and then the exposure, or 1 if there is none.
4. How many rows share those three.

A number enters a hash as its float32 bits, and a missing one as infinity's. A level enters as its
8-byte BLAKE2b digest, read little-endian. First its case and spaces are folded, a whole number
loses its leading zeros and `.0`, and a missing level is made empty. From a state of 0, each value
is XORed in and followed by a SplitMix64 step. The hash is the top 32 bits.

The hashes are not secret: whoever has the bundle can test a guess at a row.
"""

import hashlib
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lossdist.arrays import FloatArray, IntArray
from model_registry.errors import CorruptBundleError
from riskdata.inference.identifiers import is_named_as_identifier
from riskdata.schema import Schema
from riskdata.table import Table, holds_plain_values
from riskdata.text import fold
from training.dataset import TrainingSet, UsableRows

Hashes = NDArray[np.uint64]

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:[.,]0+)?")
_HALF = np.uint64(32)


@dataclass(frozen=True, eq=False)
class RowFingerprints:
    """Three 32-bit hashes of each row. They are separate, since a claim's amount may develop."""

    risk: Hashes
    identifier: Hashes
    outcome: Hashes

    @classmethod
    def of(cls, rows: UsableRows, schema: Schema, identifiers: Sequence[str]) -> "RowFingerprints":
        table = rows.table
        # An offset is left out: a user's GLM is refitted, and an exposure grows.
        factors = (
            _numbers(table.try_factor(each)[0])
            if each.kind == "numeric"
            else _levels(table, each.name)
            for each in schema.features
            if each.kind != "numeric" or each.role == "factor"
        )
        return cls(
            _hash(factors, len(table)),
            _hash((_levels(table, name) for name in identifiers), len(table)),
            _hash(map(_numbers, (rows.reported, rows.exposure)), len(table)),
        )

    @classmethod
    def from_bytes(cls, content: bytes, rows: int) -> "RowFingerprints":
        """Read stored fingerprints. `rows` is how many the manifest says were fitted."""
        try:
            packed = zlib.decompressobj().decompress(content, 16 * rows + 1)
            *columns, counts = np.frombuffer(packed, "<u4").reshape(4, -1)
        except (zlib.error, ValueError) as error:
            raise CorruptBundleError("The bundle's row fingerprints can't be read.") from error
        if counts.sum() != rows:
            raise CorruptBundleError("The bundle's row fingerprints don't match its manifest.")
        return cls(*(np.repeat(column.astype(np.uint64), counts) for column in columns))

    def to_bytes(self) -> bytes:
        order = np.lexsort((self.outcome, self.identifier, self.risk))
        rows = np.stack([self.risk, self.identifier, self.outcome])[:, order]
        starts = np.flatnonzero(np.append(True, np.diff(rows).any(axis=0)))
        counts = np.diff(starts, append=len(self)).astype(np.uint64)
        return zlib.compress(np.vstack([rows[:, starts], counts]).astype("<u4").tobytes())

    def __len__(self) -> int:
        return len(self.risk)

    def without(self, rows: IntArray) -> "RowFingerprints":
        return RowFingerprints(*(np.delete(column, rows) for column in vars(self).values()))

    def keys(self, *, identified: bool) -> tuple[Hashes, Hashes]:
        """Two keys for each row: one of its risk and identifier, and one that adds its outcome."""
        subject = self.risk << _HALF | self.identifier if identified else self.risk
        return subject, _mix(subject) ^ self.outcome


def identifier_columns(book: TrainingSet) -> tuple[str, ...]:
    """The columns that name a row, which tell apart claims that are otherwise alike."""
    table = book.rows.table
    used = {
        fold(name)
        for name in (
            *book.rows.column_names.values(),
            *(each.name for each in book.schema.features),
        )
    }
    found = {each.name for each in book.schema.left_out if each.is_identifier}

    def has_identifier_name(name: str) -> bool:
        return holds_plain_values(table.frame[name]) and is_named_as_identifier(
            name, pl.Series(table.distinct(name)[0], dtype=pl.String), len(table)
        )

    # A claim that has developed since is known by its id.
    if claim_id := book.rows.column_names.get("claim_id"):
        return (claim_id,)
    spare = (name for name in table.columns if fold(name) not in used)
    return tuple(name for name in spare if name in found or has_identifier_name(name))


def _numbers(values: FloatArray) -> Hashes:
    """The values' bits in single precision, which every format keeps. Adding 0 turns -0 into 0."""
    with np.errstate(over="ignore"):
        single = np.where(np.isnan(values), np.inf, values + 0.0).astype(np.float32)
    return single.view(np.uint32).astype(np.uint64)


def _levels(table: Table, column: str) -> Hashes:
    texts, index = table.distinct(column)
    missing = table.notation.missing_levels

    def digest(text: str) -> bytes:
        text = "" if fold(text) in missing else fold(text)
        # A spreadsheet drops a code's leading zeros, and pandas adds ".0".
        whole = _WHOLE_NUMBER.fullmatch(text)
        return hashlib.blake2b((whole[1] if whole else text).encode(), digest_size=8).digest()

    return np.frombuffer(b"".join(map(digest, texts)), "<u8")[index]


def _hash(columns: Iterable[Hashes], rows: int) -> Hashes:
    state = np.zeros(rows, np.uint64)
    for column in columns:
        state = _mix(state ^ column)
    return state >> _HALF


def _mix(values: Hashes) -> Hashes:
    """One step of SplitMix64."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ values >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> np.uint64(31)
