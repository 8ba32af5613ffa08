"""Finding which factors have many levels, what they nest in, and where they lie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lossdist.arrays import BoolArray, FloatArray, IntArray
from riskdata.inference.identifiers import words
from riskdata.schema import FEW_LEVELS, CategoricalFeature, Schema
from riskdata.text import fold
from training.predictors.derived.levels import Place
from training.predictors.derived.surface import Bumps

# A parent with fewer levels stays an ordinary factor: they are too few to show their own variance.
_LEAST_GROUPS, _LEAST_PREFIXES = 16, 5
_MOST_ASTRAY, _LEAST_REPEATS = 0.05, 20
_FEW_UNNAMED, _MOST_UNNAMED = 5, 0.3
_MOST_OF_CHILD, _LONGEST_PREFIX = 0.6, 8
_EAST = {"longitude", "long", "lon", "lng", "easting", "x"}
_NORTH = {"latitude", "lat", "northing", "y"}
# Of the variance of a coordinate, the share that may lie within levels.
_MOST_WITHIN = 0.1


@dataclass(frozen=True, eq=False)
class Tier:
    """A grouping of risks by one factor: by its levels, or by how their names start."""

    name: str
    factor: int
    groups: IntArray
    """The group of each of the factor's codes."""

    @property
    def size(self) -> int:
        return int(self.groups.max()) + 1

    def of_rows(self, risks: FloatArray) -> IntArray:
        return self.groups[risks[:, self.factor].astype(np.intp)]


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """A factor with many levels."""

    tiers: tuple[Tier, ...]
    """Its own levels, and then ever coarser groups of them."""
    parents: tuple[IntArray, ...]
    """Where each group lies in the next tier, for each tier but the last."""
    also_within: tuple[str, ...]
    """Factors that it nests in, but which are no tier."""
    place: Place | None

    @property
    def name(self) -> str:
        return self.tiers[0].name

    @property
    def factors(self) -> list[int]:
        """The factors that act only through it."""
        coordinates = self.place.factors.tolist() if self.place else []
        return [*dict.fromkeys(tier.factor for tier in self.tiers), *coordinates]


def find_hierarchies(schema: Schema, risks: FloatArray) -> list[Hierarchy]:
    """A hierarchy for each factor with many levels, unless it is a tier of a finer one."""
    levels = {at: x for at, x in enumerate(schema.features) if x.kind == "categorical"}
    tiers = [Tier(x.name, at, np.arange(len(x.labels))) for at, x in levels.items()]
    tiers.sort(key=lambda tier: -tier.size)
    found, spent = [], set[int]()
    for own in tiers:
        if own.size <= FEW_LEVELS or own.factor in spent:
            continue
        # A blank, or the pool of rare levels, lies in no one parent.
        is_named = risks[:, own.factor] < len(levels[own.factor].levels)
        named = risks if is_named.all() else risks[is_named]
        within = [x for x in tiers if x.size < own.size and _nests(own, x, named)]
        chain = [own]
        for tier in within:
            is_free = tier.size >= _LEAST_GROUPS and tier.factor not in spent
            if is_free and _nests(chain[-1], tier, named) and _is_reached(tier, risks, is_named):
                chain.append(tier)
        for tier in _prefixes(levels[own.factor], own.factor):
            chain = _with_prefix(chain, tier, named)
        parents = tuple(_commonest(a, b, named)[0] for a, b in pairwise(chain))
        others = tuple(tier.name for tier in within if tier not in chain)
        place = _place(schema, own, named, spent)
        found.append(Hierarchy(tuple(chain), parents, others, place))
        spent.update(found[-1].factors)
    return sorted(found, key=lambda each: each.tiers[0].factor)


