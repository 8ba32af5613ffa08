"""Groups of terms for an additive predictor: lines, curves, levels and pairs of factors.

Each group is kept, shrunk or dropped as a whole, so its columns share one scale.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from riskdata.schema import NumericFeature, Schema
from training.predictors.columns import Column, Columns, floats, indicators, picked, positions
from training.predictors.derived.features import DerivedFeature, is_offset_of_scale

_KNOTS, _CURVE_COLUMNS = 12, 7
_SKEWED = 1.0
_ENOUGH_ROWS, _FEW_VALUES = 50_000, 256


class Form(Enum):
    LINE = auto()
    TREND = auto()
    """The line of a date, in years."""
    CURVE = auto()
    LEVELS = auto()
    PAIR = auto()
    DERIVED = auto()
    """The line of a derived factor, which has no curve and joins no pair."""
    GIVEN = auto()
    """The line of a derived factor, as `DERIVED` is, but with no slope to fit."""
    SCALE = auto()
    """The log of a risk's scale, as an earlier fit found it."""


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    form: Form
    factors: tuple[int, ...]
    basis: FloatArray
    """The matrix that the design's first `len(basis)` columns multiply to give the group's."""

    @property
    def width(self) -> int:
        return int(self.basis.shape[1])

    def values(self, design: FloatArray) -> FloatArray:
        used = np.flatnonzero(self.basis.any(axis=1))
        return design[:, used] @ self.basis[used]


class GroupedDesign(nn.Module):
    """Centred columns from which every group is made. Only a line goes on beyond the data."""

    def __init__(self, schema: Schema, risks: FloatArray) -> None:
        super().__init__()
        risks = _with_every_value(risks)
        numbers = [
            (at, feature)
            for at, feature in enumerate(schema.features)
            if feature.kind == "numeric" and feature.maximum > feature.minimum
        ]
        flags = [each for at in range(len(schema.features)) for each in indicators(schema, at)]
        self.plain = Columns(schema, [*(Column(f.name, at) for at, f in numbers), *flags])
        plain = self.plain(torch.from_numpy(risks)).numpy()
        shifts = [_log_shift(plain[:, k], feature) for k, (_, feature) in enumerate(numbers)]
        self.logged = positions([k for k, shift in enumerate(shifts) if shift is not None])
        self.shifts = floats([shift for shift in shifts if shift is not None])

        # Each number is a line, and a ramp between each two of its knots.
        pool, logs = self._pool(torch.from_numpy(plain)).numpy(), iter(range(len(self.logged)))
        sources = [k if s is None else plain.shape[1] + next(logs) for k, s in enumerate(shifts)]
        knots = [
            np.empty(0) if isinstance(feature, DerivedFeature) else _knots(pool[:, source])
            for source, (_, feature) in zip(sources, numbers, strict=True)
        ]
        offsets = zip(sources, numbers, strict=True)
        self._offsets = [source for source, (_, feature) in offsets if is_offset_of_scale(feature)]
        ramps = [(s, a, b) for s, own in zip(sources, knots, strict=True) for a, b in _spans(own)]
        self.has_ramps = bool(ramps)
        self.ramp_sources = positions([source for source, _, _ in ramps])
        self.ramp_ends = floats([[a for _, a, _ in ramps], [b for _, _, b in ramps]])
        self.has_pairs, self.left, self.right = False, floats([[]]), floats([[]])
        self.centre = floats(0.0)
        self.centre = floats(self(torch.from_numpy(risks)).mean(0).numpy())

        columns, first_ramp = self.values(risks), pool.shape[1]
        self.groups: list[Group] = []
        for (at, feature), source, shift, own in zip(numbers, sources, shifts, knots, strict=True):
            name = feature.name if shift is None else f"log({feature.name})"
            self._add_line(name, at, feature, columns, source)
            places = np.arange(first_ramp, first_ramp + len(_spans(own)))
            self._add_curve(f"a curve in {feature.name}", at, columns, places, own)
            first_ramp += len(places)
        for at, factor in enumerate(schema.features):
            places = len(numbers) + np.flatnonzero([flag.factor == at for flag in flags])
            if len(places := places[np.ptp(columns[:, places], axis=0) > 0]):
                name = factor.name if factor.kind == "categorical" else f"missing {factor.name}"
                basis = _picking(places, columns.shape[1])
                # Two levels are one contrast.
                basis = (basis[:, :1] - basis[:, 1:]) / 2**0.5 if len(places) == 2 else basis
                self.groups.append(Group(name, Form.LEVELS, (at,), basis))

    @property
    def width(self) -> int:
        return len(self.centre) + self.left.shape[1]

    @property
    def given_slopes(self) -> FloatArray:
        """The log scale's slopes before any fit: 1 for each derived factor that is a part of it."""
        return np.isin(np.arange(self.width), self._offsets).astype(np.float64)

    def forward(self, risks: Tensor) -> Tensor:
        columns = self._pool(self.plain(risks))
        if self.has_ramps:
            ramps = picked(columns, self.ramp_sources)
            ramps = ramps.maximum(self.ramp_ends[0]).minimum(self.ramp_ends[1])
            columns = torch.cat([columns, ramps], dim=1)
        columns = columns - self.centre
        if not self.has_pairs:
            return columns
        return torch.cat([columns, (columns @ self.left) * (columns @ self.right)], dim=1)

    @torch.no_grad()
    def values(self, risks: FloatArray) -> FloatArray:
        columns: Tensor = self(torch.from_numpy(risks))
        return columns.numpy()

    def with_pairs(self, pairs: Sequence[tuple[Group, Group]]) -> "GroupedDesign":
        """This design and its groups, with a further group for the products of each pair."""
        if not pairs:
            return self
        design, width = copy.deepcopy(self), len(self.centre)
        design.groups, design.has_pairs = list(self.groups), True
        design.left = floats(np.hstack([np.repeat(a.basis, b.width, axis=1) for a, b in pairs]))
        design.right = floats(np.hstack([np.tile(b.basis, a.width) for a, b in pairs]))
        for first, second in pairs:
            places = width + np.arange(first.width * second.width)
            width += len(places)
            name, factors = f"{first.name} by {second.name}", first.factors + second.factors
            design.groups.append(Group(name, Form.PAIR, factors, _picking(places, width)))
        return design

    def _pool(self, plain: Tensor) -> Tensor:
        if not self.logged.numel():
            return plain
        return torch.cat([plain, (plain.index_select(1, self.logged) + self.shifts).log()], dim=1)

    def _add_line(
        self, name: str, at: int, feature: NumericFeature, columns: FloatArray, source: int
    ) -> None:
        if isinstance(feature, DerivedFeature):
            basis = _picking(np.array([source]), columns.shape[1]) / feature.spread
            form = Form.GIVEN if feature.is_given else Form.DERIVED
            self.groups.append(Group(name, form, (at,), basis))
        elif np.ptp(columns[:, source]) > 0:
            is_date = feature.unit == "date"
            unit = 1.0 if is_date else columns[:, source].std()
            basis = _picking(np.array([source]), columns.shape[1]) / unit
            self.groups.append(Group(name, Form.TREND if is_date else Form.LINE, (at,), basis))

    def _add_curve(
        self, name: str, at: int, columns: FloatArray, places: np.ndarray, knots: FloatArray
    ) -> None:
        """Add a curve whose slope takes a random walk from knot to knot, less the best line."""
        if len(places) < 2:
            return
        ramps = columns[:, places]
        bends = np.tri(len(places), len(places) - 1, -1) * np.sqrt(knots[2:] - knots[:-2])
        line = ramps.sum(axis=1)
        bends = bends - (line @ ramps @ bends) / (line @ line)
        variances, axes = np.linalg.eigh(bends.T @ (ramps.T @ ramps) @ bends / len(ramps))
        kept = bends @ axes[:, ::-1][:, :_CURVE_COLUMNS] / np.sqrt(variances.sum())
        self.groups.append(
            Group(name, Form.CURVE, (at,), _picking(places, columns.shape[1]) @ kept)
        )


