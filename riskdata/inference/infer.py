"""Deciding what each column of a training table is used as."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from riskdata.cells.compact_text import is_text
from riskdata.cells.conventions import as_text
from riskdata.cells.decimal_years import to_iso
from riskdata.columns.statuses import is_status
from riskdata.errors import DataError, TooLargeError
from riskdata.files.header import UNNAMED
from riskdata.files.limits import MAX_DISTINCT_LEVELS
from riskdata.inference import identifiers
from riskdata.inference.levels import LevelCounts, count_levels
from riskdata.schema import FEW_LEVELS, CategoricalFeature, Feature, LeftOut, NumericFeature, Schema
from riskdata.table import Table, holds_plain_values
from riskdata.text import show
from tailquote.messages import mention

_BAND = r"^(?:[<>≤≥]=?\s*\d+|\d+\s*\+|\d+\s*(?:-|to)\s*\d+)$"
_MOST_BANDS = 25
_LEAST_ROWS, _MOST_LEVELS = 10, 200
_IDENTIFIER = "an identifier"


class SchemaConfig(BaseModel):
    """The `[schema]` section of a config."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    numeric: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    case_sensitive: tuple[str, ...] = ()
    min_level_count: int = Field(default=_LEAST_ROWS, ge=1)
    max_levels: int = Field(default=_MOST_LEVELS, ge=1, le=MAX_DISTINCT_LEVELS)
    always_pool: bool = False
    """Whether those two hold with credibility too. Setting either of them sets this."""

    @model_validator(mode="before")
    @classmethod
    def _record_pooling(cls, given: Any) -> Any:
        """Set `always_pool`. A stored config has every field, so hides which the user had set."""
        if not isinstance(given, dict):
            return given
        usual = {"min_level_count": _LEAST_ROWS, "max_levels": _MOST_LEVELS}
        if any(given.get(name, value) != value for name, value in usual.items()):
            return given | {"always_pool": True}
        return {"always_pool": bool(usual.keys() & given)} | given

    def with_trend(self, column: str | None) -> Self:
        return self if column is None else self.model_copy(update={"dates": (*self.dates, column)})


_DEFAULTS = SchemaConfig()


def infer_schema(
    table: Table,
    *,
    features: Sequence[str] | None = None,
    reserved: Collection[str] = (),
    offsets: Sequence[str] = (),
    sum_insured: str | None = None,
    config: SchemaConfig = _DEFAULTS,
    credibility: bool = True,
) -> Schema:
    """The schema of `features`, or of every usable column that is not `reserved` or an offset.

    A column named in `features`, or given a kind in `config`, is used or refused: it is never
    left out. So is the `sum_insured`, which becomes the last offset. `credibility` is whether the
    model shrinks each of many levels, and so has no need to pool them.
    """
    if not len(table):
        raise DataError(f"{table.name} has no rows to learn the rating factors from.")

    def resolve(names: Iterable[str], where: str = "") -> tuple[str, ...]:
        try:
            return tuple(dict.fromkeys(map(table.resolve, names)))
        except DataError as error:
            raise DataError(f"In {where}: {error}" if where else str(error)) from None

    lists = ("numeric", "categorical", "dates", "exclude", "case_sensitive")
    config = config.model_copy(
        update={key: resolve(getattr(config, key), mention(f"schema.{key}")) for key in lists}
    )
    named, offsets = resolve(features or ()), resolve(offsets)
    if sum_insured is not None:
        sum_insured = table.resolve(sum_insured)
        named = tuple(name for name in named if name != sum_insured)
        offsets = (*offsets, sum_insured)
    taken = {*resolve(reserved), *offsets}
    _check_roles(named, taken, config)

    named = tuple(dict.fromkeys(named + config.dates))
    columns = [name for name in table.columns if name not in taken] if features is None else named
    wanted = {*named, *config.numeric, *config.categorical}
    inference = _Inference(table, config, wanted, credibility)
    outcomes = [inference.describe(column) for column in columns]
    factors = [outcome for outcome in outcomes if not isinstance(outcome, LeftOut)]
    return Schema(
        features=(*factors, *(_offset(table, column) for column in offsets)),
        left_out=tuple(outcome for outcome in outcomes if isinstance(outcome, LeftOut)),
        notes=tuple(inference.notes),
        sum_insured=sum_insured,
    )


def _check_roles(named: Sequence[str], taken: Collection[str], config: SchemaConfig) -> None:
    conflicts: list[tuple[Sequence[str], Collection[str], str]] = [
        (named, taken, "a rating factor and the target, a weight, an offset or the like"),
        (config.categorical, taken, "categorical and the target, a weight, an offset or the like"),
        (config.dates, taken, "a trend and the target, a weight, an offset or the like"),
        (config.dates, config.numeric + config.categorical, "under `dates` and of another kind"),
        (config.dates, config.exclude, "a trend and under `exclude`"),
        (named, config.exclude, "a rating factor and under `exclude`"),
        (config.numeric, config.categorical, "under `numeric` and under `categorical`"),
        (config.numeric + config.categorical, config.exclude, "given a kind and under `exclude`"),
    ]
    for these, those, roles in conflicts:
        for column in these:
            if column in those:
                raise DataError(f"Column {show(column)} cannot be both {roles}. Choose one.")