def _commonest(child: Tier, parent: Tier, risks: FloatArray) -> tuple[IntArray, int, int]:
    """Each group's usual parent; how many rows have another; and how many groups have rows."""
    pairs = child.of_rows(risks) * parent.size + parent.of_rows(risks)
    pairs, counts = np.unique(pairs, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    seen, first = np.unique(pairs[order] // parent.size, return_index=True)
    usual = np.zeros(child.size, np.int64)
    usual[seen] = pairs[order][first] % parent.size
    return usual, len(risks) - int(counts[order][first].sum()), len(seen)


def _nests(child: Tier, parent: Tier, risks: FloatArray) -> bool:
    """Whether `child` nests in `parent`, beyond what groups' first rows and a big parent ensure."""
    _, astray, groups = _commonest(child, parent, risks)
    if not groups:
        return False
    by_chance = (len(risks) - groups) * (1 - np.bincount(parent.of_rows(risks)).max() / len(risks))
    return bool(by_chance >= _LEAST_REPEATS and astray <= _MOST_ASTRAY * by_chance)


def _is_reached(parent: Tier, risks: FloatArray, is_named: BoolArray) -> bool:
    """Whether nearly all of a tier's rows reach it through a child. If not, it must be a factor."""
    groups = parent.of_rows(risks)
    rows, unnamed = np.bincount(groups), np.bincount(groups, ~is_named)
    return not ((unnamed >= _FEW_UNNAMED) & (unnamed > _MOST_UNNAMED * rows)).any()


def _prefixes(feature: CategoricalFeature, factor: int) -> Iterator[Tier]:
    """Groups of levels whose names start alike, as a postcode's do. The coarsest come first."""
    names, unnamed = list(map(fold, feature.levels)), len(feature.labels) - len(feature.levels)
    if all(name.isdecimal() for name in names):
        # A spreadsheet drops a code's leading zeros.
        width = max(map(len, names))
        names = [name.zfill(width) for name in names]
    for length in range(1, _LONGEST_PREFIX + 1):
        starts, groups = np.unique([name[:length] for name in names], return_inverse=True)
        if len(starts) >= _LEAST_PREFIXES:
            name = f"its first {length} characters" if length > 1 else "its first character"
            yield Tier(name, factor, np.append(groups, len(starts) + np.arange(unnamed)))


def _with_prefix(chain: Sequence[Tier], prefix: Tier, risks: FloatArray) -> list[Tier]:
    """The chain, joined by the prefix if that lies between two tiers and is clearly neither."""
    finer = [tier for tier in chain if tier.size >= prefix.size]
    coarser = chain[len(finer) :]
    steps = list(pairwise([*finer[-1:], prefix, *coarser[:1]]))
    if all(
        b.size <= _MOST_OF_CHILD * a.size and (a.factor == b.factor or _nests(a, b, risks))
        for a, b in steps
    ):
        return [*finer, prefix, *coarser]
    return list(chain)


def _place(schema: Schema, own: Tier, risks: FloatArray, spent: set[int]) -> Place | None:
    """Two numbers that are named as coordinates, and that the level all but fixes."""

    def axis(names: set[str]) -> int | None:
        for at, feature in enumerate(schema.features):
            is_named = names & {*words(feature.name).split()}
            if is_named and feature.kind == "numeric" and at not in spent:
                seen = risks[~np.isnan(risks[:, at])]
                if feature.role == "factor" and _fixes(own.of_rows(seen), seen[:, at]):
                    return at
        return None

    east, north = axis(_EAST), axis(_NORTH)
    if east is None or north is None or east == north:
        return None
    places = risks[np.unique(risks[:, own.factor], return_index=True)[1]][:, [east, north]]
    places = places[~np.isnan(places).any(axis=1)]
    if not Bumps.suit(places):
        return None
    nullable = schema.features[east].nullable or schema.features[north].nullable
    return Place(Bumps(places), [east, north], nullable=nullable)


def _fixes(groups: IntArray, values: FloatArray) -> bool:
    rows = np.bincount(groups)
    if (repeats := len(values) - np.count_nonzero(rows)) < _LEAST_REPEATS:
        return False
    means = np.bincount(groups, values) / np.maximum(rows, 1)
    return bool(np.square(values - means[groups]).sum() / repeats < _MOST_WITHIN * values.var())