def _with_every_value(risks: FloatArray) -> FloatArray:
    """Enough rows to place knots by, with one for each value of a factor that has few."""
    if len(risks) <= _ENOUGH_ROWS:
        return risks
    rows = [np.random.default_rng(0).choice(len(risks), _ENOUGH_ROWS, replace=False)]
    for values in risks.T:
        firsts = np.unique(values, return_index=True)[1]
        rows.append(firsts if len(firsts) <= _FEW_VALUES else firsts[[0, -2, -1]])
    return risks[np.unique(np.concatenate(rows))]


def _log_shift(values: FloatArray, feature: NumericFeature) -> float | None:
    """What to add to a number before its logarithm is taken, or None to take it as it is."""
    if feature.role == "offset":
        return 0.0
    if feature.unit == "date" or isinstance(feature, DerivedFeature) or len(np.unique(values)) < 3:
        return None
    shift = 0.0
    if feature.minimum <= 0:
        gaps = values[values > feature.minimum] - feature.minimum
        shift = float(np.quantile(gaps, 0.1)) - feature.minimum
    return shift if _skew(values) > max(_SKEWED, 2 * abs(_skew(np.log(values + shift)))) else None


def _skew(values: FloatArray) -> float:
    """The skewness, written out since importing `scipy.stats` adds a twentieth to a small fit."""
    centred = values - values.mean()
    return float(np.mean(centred**3) / np.mean(centred**2) ** 1.5)


def _knots(values: FloatArray) -> FloatArray:
    distinct = np.unique(values)
    if len(distinct) <= _KNOTS:
        return distinct
    return np.unique(np.quantile(values, np.linspace(0, 1, _KNOTS + 1), method="nearest"))


def _spans(knots: FloatArray) -> list[tuple[float, float]]:
    return list(zip(knots[:-1].tolist(), knots[1:].tolist(), strict=True)) if len(knots) > 2 else []


def _picking(places: np.ndarray, width: int) -> FloatArray:
    basis = np.zeros((width, len(places)))
    basis[places, np.arange(len(places))] = 1
    return basis
