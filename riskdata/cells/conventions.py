"""What the text in one file's cells stands for: missing values, decimal marks and dates."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.cells.compact_text import is_text
from riskdata.cells.dates import day_texts, possible_orders
from riskdata.cells.numbers import Numerals
from riskdata.cells.units import usual_sign
from riskdata.errors import DataError
from riskdata.read_options import DateOrder, DecimalMark, ReadOptions
from riskdata.text import MISSING_MARKERS, fold, show
from tailquote.messages import mention

PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"

# Not "-", which is zero in an accountant's format and missing in others.
_MISSING_NUMBERS = ("none", ".", "?")
_CONVERT = (
    f" For claims, a column of currencies can do that, with {mention('currency')} and "
    f"{mention('rates')}."
)

FormattedRows = Mapping[str, NDArray[np.int64]]
"""The row numbers of a column's cells that are formatted with each currency or per cent sign."""


def as_text(cells: pl.Series) -> pl.Series:
    """Trimmed text, empty where a cell is. A whole float has no `.0`, as in a text file."""
    if cells.dtype.is_float():
        cells = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return cells.cast(pl.String).str.strip_chars(PADDING).fill_null("")


class CellConventions:
    """The conventions of a whole file, which a selection of its rows keeps.

    `usual_mark` is the decimal mark to presume where nothing in the file speaks against it.
    """

    def __init__(
        self,
        name: str,
        frame: pl.DataFrame,
        options: ReadOptions,
        usual_mark: DecimalMark | None,
        formats: Mapping[str, FormattedRows] | None = None,
    ) -> None:
        self._formats = formats or {}
        self._name = name
        self._frame = frame
        self._options = options
        self._usual_mark = usual_mark
        # Only the findings are kept for every column: its distinct cells may be millions.
        self._latest: tuple[str, Numerals] | None = None
        self._marks: dict[str, DecimalMark | None] = {}
        self._shown_marks: dict[str, DecimalMark | None] = {}
        self._date_orders: dict[str, list[DateOrder]] = {}
        self._of_one_unit: set[str] = set()

    def renamed(self, names: Mapping[str, str]) -> "CellConventions":
        frame = self._frame.rename(dict(names))
        formats = {names.get(column, column): rows for column, rows in self._formats.items()}
        return CellConventions(self._name, frame, self._options, self._usual_mark, formats)

    def formatted_rows(self, column: str) -> FormattedRows:
        return self._formats.get(column, {})

    @property
    def missing_levels(self) -> frozenset[str]:
        """The folded spellings of a missing level."""
        given = self._options.missing
        return frozenset({"", *(MISSING_MARKERS if given is None else map(fold, given))})

    @property
    def has_own_markers(self) -> bool:
        return bool(self._options.missing)

    def is_missing_number(self, texts: pl.Series) -> pl.Series:
        extra = _MISSING_NUMBERS if self._options.missing is None else ()
        return texts.str.to_lowercase().is_in([*self.missing_levels, *extra])

    def numerals(self, column: str) -> Numerals:
        """The distinct cells of a column, other than the missing ones."""
        if self._latest is None or self._latest[0] != column:
            self._latest = column, Numerals(self._distinct(self._frame[column]))
        return self._latest[1]

    def date_orders(self, column: str) -> list[DateOrder]:
        """The order as given, or else those that the column's cells leave open."""
        if self._options.date_order:
            return [self._options.date_order]
        if column not in self._date_orders:
            texts = day_texts(self._distinct(self._frame[column])).unique()
            self._date_orders[column] = possible_orders(texts.to_list())
        return self._date_orders[column]

    def decimal_mark(self, column: str) -> DecimalMark | None:
        """The mark as given, or as the column shows it, or the rest of the file; else None."""
        if column not in self._marks:
            self._marks[column] = self._options.decimal or self._find_mark(column)
        return self._marks[column]

    def _distinct(self, cells: pl.Series) -> pl.Series:
        texts = as_text(cells.unique(maintain_order=True))
        return texts.filter(~self.is_missing_number(texts)).unique(maintain_order=True)

    def _find_mark(self, column: str) -> DecimalMark | None:
        numerals = self.numerals(column)
        own = numerals.evident_mark
        ambiguous = numerals.texts.filter(numerals.is_ambiguous)
        if ambiguous.is_empty():
            return own or "."
        if own is None:
            marks = self._marks_beside(column)
            # The presumption covers `1.234` only: a quoted `1,234` is written on both sides of
            # the Channel.
            if self._usual_mark and not _count(ambiguous, ","):
                marks.add(self._usual_mark)
            return marks.pop() if len(marks) == 1 else None

        group = "," if own == "." else "."
        evidence = numerals.texts.filter(numerals.read(own).is_not_null() & ~numerals.is_ambiguous)
        if not _count(ambiguous, group) or _count(evidence, group):
            return own
        # One mistyped `1,5` must not turn every `1.234` of its column into thousands.
        if marks := self._marks_beside(column):
            return own if marks == {own} else None
        return own if _count(evidence, own) > _count(ambiguous, group) else None

    def check_one_unit(self, column: str) -> None:
        """Refuse a column whose numbers are not comparable with each other."""
        if column in self._of_one_unit:
            return
        numerals = self.numerals(column)
        cells = pl.DataFrame({"text": numerals.texts, "unit": numerals.units})
        cells = cells.filter(numerals.is_number)
        if not (cells["unit"] == "%").any():
            cells = cells.drop_nulls()
        else:
            cells = cells.filter(pl.col("text").str.contains("[1-9]"))
        examples = {
            unit and usual_sign(unit): show(text)
            for text, unit in cells.unique("unit", keep="first", maintain_order=True).rows()
        }
        # A per cent format leaves the stored number comparable with a plain fraction.
        for unit, rows in self.formatted_rows(column).items():
            if unit != "%":
                examples.setdefault(unit, f"row {rows[0]} (formatted as {show(unit)})")
        if len(examples) > 1:
            first, second, *_ = examples.values()
            advice = "" if "%" in examples else _CONVERT
            raise DataError(
                f"{self._name}: column {show(column)} mixes units, as in {first} and {second}. "
                f"Convert the column to one unit.{advice}"
            )
        self._of_one_unit.add(column)

    def _marks_beside(self, column: str) -> set[DecimalMark]:
        others = (name for name in self._frame.columns if name != column)
        return {mark for name in others if (mark := self._shown_mark(name))}

    def _shown_mark(self, column: str) -> DecimalMark | None:
        """The mark that a column of nothing but numbers shows."""
        if column not in self._shown_marks:
            cells, mark = self._frame[column], None
            if is_text(cells.dtype) and Numerals(self._distinct(cells.head(100))).is_number.all():
                numerals = Numerals(self._distinct(cells))
                mark = numerals.evident_mark if numerals.is_number.all() else None
            self._shown_marks[column] = mark
        return self._shown_marks[column]


def _count(texts: pl.Series, mark: str) -> int:
    return int(texts.str.contains(mark, literal=True).sum())