def _numeric(
    column: str, values: NDArray[np.float64], role: Literal["factor", "offset"] = "factor"
) -> NumericFeature:
    present = values[~np.isnan(values)]
    return NumericFeature(
        name=column,
        minimum=float(present.min()),
        maximum=float(present.max()),
        median=float(np.median(present)),
        nullable=len(present) < len(values),
        role=role,
    )


def _offset(table: Table, column: str) -> NumericFeature:
    values = table.numbers(column)
    if (wrong := ~(values > 0)).any():
        raise DataError(
            f"{table.describe_cells(column, wrong, 'is not a positive number')} "
            "An offset or exposure must be above zero in every row."
        )
    return _numeric(column, values, "offset")


@dataclass(frozen=True)
class _Inference:
    table: Table
    config: SchemaConfig
    wanted: Collection[str]
    credibility: bool
    notes: list[str] = field(default_factory=list)

    def describe(self, column: str) -> Feature | LeftOut:
        cells = self.table.frame[column]
        if column in self.config.exclude:
            return LeftOut(name=column, reason="excluded by the config")
        if not holds_plain_values(cells):
            return self._unusable(column, "neither numbers nor text")
        if column in self.config.categorical:
            return self._categorical(column)

        texts = as_text(cells)
        texts = texts.filter(~self.table.notation.is_missing_number(texts))
        distinct = texts.unique(maintain_order=True)
        if texts.is_empty():
            return self._categorical(column)
        if column in self.config.numeric:
            return self._knowing_blanks(_numeric(column, self.table.numbers(column)))
        is_dated = cells.dtype.is_temporal() or identifiers.holds_dates(column, distinct)
        if column in self.config.dates or (is_dated and column in self.wanted):
            return self._trend(column)
        if is_dated:
            return LeftOut(
                name=column, reason=f"a date; name it with {mention('trend')} to model a trend"
            )
        if column not in self.wanted:
            if is_status(self.table, column):
                return LeftOut(name=column, reason="a claim's status, which no new risk has")
            if self.table.joined and column == self.table.joined.key:
                return LeftOut(name=column, reason=_IDENTIFIER, is_identifier=True)
            if column.startswith(UNNAMED):
                return LeftOut(name=column, reason="has no name in the header")
            if identifiers.is_named_as_identifier(column, distinct, len(texts)):
                return LeftOut(name=column, reason=_IDENTIFIER, is_identifier=True)
        if self._holds_levels(column, texts, distinct):
            return self._categorical(column)
        return self._numeric(column)

    def _trend(self, column: str) -> NumericFeature:
        feature = _numeric(column, self.table.dates(column)).model_copy(update={"unit": "date"})
        first, last = to_iso(feature.minimum), to_iso(feature.maximum)
        self.notes.append(
            f"{show(column)} is a trend, in years, from {first} to {last}. A later date is priced "
            f"at {last}, with a warning. Recent claims that are not fully developed bend a trend."
        )
        return feature

    def _holds_levels(self, column: str, texts: pl.Series, distinct: pl.Series) -> bool:
        dtype = self.table.frame[column].dtype
        if not dtype.is_numeric() and not is_text(dtype):
            return True
        if identifiers.has_leading_zeros(distinct, len(texts)):
            self._note_levels(column, "it has leading zeros")
            return True
        if identifiers.is_named_as_code(column) and distinct.str.contains("^[0-9]+$").all():
            self._note_levels(column, "its name says that its numbers are codes")
            return True
        if dtype.is_numeric():
            return False

        numerals = self.table.notation_of(column).numerals(column)
        words = distinct.filter(
            distinct.is_in(numerals.texts.filter(~numerals.is_number).implode())
        )
        numbers = len(distinct) - len(words)
        if not numbers or words.is_empty():
            return not numbers
        is_banded = len(distinct) <= _MOST_BANDS and words.str.contains(_BAND).all()
        share_of_words = texts.is_in(words.implode()).sum() / len(texts)
        if not is_banded and (share_of_words <= 0.2 or numbers >= max(10, 3 * len(words))):
            return False
        if share_of_words < 0.8:
            self._note_levels(column, f"it holds {show(words[0])} beside numbers")
        return True

    def _note_levels(self, column: str, reason: str) -> None:
        self.notes.append(
            f"{show(column)} is not read as a number, because {reason}. To change that, list it "
            f"under {mention('schema.numeric')}."
        )

    def _numeric(self, column: str) -> NumericFeature | LeftOut:
        values, unreadable = self.table.try_numbers(column)
        if unreadable.any():
            fault = "is not a finite number, unlike other cells of the column"
            raise DataError(
                f"{self.table.describe_cells(column, unreadable, fault)} "
                f"{self.table.advise_on_number(column, int(unreadable.argmax()))} If the column "
                f"holds codes, list it under {mention('schema.categorical')}, or leave it out."
            )
        feature = _numeric(column, values)
        if column not in self.wanted:
            if feature.minimum == feature.maximum and not feature.nullable:
                return LeftOut(name=column, reason="constant")
            if identifiers.is_serial(values[~np.isnan(values)]):
                return LeftOut(name=column, reason=_IDENTIFIER, is_identifier=True)
        if "%" in self.table.text(column, int(np.nanargmax(values))):
            self.notes.append(f"{show(column)} is read as a fraction: a risk gives 25% as 0.25.")
        if column not in self.wanted and identifiers.may_be_postcodes(values[~np.isnan(values)]):
            self.notes.append(
                f"{show(column)} is read as a number, but looks like postcodes. If it is, list it "
                f"under {mention('schema.categorical')}."
            )
        return self._knowing_blanks(feature)

    def _knowing_blanks(self, feature: NumericFeature) -> NumericFeature:
        for other in () if feature.nullable else self.table.known_values(feature.name):
            if other.notation.is_missing_number(as_text(other.frame.to_series())).any():
                self.notes.append(
                    f"{show(feature.name)} is blank in some rows of {other.name}, but for no "
                    f"claim. A blank is priced as the median, {show(feature.median)}."
                )
                return feature.model_copy(update={"nullable": True})
        return feature

    def _categorical(self, column: str) -> CategoricalFeature | LeftOut:
        if (distinct := self.table.frame[column].n_unique()) > MAX_DISTINCT_LEVELS:
            if column not in self.wanted:
                return LeftOut(name=column, reason=f"{_IDENTIFIER} or free text")
            raise TooLargeError(
                f"{self.table.name}: column {show(column)} has {distinct:,} levels, and the limit "
                f"is {MAX_DISTINCT_LEVELS:,}. Group them, or leave the column out."
            )
        levels = count_levels(self.table, column, column in self.config.case_sensitive)
        counts, fewest = levels.counts.values(), self.config.min_level_count
        if not counts:
            return self._unusable(column, "empty")
        if column not in self.wanted and len(counts) == 1 and not levels.missing:
            return LeftOut(name=column, reason="constant")
        # However few rows each postcode has, it can lean on its district.
        is_postcode = identifiers.is_named_as_postcode(column) and len(counts) > FEW_LEVELS
        if column not in self.wanted and not (is_postcode and self.credibility):
            common_rows = sum(count for count in counts if count >= fewest)
            is_distinct = identifiers.is_mostly_distinct(len(counts), sum(counts))
            if is_distinct and not is_postcode:
                return LeftOut(name=column, reason=f"{_IDENTIFIER} or free text")
            if is_distinct or not common_rows:
                few = "hardly any level" if common_rows else "no level"
                return LeftOut(name=column, reason=f"{few} has {fewest} rows")
        for other in self.table.known_values(column):
            levels = self._knowing(levels, other)
        limits = fewest, self.config.max_levels
        if self.credibility and not self.config.always_pool and len(levels.counts) > FEW_LEVELS:
            limits = 0, len(levels.counts)
        feature = levels.to_feature(*limits, credibility=self.credibility)
        self.notes.extend(levels.notes)
        if len(feature.labels) == 1:
            self.notes.append(
                f"{show(column)} has no effect on the price: it has no two levels of {fewest} rows."
            )
        return feature

    def _knowing(self, levels: LevelCounts, other: Table) -> LevelCounts:
        known = levels.knowing(count_levels(other, other.columns[0], levels.case_sensitive))
        if len(known.counts) > MAX_DISTINCT_LEVELS:
            raise TooLargeError(
                f"With those of {other.name}, {show(levels.name)} has {len(known.counts):,} "
                f"levels, and the limit is {MAX_DISTINCT_LEVELS:,}. Group them."
            )
        new = len(known.counts) - len(levels.counts)
        found = [f"{new:,} {'level' if new == 1 else 'levels'}"] * bool(new)
        found += ["a blank"] * (known.has_blanks_elsewhere and not levels.missing)
        if found:
            self.notes.append(
                f"{show(levels.name)}: known from {other.name}, and priced with no claims of "
                f"their own: {', and '.join(found)}."
            )
        return known

    def _unusable(self, column: str, reason: str) -> LeftOut:
        if column in self.wanted:
            raise DataError(
                f"{self.table.name}: column {show(column)} cannot be a rating factor, because "
                f"it is {reason}."
            )
        return LeftOut(name=column, reason=reason)
