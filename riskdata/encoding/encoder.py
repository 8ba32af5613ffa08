"""Risks into a model's input, by one set of rules for training and serving."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from riskdata.encoding.factor_coders import (
    DateCoder,
    LevelCoder,
    NumberCoder,
    ProjectedDateCoder,
    RefusedValueError,
    RiskWarning,
)
from riskdata.errors import MAX_FAULTS, RiskError, RiskFault
from riskdata.schema import Feature, Schema
from riskdata.text import cut, fold, show, show_all, suggest

if TYPE_CHECKING:  # a server that only quotes never loads polars
    from riskdata.table import Table

__all__ = ["Encoded", "Encoder", "RiskWarning", "UnknownLevels"]

UnknownLevels = Literal["error", "pool"]
_Coder = NumberCoder | LevelCoder
_PROBLEMS_IN_MESSAGE = 5


@dataclass(frozen=True, eq=False)
class Encoded:
    """A row for each risk and a column for each feature: a number's value or a level's code.

    `warnings` is keyed by 0-based position, and has only the risks with something to report.
    """

    matrix: NDArray[np.float64]
    warnings: Mapping[int, tuple[RiskWarning, ...]]

    def rows(self, start: int, stop: int) -> "Encoded":
        """A run of the risks, numbered from 0."""
        warned = (row for row in range(start, stop) if row in self.warnings)
        return Encoded(self.matrix[start:stop], {row - start: self.warnings[row] for row in warned})


class Encoder:
    """Checks risks against a schema and encodes them. It is safe to share between threads."""

    def __init__(self, schema: Schema, trends: Mapping[str, str] | None = None) -> None:
        """Make an encoder. `trends` projects dates, and words the rate of each that can be."""
        self.schema = schema
        self._coders: dict[str, _Coder] = {
            each.name: _coder(each, trends) for each in schema.features
        }
        self._unused = {
            column.name: RiskWarning(
                "unused_factor",
                column.name,
                f"{show(column.name)} has no effect: training left it out ({column.reason}).",
            )
            for column in schema.left_out
        }
        # A graph cannot take an input with no columns.
        self._width = max(1, len(self._coders))

    def encode_risks(
        self, risks: Sequence[Mapping[str, object]], unknown_levels: UnknownLevels = "error"
    ) -> Encoded:
        """Encode risks parsed from JSON, in which only a level's spacing is forgiven."""
        pool = unknown_levels == "pool"
        values: list[float] = []
        warnings: dict[int, tuple[RiskWarning, ...]] = {}
        for row, risk in enumerate(risks):
            try:
                found = []
                for name, coder in self._coders.items():
                    if name not in risk:
                        raise KeyError(name)
                    value, warning = coder.encode(risk[name], pool)
                    values.append(value)
                    if warning:
                        found.append(warning)
                if len(risk) > len(self._coders):
                    found += [self._unused[name] for name in risk if name not in self._coders]
            except (KeyError, RefusedValueError):
                raise self._refuse_risks(risks, row, pool) from None
            if found:
                warnings[row] = tuple(found)
        if not self._coders:
            return Encoded(np.zeros((len(risks), 1)), warnings)
        return Encoded(np.array(values, np.float64).reshape(len(risks), self._width), warnings)

    def encode_table(self, table: "Table", unknown_levels: UnknownLevels = "error") -> Encoded:
        """Encode every row, forgiving case and spacing. Other columns are ignored."""
        pool = unknown_levels == "pool"
        matrix = np.zeros((len(table), self._width))
        warnings = defaultdict(list)
        problems: list[RiskFault] = []
        refused_rows = np.zeros(len(table), np.bool_)
        for position, coder in enumerate(self._coders.values()):
            # Only the distinct values that need a decision go through the rules, one by one.
            if isinstance(coder, LevelCoder):
                rows, values, index = _level_cells(table, coder)
            else:
                matrix[:, position], rows, values, index = _number_cells(table, coder)
            codes = np.zeros(len(values))
            refused = np.zeros(len(values), np.bool_)
            warned = np.zeros(len(values), np.bool_)
            found = {}
            for which, value in enumerate(values):
                try:
                    codes[which], warning = coder.encode(value, pool)
                except RefusedValueError:
                    refused[which] = True
                else:
                    if warning:
                        warned[which], found[which] = True, warning
            matrix[rows, position] = codes[index]
            refused_rows[rows[refused[index]]] = True
            for at in np.flatnonzero(refused[index])[:MAX_FAULTS]:
                problems += _check(coder, int(rows[at]), values[index[at]], pool)
            for at in np.flatnonzero(warned[index]):
                warnings[int(rows[at])].append(found[index[at]])
        if problems:
            raise self._refuse_table(table, problems, int(refused_rows.sum()))
        return Encoded(matrix, {row: tuple(warnings[row]) for row in sorted(warnings)})

    def _refuse_table(self, table: "Table", problems: list[RiskFault], rows: int) -> RiskError:
        problems.sort(key=lambda problem: problem.row)
        # The same mistake in many rows is worth one line.
        firsts: dict[str, int] = {}
        for problem in problems:
            firsts.setdefault(problem.message, table.row_numbers[problem.row])
        lines = [f"Row {row}: {message}" for message, row in firsts.items()][:_PROBLEMS_IN_MESSAGE]
        first, coder = problems[0], self._coders[problems[0].factor]
        if type(coder) is NumberCoder and isinstance(first.value, str):
            lines[0] += f" {table.advise_on_number(first.factor, first.row)}"
        heading = f"{table.name}: {rows:,} of {len(table):,} rows cannot be priced."
        return RiskError("\n".join([heading, *lines]), problems)

    def _refuse_risks(
        self, risks: Sequence[Mapping[str, object]], first: int, pool: bool
    ) -> RiskError:
        every = (
            problem
            for row in range(first, len(risks))
            for problem in self._problems(risks[row], row, pool)
        )
        problems = list(islice(every, MAX_FAULTS))
        lines = [
            (f"risks[{problem.row}]: " if len(risks) > 1 else "") + problem.message
            for problem in problems[:_PROBLEMS_IN_MESSAGE]
        ]
        if len(problems) > len(lines):
            lines.append("There are more problems.")
        return RiskError(" ".join(lines), problems)

    def _problems(self, risk: Mapping[str, object], row: int, pool: bool) -> Iterator[RiskFault]:
        names = list(self._coders)
        absent = [name for name in names if name not in risk]
        for name, value in risk.items():
            if name not in self._coders and name not in self._unused:
                allowed = f"the factors {show_all(names, most=30)}" if names else "no factors"
                message = (
                    f"{show(name)} (given as {show(value)}) is not a factor of this model."
                    f"{suggest(str(name), absent or names)} The model takes {allowed}."
                )
                yield RiskFault(row, cut(str(name)), value, message, allowed)
        for name, coder in self._coders.items():
            if name in risk:
                yield from _check(coder, row, risk[name], pool)
            else:
                message = f"The factor {show(name)} is missing. It must be {coder.allowed}."
                yield RiskFault(row, name, None, message, coder.allowed)


