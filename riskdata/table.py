"""A user's table, with the row numbers and conventions of the file it came from."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.cells.conventions import CellConventions, as_text
from riskdata.cells.dates import FIRST_YEAR, LAST_YEAR, day_texts, first_years, read_date
from riskdata.cells.decimal_years import to_year
from riskdata.cells.numbers import Numerals
from riskdata.development.record import Development
from riskdata.errors import DataError
from riskdata.read_options import ReadOptions
from riskdata.reconciliation import Step
from riskdata.schema import NumericFeature
from riskdata.text import fold, show, show_all, suggest
from tailquote.messages import mention

# The middle of a year such as 2017/18, which keeps it in the first of the two.
_LAST_DAY = 364 / 365
_HARD_SPACE = "[\u00a0\u2007\u202f]"
_PERCENTAGE = r"[1-9][0-9.,]*\s*%\s*[)-]?$"
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "1.00", "1,00", "yes", "y", "true", "t"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "0.00", "0,00", "no", "n", "false", "f"), False),
}


@dataclass(frozen=True, eq=False)
class RowsLeftOut:
    """Rows that are not used because their `column` is, for instance, "negative"."""

    column: str
    fault: str
    row_numbers: NDArray[np.int64]

    @property
    def note(self) -> str:
        count, where = len(self.row_numbers), show_rows(self.row_numbers)
        return f"Rows left out as {self.column!r} is {self.fault}: {count:,} (rows {where})."


@dataclass(frozen=True, eq=False)
class Joined:
    """The columns that came from a second file, which has its own rows and conventions."""

    name: str
    key: str
    columns: tuple[str, ...]
    row_numbers: NDArray[np.int64]
    notation: CellConventions
    listing: "Table | None" = None
    """The claims that the joined column counts, if it is a count."""


@dataclass(frozen=True)
class CountedClaims:
    development: Development | None
    reported_share: float
    """Of the claims that will be counted in the end, the share that is in the file."""
    warnings: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as the user wrote them, and their reading as numbers, flags or levels.

    `row_numbers` are those a spreadsheet would show. `notes` list what the reader skipped or
    presumed.
    """

    name: str
    frame: pl.DataFrame
    row_numbers: NDArray[np.int64]
    notation: CellConventions = field(repr=False)
    notes: tuple[str, ...] = ()
    form: str = "data frame"
    joined: Joined | None = None
    left_out: tuple[RowsLeftOut, ...] = ()
    presumed: Mapping[int, frozenset[str]] = field(default_factory=dict)
    """Rows skipped as totals or footnotes with no word to say so, and the columns each fills."""
    portfolios: tuple["Table", ...] = ()
    """Risks that will be quoted. Their levels and blanks are known, even with no claim."""
    level_lists: tuple["Table", ...] = ()
    """Tables like `portfolios`, whose columns may be of different lengths."""
    steps: tuple[Step, ...] = ()
    """What was done to the file's rows before they became these."""
    sources: tuple[str, ...] = ()
    """The fingerprints of the files that were joined to make it."""
    counted: CountedClaims | None = None
    """For a frequency model's claims, what checking and developing them found."""

    @classmethod
    def from_frame(cls, frame: pl.DataFrame, name: str, options: ReadOptions | None = None) -> Self:
        """A table of the frame. Its rows are numbered from 2, as they would be below a header."""
        notation = CellConventions(name, frame, options or ReadOptions(), usual_mark=".")
        return cls(name, frame, np.arange(2, frame.height + 2, dtype=np.int64), notation)

    @property
    def columns(self) -> list[str]:
        return self.frame.columns

    def __len__(self) -> int:
        return len(self.row_numbers)

    def take(self, indices: Sequence[int] | NDArray[np.integer] | NDArray[np.bool_]) -> Self:
        """The rows at these 0-based positions, or where this mask is true."""
        positions = np.arange(len(self))[np.asarray(indices) if len(indices) else slice(0)]
        return self._rows(positions)

    def between(self, start: int, stop: int) -> Self:
        return self._rows(slice(start, stop))

    def blocks(self, rows: int) -> Iterator[tuple[int, Self]]:
        """Each block of rows, after the position of its first. A table with no rows is one block.

        An error counts the bad rows of one block, so the block's name says which rows it has.
        """
        for start in range(0, max(len(self), 1), rows):
            block = self.between(start, start + rows)
            if len(block) < len(self):
                first, last = block.row_numbers[[0, -1]]
                block = replace(block, name=f"{self.name} (rows {first} to {last})")
            yield start, block

    def check_no_risk_was_skipped(self, factors: Iterable[str]) -> None:
        """Refuse to skip a row as totals if it has every factor, and so may be a risk.

        Round figures, such as sums insured, can add up to the last row's by chance.
        """
        needed = set(map(fold, factors))
        for row, filled in self.presumed.items():
            if needed <= set(map(fold, filled)):
                raise DataError(
                    f"{self.name}, row {row} looks like totals or a footnote, but has every factor "
                    "of a risk. If it is a risk, move it up the file. If not, remove it, or write "
                    "'Total' in it."
                )

    def known_values(self, column: str) -> Iterator["Table"]:
        """The column alone, from each portfolio and list of levels that has it."""
        for other in (*self.portfolios, *self.level_lists):
            if any(fold(name) == fold(column) for name in other.columns):
                cells = other._cells(other.resolve(column))
                alone = replace(other, frame=cells.to_frame())
                if other in self.portfolios:
                    yield alone
                elif len(filled := (as_text(cells) != "").arg_true()):
                    yield alone.between(0, filled[-1] + 1)

    def notation_of(self, column: str) -> CellConventions:
        return self._source(column).notation

    def resolve(self, name: str) -> str:
        """The column that `name` means, forgiving letter case and stray spaces."""
        columns = self.columns
        if name in columns:
            return name
        matches = [column for column in columns if fold(column) == fold(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise DataError(
                f"{self.name}: {show(name)} could be any of the columns {show_all(matches)}. "
                "Spell it exactly."
            )
        raise DataError(
            f"{self.name} has no column {show(name)}.{suggest(name, columns)} "
            f"Its columns are {show_all(columns, most=40)}."
        )

    def numbers(self, column: str, *, mixed_units: bool = False) -> NDArray[np.float64]:
        """Finite numbers, with NaN where a cell is missing.

        `mixed_units` is for a caller that converts each cell by its own unit.
        """
        values, unreadable = self.try_numbers(column, mixed_units=mixed_units)
        if unreadable.any():
            raise DataError(
                f"{self.describe_cells(column, unreadable, 'is not a finite number')} "
                f"{self.advise_on_number(column, int(unreadable.argmax()))}"
            )
        return values

    def money(self, column: str) -> NDArray[np.float64]:
        """The `numbers` of a column of amounts, in which a percentage is refused."""
        self.check_no_percentages(column)
        return self.numbers(column)

    def check_no_percentages(self, column: str, advice: str = "Write it in money.") -> None:
        if (shares := self.percentages(column)).any():
            fault = "is a percentage, where an amount of money is needed"
            raise DataError(f"{self.describe_cells(column, shares, fault)} {advice}")

    def percentages(self, column: str) -> NDArray[np.bool_]:
        """The cells that are written or formatted as a percentage, which is read as a fraction.

        A zero is not among them, since it is the same in every unit.
        """
        column = self.resolve(column)
        source, cells = self._source(column), self._cells(column)
        formatted = np.isin(source.row_numbers, source.notation.formatted_rows(column).get("%", ()))
        if cells.dtype.is_numeric():
            return formatted
        written: NDArray[np.bool_] = as_text(cells).str.contains(_PERCENTAGE).to_numpy()
        return formatted | written

    def try_numbers(
        self, column: str, *, mixed_units: bool = False
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The numbers, and a mask of the cells that are neither missing nor a finite number."""
        column = self.resolve(column)
        cells = self._cells(column)
        if cells.dtype.is_numeric():
            if not mixed_units and len(self.notation_of(column).formatted_rows(column)) > 1:
                self.notation_of(column).check_one_unit(column)
            # A float32 0.1 widens to 0.10000000149, which is not what its writer meant.
            cells = cells.cast(pl.String) if cells.dtype == pl.Float32 else cells
            values = cells.cast(pl.Float64).to_numpy(writable=True)
            if self.notation.has_own_markers:
                values[self.notation.is_missing_number(as_text(cells)).to_numpy()] = np.nan
            infinite = np.isinf(values)
            return np.where(infinite, np.nan, values), infinite

        texts, notation = as_text(cells), self.notation_of(column)
        mark = notation.decimal_mark(column)
        distinct = texts.unique()
        numerals = Numerals(distinct.filter(~notation.is_missing_number(distinct)))
        if mark is None:
            ambiguous = texts.is_in(numerals.texts.filter(numerals.is_ambiguous).implode())
            if ambiguous.any():
                cause = "may have a decimal mark or a thousands separator"
                raise DataError(
                    f"{self.describe_cells(column, ambiguous.to_numpy(), cause)} Give the decimal "
                    f"mark, as {mention('reading.decimal', '.')} or "
                    f"{mention('reading.decimal', ',')}."
                )
        if not mixed_units:
            notation.check_one_unit(column)
        mark = mark or notation.numerals(column).evident_mark or "."
        known = pl.DataFrame({"text": numerals.texts, "value": numerals.read(mark)})
        read = texts.to_frame("text").join(
            known.with_columns(present=True), on="text", how="left", maintain_order="left"
        )
        unreadable = read["value"].is_null() & read["present"].is_not_null()
        return read["value"].to_numpy(writable=True), unreadable.to_numpy()

    def dates(self, column: str) -> NDArray[np.float64]:
        """Dates as years with a fraction, with NaN where a cell is missing."""
        years, unreadable = self.try_dates(column)
        if unreadable.any():
            fault = f"is not a date from {FIRST_YEAR} to {LAST_YEAR}"
            order = self.notation_of(self.resolve(column)).date_orders(self.resolve(column))[0]
            raise DataError(
                f"{self.describe_cells(column, unreadable, fault)} The column is read with "
                f"{mention('reading.date_order', order)}. Correct the cell or, if it means no "
                f"date, give it as {mention('reading.missing')}."
            )
        return years

    def try_dates(self, column: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The dates, and a mask of the cells that are neither missing nor a date."""
        column = self.resolve(column)
        notation, texts = self.notation_of(column), as_text(self._cells(column))
        is_missing = notation.is_missing_number(texts).to_numpy()
        distinct, index = _factorised(day_texts(texts))
        if (years := self._first_years(column)) is not None:
            return years + _LAST_DAY, np.zeros(len(self), np.bool_)
        orders = notation.date_orders(column)
        readings = [[read_date(text, order) for text in distinct] for order in orders]
        ambiguous = np.array([len(set(days)) > 1 for days in zip(*readings, strict=True)], bool)
        if (wrong := ambiguous[index] & ~is_missing).any():
            raise DataError(
                f"{self.describe_cells(column, wrong, 'can be read as more than one date')} Give "
                f"{mention('reading.date_order')} as {' or '.join(orders)}."
            )
        years = np.array([to_year(day) if day else np.nan for day in readings[0]])[index]
        return np.where(is_missing, np.nan, years), np.isnan(years) & ~is_missing

    def years(self, column: str) -> NDArray[np.float64]:
        """The `numbers` of a column of years, in which 2017/18 is 2017."""
        found = self._first_years(column)
        return self.numbers(column) if found is None else found

    def _first_years(self, column: str) -> NDArray[np.float64] | None:
        texts, index = self.distinct(column)
        found = first_years(
            known := [x for x in texts if fold(x) not in self.notation.missing_levels]
        )
        years = dict(zip(known, found or (), strict=False))
        return np.array([years.get(text, np.nan) for text in texts])[index] if found else None

    def try_factor(self, feature: NumericFeature) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The column of a model's numeric factor, read in that factor's unit."""
        return (self.try_dates if feature.unit == "date" else self.try_numbers)(feature.name)

    def flags(self, column: str) -> NDArray[np.bool_]:
        """A column of 0/1, yes/no or true/false, in which nothing is missing."""
        texts, index = self.distinct(column)
        flags = [_FLAGS.get(text.lower()) for text in texts]
        if None in flags:
            unreadable = np.array([flag is None for flag in flags])[index]
            raise DataError(
                f"{self.describe_cells(column, unreadable, 'is not a flag')} "
                "Every row needs 0 or 1, yes or no, or true or false."
            )
        return np.array(flags, dtype=np.bool_)[index]

    def distinct(self, column: str) -> tuple[list[str], NDArray[np.intp]]:
        """The distinct trimmed texts of a column, and each row's position among them."""
        texts = as_text(self._cells(self.resolve(column))).str.normalize("NFC")
        return _factorised(texts.str.replace_all(_HARD_SPACE, " "))

    def text(self, column: str, position: int) -> str:
        """One cell's trimmed text."""
        return str(as_text(self._cells(self.resolve(column)).slice(position, 1))[0])

    def describe_cells(self, column: str, wrong: NDArray[np.bool_], fault: str) -> str:
        """A sentence that locates the first of the `wrong` cells and counts the others."""
        first, *others = np.flatnonzero(wrong)[:2]
        text = self.text(column, int(first))
        source = self._source(self.resolve(column))
        rows = source.row_numbers[wrong][1:]
        also = f" (also in row{'s' * (len(rows) > 1)} {show_rows(rows)})" if others else ""
        return (
            f"{source.name}, row {source.row_numbers[first]}, column {show(self.resolve(column))}: "
            f"{show(text) if text else 'an empty cell'} {fault}{also}."
        )

    def advise_on_number(self, column: str, position: int) -> str:
        """What the user can do about a cell that was not read as a number."""
        column = self.resolve(column)
        if self.frame[column].dtype.is_numeric():
            return "Correct the cell."
        notation = self.notation_of(column)
        numerals = notation.numerals(column)
        if (numerals.is_number & (numerals.texts == self.text(column, position))).any():
            mark = notation.decimal_mark(column) or numerals.evident_mark
            return (
                f"The column is read with the decimal mark {mark!r}; see "
                f"{mention('reading.decimal')}."
            )
        return f"Correct it or, if it means no value, give it as {mention('reading.missing')}."

    def fingerprint(self) -> str:
        """SHA-256 of the column names and cells, in a layout that no library version decides."""
        digest = hashlib.sha256(np.array([len(self), self.frame.width], "<i8").tobytes())
        for cells in self.frame.iter_columns():
            digest.update(f"{len(cells.name)}:{cells.name}".encode())
            digest.update(cells.is_null().to_numpy().tobytes())
            present = cells.drop_nulls()
            if present.dtype.is_float():
                values = present.cast(pl.Float64).to_numpy()
                digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
                continue
            if present.dtype.is_temporal():
                present = present.to_physical()
            if not holds_plain_values(present):
                present = pl.Series([repr(cell) for cell in present.to_list()], dtype=pl.String)
            texts = present.cast(pl.String)
            digest.update(texts.str.len_bytes().to_numpy().astype("<i8").tobytes())
            digest.update(texts.str.join("").item().encode())
        return digest.hexdigest()

    def _rows(self, rows: NDArray[np.intp] | slice) -> Self:
        joined = self.joined and replace(self.joined, row_numbers=self.joined.row_numbers[rows])
        numbers = self.row_numbers[rows]
        return replace(self, frame=self.frame[rows], row_numbers=numbers, joined=joined)

    def _source(self, column: str) -> "Table | Joined":
        return self.joined if self.joined and column in self.joined.columns else self

    def _cells(self, column: str) -> pl.Series:
        cells = self.frame[column]
        if not holds_plain_values(cells):
            raise DataError(
                f"{self.name}: column {show(column)} holds values of type {cells.dtype}, "
                "which are neither numbers nor text."
            )
        return cells


def _factorised(texts: pl.Series) -> tuple[list[str], NDArray[np.intp]]:
    distinct = texts.unique(maintain_order=True)
    index = texts.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.intp)
    return distinct.to_list(), index


def holds_plain_values(cells: pl.Series) -> bool:
    return not (cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object, pl.Duration))


def show_rows(row_numbers: NDArray[np.int64]) -> str:
    shown, more = show_all(row_numbers[:5].tolist()), len(row_numbers) - 5
    return f"{shown} and {more:,} more" if more > 0 else shown
