"""Encode a portfolio's table in blocks, since a warning on each row can outweigh the table."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lossdist.cancellation import checkpoint
from riskdata.encoding.encoder import Encoded, Encoder, RiskWarning, UnknownLevels
from riskdata.errors import RiskError

if TYPE_CHECKING:
    from riskdata.table import Table

BLOCK_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class EncodedTable(Encoded):
    """An encoded table whose `warnings` has only the first of each code and factor."""

    repeats: Mapping[tuple[str, str], int]
    """How many later rows have each code and factor."""


def encode_in_blocks(encoder: Encoder, table: "Table", unknown: UnknownLevels) -> EncodedTable:
    matrix = np.empty((len(table), max(len(encoder.schema.features), 1)))
    firsts: dict[int, tuple[RiskWarning, ...]] = {}
    repeats = Counter[tuple[str, str]]()
    for start, block in table.blocks(BLOCK_ROWS):
        checkpoint()
        encoded = _encode_block(encoder, block, start, unknown)
        matrix[start : start + BLOCK_ROWS] = encoded.matrix
        for row, warnings in encoded.warnings.items():
            for each in warnings:
                if (key := (each.code, each.factor)) in repeats:
                    repeats[key] += 1
                else:
                    repeats[key], firsts[start + row] = 0, (*firsts.get(start + row, ()), each)
    return EncodedTable(matrix, firsts, repeats)


def _encode_block(encoder: Encoder, block: "Table", start: int, unknown: UnknownLevels) -> Encoded:
    try:
        return encoder.encode_table(block, unknown)
    except RiskError as error:
        problems = [replace(each, row=start + each.row) for each in error.problems]
        raise RiskError(str(error), problems) from None
