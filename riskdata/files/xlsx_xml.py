"""What a workbook's XML says of a sheet and fastexcel does not.

fastexcel gives an error cell as a blank, drops the zeros that a format puts before a code, and
sets aside memory for every cell up to the furthest before anything can be checked.
"""

import posixpath
import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from xml.parsers import expat
from zipfile import ZipFile

from riskdata.cells.units import unit_of_format
from riskdata.files.limits import Limits

Attributes = dict[str, str]
_PADDED_FORMAT = re.compile(r"(0{2,30})(?:;@)?")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


@dataclass(eq=False)
class Survey:
    """What a sheet's XML says of its cells. Rows and columns are counted from 0, at A1."""

    height: int = 0
    width: int = 0
    first_column: int = 2**14
    plain: dict[int, "array[int]"] = field(default_factory=dict)
    """Each column's rows that are stored as a number, which a date is too."""
    shown: dict[int, dict[int, str]] = field(default_factory=dict)
    """The text of each column's error cells and zero-padded codes, by row."""
    units: dict[int, dict[str, "array[int]"]] = field(default_factory=dict)
    """Each column's rows whose number is formatted with each currency or per cent sign."""
    errors: list[int] = field(default_factory=list)
    uncalculated: list[int] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    merged: list[int] = field(default_factory=list)
    """The last row of each merged cell that spans rows."""


class Package:
    """The parts of an .xlsx file."""

    def __init__(self, archive: ZipFile, name: str, limits: Limits) -> None:
        self._archive, self.name, self.limits = archive, name, limits
        self._parts = {part.lower().replace("\\", "/"): part for part in archive.namelist()}
        targets = {
            each["Id"]: posixpath.normpath(posixpath.join("/xl", each["Target"]))[1:]
            for tag, each in self._elements("xl/_rels/workbook.xml.rels")
            if tag == "Relationship"
        }
        self._sheets = {
            each["name"]: targets[next(each[key] for key in each if key.endswith(":id"))]
            for tag, each in self._elements("xl/workbook.xml")
            if tag == "sheet"
        }
        self.visible = [
            each["name"]
            for tag, each in self._elements("xl/workbook.xml")
            if tag == "sheet" and each.get("state", "visible") == "visible"
        ]
        formats = self._formats()
        self.paddings = {
            style: len(padded[1])
            for style, code in formats.items()
            if (padded := _PADDED_FORMAT.fullmatch(code))
        }
        """The digits that each cell style such as 00000 pads a number to."""
        units = {code: unit_of_format(code) for code in set(formats.values())}
        self.units = {style: units[code] for style, code in formats.items()}
        self.text_lengths = self._text_lengths()

    @property
    def sheets(self) -> list[str]:
        return list(self._sheets)

    def survey(self, sheet: str) -> Survey:
        walk = _Walk(self, f"{self.name}, sheet {sheet!r},")
        self._parse(self._sheets[sheet], walk.start, walk.text)
        walk.end_cell()
        return walk.survey

    def _formats(self) -> dict[str, str]:
        """The number format of each cell style."""
        formats = dict(_BUILT_IN_FORMATS)
        styles: list[str] = []
        section = ""
        for tag, each in self._elements("xl/styles.xml"):
            if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = tag
            elif (section, tag) == ("numFmts", "numFmt"):
                formats[each["numFmtId"]] = each["formatCode"]
            elif (section, tag) == ("cellXfs", "xf"):
                styles.append(formats.get(each.get("numFmtId", ""), ""))
        return {str(style): code for style, code in enumerate(styles) if code}

    def _text_lengths(self) -> "array[int]":
        lengths = array("q")

        def start(tag: str, _: Attributes) -> None:
            if tag.rpartition(":")[2] == "si":
                lengths.append(0)
                self.limits.check_shape(len(lengths), 1, self.name)

        def text(piece: str) -> None:
            if lengths:
                lengths[-1] += len(piece)

        self._parse("xl/sharedStrings.xml", start, text)
        return lengths

    def _elements(self, part: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            found.append((tag.rpartition(":")[2], attributes))
            if len(found) > 2**20:
                raise ValueError("more styles or names than Excel can hold")

        self._parse(part, start, None)
        return found

    def _parse(
        self,
        part: str,
        start: Callable[[str, Attributes], None],
        text: Callable[[str], None] | None,
    ) -> None:
        def refuse_entities(*_: object) -> None:
            raise ValueError("a workbook has no document type")

        if part.lower() in self._parts:
            parser = expat.ParserCreate()
            parser.buffer_text = True
            parser.StartElementHandler, parser.CharacterDataHandler = start, text
            parser.StartDoctypeDeclHandler = refuse_entities
            with self._archive.open(self._parts[part.lower()]) as file:
                while piece := file.read(2**20):
                    parser.Parse(piece, False)
            parser.Parse(b"", True)


class _Walk:
    """One pass over a sheet's elements."""

    def __init__(self, package: Package, name: str) -> None:
        self.survey = Survey()
        self._package, self._name = package, name
        self._row = self._column = -1
        self._cell: Attributes | None = None
        self._tag = self._value = ""
        self._has_formula = False
        self._text_bytes = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        if tag == "c":
            self.end_cell()
            self._cell, self._value, self._has_formula = attributes, "", False
            place = attributes.get("r")
            self._row, self._column = _position(place) if place else (self._row, self._column + 1)
        elif tag in ("v", "is"):
            self._reach()
        elif tag == "f":
            self._has_formula = True
        elif tag == "row":
            self.end_cell()
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in ("1", "true"):
                self.survey.hidden.append(self._row)
        elif tag == "mergeCell":
            self.end_cell()
            rows = [_position(corner)[0] for corner in attributes["ref"].split(":")]
            if rows[-1] > rows[0]:
                self.survey.merged.append(rows[-1])

    def text(self, piece: str) -> None:
        if self._tag == "v":
            self._value += piece

    def end_cell(self) -> None:
        cell, self._cell = self._cell, None
        if cell is None:
            return
        survey, kind, value = self.survey, cell.get("t", "n"), self._value.strip()
        if not value:
            if self._has_formula and kind != "str":
                survey.uncalculated.append(self._row)
        elif kind == "s":
            # The file holds a repeated text once, however many cells have it.
            self._text_bytes += self._package.text_lengths[int(value)]
            self._package.limits.check_bytes(self._text_bytes, self._name)
        elif kind == "e":
            survey.shown.setdefault(self._column, {})[self._row] = value
            survey.errors.append(self._row)
        elif kind == "n":
            if unit := self._package.units.get(cell.get("s", "0")):
                units = survey.units.setdefault(self._column, {})
                units.setdefault(unit, array("q")).append(self._row)
            digits = self._package.paddings.get(cell.get("s", "0"))
            if digits and value.isdigit():
                survey.shown.setdefault(self._column, {})[self._row] = value.zfill(digits)
            elif self._column in survey.plain:
                survey.plain[self._column].append(self._row)
            else:
                survey.plain[self._column] = array("q", [self._row])

    def _reach(self) -> None:
        survey, row, column = self.survey, self._row, self._column
        if row >= survey.height or not survey.first_column <= column < survey.width:
            survey.first_column = min(survey.first_column, column)
            survey.height, survey.width = max(survey.height, row + 1), max(survey.width, column + 1)
            self._package.limits.check_sheet(survey.height, survey.width, self._name)


def _position(place: str) -> tuple[int, int]:
    letters = place.rstrip("0123456789")
    return int(place[len(letters) :]) - 1, _column(letters)


@lru_cache(maxsize=2048)
def _column(letters: str) -> int:
    number = 0
    for letter in letters[:4].upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
