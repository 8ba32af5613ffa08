"""The measures that a quote can give. Each record has its computation, its names and its range.

The request's lists, the flags, the reply, the table's columns and the ranges follow from these.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.measures import Losses
from tailquote.declaring import StrictInput
from tailquote.quoting import notation
from tailquote.quoting.errors import UnanswerableError

Level = Annotated[float, Field(gt=0, lt=1), notation.LEVEL]
Limit = Annotated[Annotated[float, Field(gt=0)] | None, notation.LIMIT]


class LayerTerms(StrictInput):
    """An excess-of-loss layer: `limit` xs `attachment`."""

    attachment: Annotated[float, Field(ge=0), notation.AMOUNT]
    limit: Limit = None
    """The layer's width. Null is unlimited."""


@dataclass(frozen=True, eq=False)
class Figure:
    """One number that a measure gives at each of its points."""

    name: str
    """The figure's field in a reply."""
    column: str
    """The figure's heading in a table, with `{}` for the point."""
    moment: int = 0
    """The moment that it rests on, and is infinite with. With 0 it is always finite."""
    has_range: bool = False
    """Whether it gets a range. Such a figure is an amount, and no more than a claim can pay."""
    annual: "Figure | None" = None
    """The figure that it gives when it is multiplied by a year's claims."""


@dataclass(frozen=True, eq=False)
class Measure:
    """Some figures that are asked for at a list of points: levels, amounts, layers or limits."""

    name: str
    """The list's field in a request and in a reply."""
    about: str
    point: Any
    """The declaration of one point in a request."""
    point_name: str | None
    """The point's field in a reply. None is for a point that has fields of its own."""
    figures: tuple[Figure, ...]
    compute: Callable[[Losses, Sequence[Any], float | None], Iterable[FloatArray]]
    """A function from claims, points and the basic limit to each figure, by risk and point."""
    needs_amounts: bool = False
    """Whether it has no meaning for a count of claims."""

    def heading(self, figure: Figure, point: Any) -> str:
        numbers = [point] if self.point_name else [point.limit, point.attachment] if point else []
        texts = ("unlimited" if x == math.inf else repr(x).removesuffix(".0") for x in numbers)
        return figure.column.format("_xs_".join(texts))


def _layers(claims: Losses, layers: Sequence[Any], _: object) -> Iterable[FloatArray]:
    cost = claims.layers([x.attachment for x in layers], [x.limit for x in layers])
    return vars(cost).values()


def _limits(claims: Losses, limits: Sequence[float], basic: float | None) -> Iterable[FloatArray]:
    if basic and not measures.limited_expected_value(claims, basic).all():
        message = "Nothing is paid up to the basic limit on these terms, so there are no factors."
        raise UnanswerableError("basic_limit", basic, message, "terms under which a claim is paid")
    factors = measures.increased_limit_factor(claims, limits, basic or math.inf)
    return measures.limited_expected_value(claims, limits), factors


_ANNUAL_LOSS = Figure("expected_loss", "annual_expected_loss", has_range=True)
_ANNUAL_LAYER_LOSS = Figure("expected_loss", "layer_{}_annual_expected_loss", has_range=True)
_ANNUAL_LAYER_CLAIMS = Figure("expected_claims", "layer_{}_annual_expected_claims")

MEAN = Measure(
    "mean",
    "It is always given.",
    None,
    None,
    (Figure("mean", "mean", moment=1, has_range=True, annual=_ANNUAL_LOSS),),
    lambda claims, *_: [measures.mean(claims)[:, None]],
)
QUANTILES = Measure(
    "quantiles",
    "Levels for the quantile, each strictly between 0 and 1.",
    Level,
    "level",
    (Figure("value", "quantile_{}", has_range=True),),
    lambda claims, levels, _: [claims.quantile(levels)],
)
TVAR = Measure(
    "tvar",
    "Levels for the tail value at risk, each strictly between 0 and 1.",
    Level,
    "level",
    (Figure("value", "tvar_{}", moment=1, has_range=True),),
    lambda claims, levels, _: [measures.tail_value_at_risk(claims, levels)],
)
CDF = Measure(
    "cdf",
    "Amounts at which to give the probability that a claim is no larger.",
    Annotated[float, notation.NUMBER],
    "amount",
    (Figure("probability", "cdf_{}"),),
    lambda claims, amounts, _: [claims.cdf(amounts)],
)
LAYERS = Measure(
    "layers",
    "Excess-of-loss layers. They apply to what is paid.",
    Annotated[LayerTerms, notation.LAYER],
    None,
    (
        Figure("expected_loss", "layer_{}_expected_loss", 1, True, _ANNUAL_LAYER_LOSS),
        Figure("std_dev", "layer_{}_std_dev", moment=2),
        Figure(
            "attachment_probability",
            "layer_{}_attachment_probability",
            0,
            False,
            _ANNUAL_LAYER_CLAIMS,
        ),
        Figure("exhaustion_probability", "layer_{}_exhaustion_probability"),
    ),
    _layers,
    needs_amounts=True,
)
LIMITS = Measure(
    "limits",
    "Limits at which to give the increased limit factor. They need a basic limit.",
    Limit,
    "limit",
    (
        Figure("limited_expected_value", "limited_expected_value_{}", moment=1),
        Figure("factor", "ilf_{}", moment=1),
    ),
    _limits,
    needs_amounts=True,
)

IN_ONE_PASS = (MEAN, QUANTILES, TVAR, CDF, LAYERS)
"""The measures that `Distribution.summary` gives at once, in the order of its columns."""
MEASURES = (*IN_ONE_PASS, LIMITS)
LISTED = MEASURES[1:]
"""The measures that a caller asks for, by a list of points."""
