"""A portfolio's rating factors as the axes of tables, and some models' price for each row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from riskdata.bands import band_of, band_starts
from riskdata.cells.decimal_years import to_iso, to_year
from riskdata.encoding.factor_coders import LevelCoder
from riskdata.schema import MISSING_LABEL, CategoricalFeature, Feature, Rule, Schema
from riskdata.table import Table
from riskdata.text import fold

# Numbers start in fine bands, which the fit then merges.
_LEAST_BANDS, _MOST_BANDS, _ROWS_IN_A_BAND = 30, 200, 30


@dataclass(frozen=True, eq=False)
class Axis:
    """A factor's levels or bands. Any that is for a missing value comes last."""

    factor: str
    labels: tuple[str, ...]
    codes: IntArray
    """Each row's position among the labels."""
    starts: FloatArray | None = None
    """For a number, where each band starts. The first also takes any lower number."""
    is_date: bool = False
    sign: int = 0
    """1 if its relativities may not fall along the axis, and -1 if they may not rise."""
    fixed: FloatArray | None = None

    @property
    def ordered(self) -> int:
        return len(self.labels) - (self.labels[-1] == MISSING_LABEL)

    def keeping(self, bands: Sequence[int]) -> "Axis":
        """The axis with only these of its bands, each of which takes in those dropped after it."""
        assert self.starts is not None
        values, has_missing = (
            np.append(self.starts, np.nan)[self.codes],
            self.ordered < len(self.labels),
        )
        return self.banded(values, self.starts[bands], has_missing=has_missing)

    def banded(self, values: FloatArray, starts: FloatArray, *, has_missing: bool) -> "Axis":
        ends = [*map(to_iso if self.is_date else "{:.12g}".format, starts[1:])]
        labels = (
            [
                f"under {ends[0]}",
                *map("{} to under {}".format, ends, ends[1:]),
                f"{ends[-1]} or more",
            ]
            if ends
            else ["any"]
        )
        labels += [MISSING_LABEL] * has_missing
        return replace(self, labels=tuple(labels), codes=band_of(values, starts), starts=starts)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """The user's rows, and after them a few made-up ones for each level that they lack."""

    axes: list[Axis]
    risks: list[FloatArray]
    """The rows as each model encodes them."""
    offsets: dict[str, tuple[FloatArray, int]]
    """Each column that multiplies the price as it is, with how many times it does."""


def portfolio_of(
    table: Table, schemas: Sequence[Schema], risks: Sequence[FloatArray], *, is_layer: bool
) -> Portfolio:
    """The portfolio. `risks` are its rows under each schema, and a layer is the first one's."""
    uses: dict[str, list[tuple[int, Feature]]] = {}
    for at, schema in enumerate(schemas):
        for feature in schema.features:
            uses.setdefault(table.resolve(feature.name), []).append((at, feature))
    axes, offsets, lacking = list[Axis](), {}, list[tuple[int, int, dict[int, float]]]()
    for own in uses.values():
        rules = [_rule(schemas[at], feature) for at, feature in own]
        # A layer's cost is not in proportion to a claim's scale.
        is_exact = not (is_layer and own[0][0] == 0)
        if is_exact and all(x and x.kind == "offset" for x in rules):
            offsets[own[0][1].name] = table.numbers(own[0][1].name), len(own)
            continue
        axis = _axis(table, [feature for _, feature in own], rules, is_exact=is_exact)
        for code in np.setdiff1d(np.arange(len(axis.labels)), axis.codes).tolist():
            label = None if axis.labels[code] == MISSING_LABEL else axis.labels[code]
            encoded = {at: _encoded(feature, label) for at, feature in own}
            lacking.append((len(axes), code, encoded))
        axes.append(axis)

    copies = int(np.clip(20_000 // max(len(lacking), 1), 2, 50))
    rows = np.append(
        np.arange(len(table)),
        np.random.default_rng(0).integers(len(table), size=copies * len(lacking)),
    )
    axes, risks = [replace(x, codes=x.codes[rows]) for x in axes], [each[rows] for each in risks]
    for number, (place, code, encoded) in enumerate(lacking):
        made_up = slice(len(table) + copies * number, len(table) + copies * (number + 1))
        axes[place].codes[made_up] = code
        for at, feature in uses[table.resolve(axes[place].factor)]:
            risks[at][made_up, schemas[at].position(feature.name)] = encoded[at]
    return Portfolio(axes, risks, {name: (x[rows], times) for name, (x, times) in offsets.items()})


def _rule(schema: Schema, feature: Feature) -> Rule | None:
    return next((each for each in schema.rules if each.factor == feature.name), None)


def _encoded(feature: Feature, label: str | None) -> float:
    if feature.kind == "numeric":
        return np.nan if label is None else float(label)
    return LevelCoder(feature).encode(label, pool=True)[0]


def _axis(
    table: Table, features: Sequence[Feature], rules: Sequence[Rule | None], *, is_exact: bool
) -> Axis:
    """The factor's axis. It keeps a rule only if every model that uses the factor has it."""
    first, signs = features[0], {(x.sign or int(x.kind == "offset")) if x else 0 for x in rules}
    sign = signs.pop() if len(signs) == 1 and len({x and x.levels for x in rules}) == 1 else 0
    has_missing = all(each.nullable for each in features)
    levelled = [each for each in features if each.kind == "categorical"]
    if not levelled:
        assert first.kind == "numeric"
        values, is_date = table.try_factor(first)[0], first.unit == "date"
        count = int(np.clip(len(values) // _ROWS_IN_A_BAND, _LEAST_BANDS, _MOST_BANDS))
        starts = band_starts(np.append(values, first.median), count)
        if is_date:
            starts = np.unique([to_year(date.fromisoformat(to_iso(each))) for each in starts])
        axis = Axis(first.name, (), np.empty(0, np.int64), is_date=is_date, sign=sign)
        held = np.unique(band_of(values[~np.isnan(values)], starts))
        return axis.banded(values, starts[held if len(held) else [0]], has_missing=has_missing)

    seen, index = _levels_in(table, levelled[0])
    known = set.intersection(*({*x.levels, *x.pooled} for x in levelled))
    known = known if len(levelled) == len(features) else set()
    stated = next((x.levels for x in rules if x and x.levels), ())
    levels = [x for x in stated if x in known or x in seen]
    levels += sorted({*known, *seen} - {*levels, MISSING_LABEL})
    labels = (*levels, *[MISSING_LABEL] * (has_missing or MISSING_LABEL in seen))
    places = {label: at for at, label in enumerate(labels)}
    fixed = None
    if is_exact and all(x and x.relativities and set(labels) <= set(x.levels) for x in rules):
        tables = [dict(zip(x.levels, x.relativities, strict=True)) for x in rules if x]
        fixed = np.prod([[each[label] for label in labels] for each in tables], axis=0)
    codes = np.array([places[each] for each in seen])[index]
    return Axis(
        first.name, labels, codes, sign=sign if set(levels) <= set(stated) else 0, fixed=fixed
    )


def _levels_in(table: Table, feature: CategoricalFeature) -> tuple[list[str], IntArray]:
    """The column's distinct levels as the model spells them, and each row's place among them."""
    coder, (texts, index) = LevelCoder(feature), table.distinct(feature.name)
    blanks = table.notation.missing_levels
    levels = map(coder.respell, texts)
    return [MISSING_LABEL if not coder.knows(x) and fold(x) in blanks else x for x in levels], index
