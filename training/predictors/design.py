"""The design matrix of a linear predictor."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from riskdata.schema import Schema
from tailquote.messages import mention
from training.errors import ConfigError
from training.predictors.columns import Column, Columns, floats, indicators, positions
from training.predictors.derived.features import DerivedFeature, SpentFeature
from training.predictors.formula import Basis, Term

MOST_COLUMNS = 2000


class Design(nn.Module):
    """The columns of `terms`, with no intercept. A main effect omits its most frequent level."""

    def __init__(self, schema: Schema, terms: Sequence[Term], risks: FloatArray) -> None:
        super().__init__()
        self.terms = terms
        index = {feature.name: factor for factor, feature in enumerate(schema.features)}
        bases = list(dict.fromkeys(basis for term in terms for basis in term))
        own = {basis: _plain_columns(schema, index[basis.factor], basis) for basis in bases}
        self.plain = Columns(schema, list(dict.fromkeys(c for cs in own.values() for c in cs)))

        # The pool of columns that terms multiply: the plain ones, each curve's, and lastly ones.
        pool = [column.name for column in self.plain.columns]
        place = {column: at for at, column in enumerate(self.plain.columns)}
        spans = {basis: [place[column] for column in own[basis]] for basis in bases}
        self.curves = nn.ModuleList()
        for basis in (basis for basis in bases if basis.function != "plain"):
            curve = _curve(basis, spans[basis][0], risks[:, index[basis.factor]])
            spans[basis][:1] = range(len(pool), len(pool) + len(curve.names))
            pool += curve.names
            self.curves.append(curve)

        products: list[tuple[int, ...]] = []
        for term in terms:
            choices = [spans[basis] for basis in term]
            if len(term) == 1 and schema.features[index[term[0].factor]].kind == "categorical":
                choices = [choices[0][:-1]]
            if len(products) + math.prod(map(len, choices)) > MOST_COLUMNS:
                raise ConfigError(
                    f"The linear predictor would have over {MOST_COLUMNS:,} columns. Use fewer "
                    f"factors or interactions, or lower {mention('schema.max_levels')}."
                )
            products += product(*choices)
        self.names = [":".join(pool[at] for at in choice) for choice in products]
        self.order = max(map(len, products), default=1)
        padded = [choice + (len(pool),) * (self.order - len(choice)) for choice in products]
        self.picks = positions(list(zip(*padded, strict=True)) or [(0,)])

    def forward(self, risks: Tensor) -> Tensor:
        plain = self.plain(risks)
        pieces = [plain, *(curve(plain) for curve in self.curves)]
        if self.order > 1:
            pieces.append(torch.ones_like(plain[:, :1]))
        pool = torch.cat(pieces, dim=1)
        columns = pool.index_select(1, self.picks[0])
        for depth in range(1, self.order):
            columns = columns * pool.index_select(1, self.picks[depth])
        return columns


def main_effects(schema: Schema, risks: FloatArray, df: int | None) -> tuple[Term, ...]:
    """Each factor alone. With `df`, a number that takes enough values gets a spline.

    A sum insured enters by its logarithm, which holds the damage ratio steady beyond the data.
    Derived factors are left to `fit_linear`.
    """
    bases = []
    for factor, feature in enumerate(schema.features):
        if feature.name == schema.sum_insured:
            bases.append(Basis(feature.name, "log"))
        if feature.kind == "numeric" and feature.role == "offset":
            continue
        if isinstance(feature, SpentFeature | DerivedFeature):
            continue
        curved = df and feature.kind == "numeric" and len(np.unique(risks[:, factor])) > 2 * df
        bases.append(Basis(feature.name, "bs", df) if df and curved else Basis(feature.name))
    return tuple((basis,) for basis in bases)


def _plain_columns(schema: Schema, factor: int, basis: Basis) -> list[Column]:
    flags, feature = indicators(schema, factor), schema.features[factor]
    if feature.kind == "numeric":
        if feature.role == "offset" and basis.function == "plain":
            # The encoder leaves it unclipped, and a line in it would grow without bound.
            return [Column(basis.factor, factor, None, feature.minimum, feature.maximum)]
        return [Column(basis.factor, factor), *flags]
    if basis.function != "plain":
        raise ConfigError(
            f"{basis.function}() needs a number, and {basis.factor!r} is categorical."
        )
    # The base level comes last, so that it is the one dropped when an interaction is aliased.
    return flags[1:] + flags[:1]


def _curve(basis: Basis, source: int, values: FloatArray) -> "_Logarithm | _Spline":
    seen = values[~np.isnan(values)]
    if basis.function == "bs":
        return _Spline(basis, source, seen)
    if seen.min() <= 0:
        raise ConfigError(f"log({basis.factor}) needs positive values, and one is {seen.min():g}.")
    return _Logarithm(basis, source)


class _Logarithm(nn.Module):
    def __init__(self, basis: Basis, source: int) -> None:
        super().__init__()
        self.source, self.names = source, [f"log({basis.factor})"]

    def forward(self, plain: Tensor) -> Tensor:
        return plain[:, self.source : self.source + 1].log()


class _Spline(nn.Module):
    """Cubic B-splines with knots at quantiles, by the Cox-de Boor recursion, less the first."""

    def __init__(self, basis: Basis, source: int, seen: FloatArray) -> None:
        super().__init__()
        edges = np.unique(np.quantile(seen, np.linspace(0, 1, basis.df - 1)))
        if len(edges) < 2:
            raise ConfigError(f"bs({basis.factor}) needs more than one value of the factor.")
        knots = np.pad(edges, 3, mode="edge")
        spans = [knots[degree:] - knots[:-degree] for degree in (1, 2, 3)]
        self.source = source
        self.names = [f"bs({basis.factor})[{k}]" for k in range(1, len(edges) + 2)]
        self.knots = floats(knots)
        self.range = floats([edges[0], np.nextafter(edges[-1], -np.inf)])
        self.inverse_spans = floats(
            [np.pad(1 / np.where(s > 0, s, np.inf), (0, len(knots) - len(s))) for s in spans]
        )

    def forward(self, plain: Tensor) -> Tensor:
        x = plain[:, self.source : self.source + 1].maximum(self.range[0]).minimum(self.range[1])
        past = (x >= self.knots).double()
        basis = past[:, :-1] - past[:, 1:]
        for degree in (1, 2, 3):
            rising = basis * ((x - self.knots) * self.inverse_spans[degree - 1])[:, :-degree]
            basis = rising[:, :-1] + (basis - rising)[:, 1:]
        return basis[:, 1:]