def _coder(feature: Feature, trends: Mapping[str, str] | None) -> _Coder:
    if feature.kind == "categorical":
        return LevelCoder(feature)
    if feature.unit != "date":
        return NumberCoder(feature)
    if trends is None:
        return DateCoder(feature)
    return ProjectedDateCoder(feature, trends.get(feature.name))


def _check(coder: _Coder, row: int, value: object, pool: bool) -> Iterator[RiskFault]:
    try:
        coder.encode(value, pool)
    except RefusedValueError as refusal:
        message = (
            f"{show(coder.name)} {refusal.fault}.{coder.hint(value)} It must be {coder.allowed}."
        )
        yield RiskFault(row, coder.name, value, message, coder.allowed)


def _number_cells(
    table: "Table", coder: NumberCoder
) -> tuple[NDArray[np.float64], NDArray[np.intp], list[object], NDArray[np.intp]]:
    """The numbers; then the rows not in range, their distinct values, and each one's index."""
    numbers, unreadable = table.try_factor(coder.feature)
    in_range = (numbers >= coder.lowest) & (numbers <= coder.highest)
    rows = np.flatnonzero(~in_range)
    distinct, index = np.unique(numbers[rows], return_inverse=True)
    values: list[object] = [
        None if np.isnan(each) else coder.feature.as_given(each) for each in distinct.tolist()
    ]
    if unreadable.any():
        texts, text_index = table.take(unreadable).distinct(coder.name)
        index[unreadable[rows]] = len(values) + text_index
        values += texts
    return numbers, rows, values, index


def _level_cells(
    table: "Table", coder: LevelCoder
) -> tuple[NDArray[np.intp], list[object], NDArray[np.intp]]:
    """Every row, the distinct levels as the schema spells them, and each row's index."""
    texts, index = table.distinct(coder.name)
    markers = table.notation.missing_levels
    values: list[object] = [
        None if not coder.knows(level) and fold(level) in markers else level
        for level in map(coder.respell, texts)
    ]
    return np.arange(len(table)), values, index
