"""Reading one sheet of an Excel workbook, by the same rules of layout as a text file."""

import io
import zlib
from decimal import Decimal
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

import fastexcel
import numpy as np
import polars as pl

from riskdata.cells.compact_text import expanded
from riskdata.cells.conventions import CellConventions, FormattedRows, as_text
from riskdata.cells.numbers import Numerals
from riskdata.errors import DataError, SeveralSheetsError
from riskdata.files.header import DataRows, find_body
from riskdata.files.limits import Limits
from riskdata.files.xlsx_xml import Package, Survey
from riskdata.read_options import ReadOptions
from riskdata.table import Table, show_rows
from riskdata.text import fold, show, show_all, suggest

_COVER_ROWS = 30
_DAMAGE = (
    BadZipFile,
    EOFError,
    ExpatError,
    LookupError,
    RuntimeError,
    StopIteration,
    ValueError,
    fastexcel.FastExcelError,
    zlib.error,
)


def read_workbook(content: bytes, name: str, options: ReadOptions, limits: Limits) -> Table:
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            limits.check_bytes(sum(part.file_size for part in archive.infolist()), name)
            package = Package(archive, name, limits)
            sheet, survey = _choose_sheet(package, options.sheet)
        texts, numbers = _load(content, sheet, survey)
    except DataError:
        raise
    except _DAMAGE:
        raise DataError(
            f"{name} is a damaged or incomplete Excel workbook. Save it again, as .xlsx or CSV."
        ) from None

    rows = texts.select(pl.concat_list(pl.all().fill_null(""))).to_series()
    body = find_body([rows], name, options.header_row, limits)
    # Numbers that were typed as text follow their writer's custom, which a workbook doesn't tell.
    written = CellConventions(name, body.frame, options, usual_mark=None)
    frame = pl.DataFrame(
        _typed(cells, numbers.to_series(place).gather(body.row_numbers - 1), written)
        for cells, place in zip(expanded(body.frame), body.places, strict=True)
    )
    notes = [*body.notes, *_notes(survey, body)]
    if others := [each for each in package.sheets if each != sheet]:
        notes.insert(0, f"Read the sheet {show(sheet)}, and not {show_all(others)}.")
    formats = {
        column: _formatted(survey, place, numbers.to_series(place), body)
        for column, place in zip(frame.columns, body.places, strict=True)
        if place in survey.units
    }
    notation = CellConventions(name, frame, options, usual_mark=None, formats=formats)
    form = f"Excel workbook, sheet {show(sheet)}, header in row {body.header_row}"
    return Table(
        name, frame, body.row_numbers, notation, tuple(notes), form, presumed=body.presumed
    )


def _choose_sheet(package: Package, wanted: str | None) -> tuple[str, Survey]:
    name, sheets = package.name, package.sheets
    if not sheets:
        raise DataError(
            f"{name} is a zip archive, but no .xlsx workbook. Unpack it, or save the sheet as "
            ".xlsx or CSV."
        )
    candidates = package.visible if wanted is None else [_named_sheet(wanted, sheets, name)]
    filled = {each: survey for each in candidates if (survey := package.survey(each)).height}
    if not filled:
        raise DataError(f"{name} has nothing in {show_all(candidates)}.")
    # A few lines in one column are a cover or notes. Anything more may be the rest of the book.
    tables = {
        each: survey
        for each, survey in filled.items()
        if survey.height > _COVER_ROWS or survey.width - survey.first_column > 1
    } or filled
    if len(tables) > 1:
        raise SeveralSheetsError(
            f"{name} has {len(tables)} sheets that hold a table: {show_all(list(tables))}."
        )
    return tables.popitem()


def _named_sheet(wanted: str, sheets: list[str], name: str) -> str:
    by_place = {str(place): sheet for place, sheet in enumerate(sheets, 1)}
    known = by_place | {fold(sheet): sheet for sheet in sheets}
    if fold(wanted) not in known:
        raise DataError(
            f"{name} has no sheet {show(wanted)}.{suggest(wanted, sheets)} "
            f"Its sheets are {show_all(sheets)}."
        )
    return wanted if wanted in sheets else known[fold(wanted)]


def _load(content: bytes, sheet: str, survey: Survey) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Every cell as text; and in full precision, which the text lacks, those that are numbers."""
    book = fastexcel.read_excel(content)

    def load(dtype: fastexcel.DType) -> dict[int, pl.Series]:
        loaded = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype)
        places = (column.absolute_index for column in loaded.selected_columns)
        return {
            place: cells.extend_constant(None, survey.height - len(cells))
            for place, cells in zip(places, loaded.to_polars(), strict=True)
        }

    all_texts, all_numbers = load("string"), load("float")
    texts, numbers = {}, {}
    for place, cells in all_texts.items():
        is_plain = np.zeros(survey.height, np.bool_)
        is_plain[np.asarray(survey.plain.get(place, ()), np.int64)] = True
        is_number = pl.Series(is_plain) & ~cells.str.contains(":")  # as a date or a time has
        numbers[str(place)] = pl.select(pl.when(is_number).then(all_numbers[place])).to_series()
        cells = cells.str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "${1}")
        shown = survey.shown.get(place)
        texts[str(place)] = cells.scatter(list(shown), list(shown.values())) if shown else cells
    return pl.DataFrame(texts), pl.DataFrame(numbers)


def _typed(cells: pl.Series, numbers: pl.Series, notation: CellConventions) -> pl.Series:
    """A column in which no choice of decimal mark can change a cell that is stored as a number."""
    is_number = numbers.is_not_null()
    if not is_number.any():
        return cells
    words = as_text(cells.filter(~is_number).unique())
    words = words.filter(~notation.is_missing_number(words))
    if words.is_empty():
        is_whole = (numbers % 1 == 0).all() and (numbers.abs() < 2**53).all()
        return numbers.cast(pl.Int64 if is_whole else pl.Float64).alias(cells.name)
    if words.str.contains(r"^0\d").any() or not Numerals(words).is_number.any():
        return cells
    fractions = (numbers % 1 != 0).arg_true()
    if fractions.is_empty():
        return cells
    return cells.scatter(fractions, list(map(_without_a_mark, numbers.gather(fractions))))


def _formatted(survey: Survey, place: int, numbers: pl.Series, body: DataRows) -> FormattedRows:
    # Zero is the same in every unit.
    counted = body.row_numbers[numbers.gather(body.row_numbers - 1).fill_null(0).to_numpy() != 0]
    return {
        unit: rows
        for unit, found in survey.units[place].items()
        if len(rows := np.intersect1d(np.add(found, 1), counted))
    }


def _without_a_mark(number: float) -> str:
    """Write 1.234 as 1234e-3, which reads the same under either decimal mark."""
    sign, digits, exponent = Decimal(repr(number)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"


def _notes(survey: Survey, body: DataRows) -> list[str]:
    findings = {
        "Error cells, of which only #N/A stands for a missing value": survey.errors,
        "Formulas with no saved result, read as empty until Excel saves it": survey.uncalculated,
        "Hidden rows, which were read like the others": survey.hidden,
        "Merged cells, read as empty below their first row": survey.merged,
    }
    return [
        f"{finding}: in row{'s' * (len(rows) > 1)} {show_rows(rows)}."
        for finding, found in findings.items()
        if found and len(rows := np.intersect1d(np.add(found, 1), body.row_numbers))
    ]
