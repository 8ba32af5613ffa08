"""The shapes of quotes, and how figures are laid out in them.

They are typed dictionaries so that one definition is checked by mypy, documented in OpenAPI and
written by orjson, with no validation on the way out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from datetime import date
from typing import Any, NotRequired

import orjson
from pydantic import BaseModel
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12.

from app.api.limits import MAX_SUMMARIES
from app.serving.snapshot import ServedVersion
from lossdist.description import Parameters
from tailquote.quoting.annual_cost import AnnualCost
from tailquote.quoting.explain.explanation import Explained
from tailquote.quoting.parameters import described
from tailquote.quoting.pricing import Quotes
from tailquote.quoting.quote_uncertainty import Uncertainty
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.simulation import Draws
from tailquote.quoting.uncertainty import CandidateCost
from tailquote.quoting.warnings import QuoteWarning


class ModelVersion(TypedDict):
    """The one version that every figure in the reply comes from."""

    name: str
    version: int
    as_at: NotRequired[date]
    """If its claims were indexed, the date whose prices every amount is in."""


class Quantile(TypedDict):
    level: float
    value: float


class Tvar(TypedDict):
    """The tail value at risk. It is null, with a warning, when it is infinite."""

    level: float
    value: float | None


class CdfPoint(TypedDict):
    amount: float
    probability: float


class LayerPrice(TypedDict):
    """What a layer pays on one claim. An infinite moment is null, with a warning."""

    attachment: float
    limit: float | None
    expected_loss: float | None
    std_dev: float | None
    attachment_probability: float
    exhaustion_probability: float


class RiskQuote(TypedDict):
    """One risk's figures. A list that was not asked for is empty.

    When `given_above` is not null, every figure is for the claims that exceed it.
    """

    mean: float | None
    given_above: float | None
    quantiles: list[Quantile]
    tvar: list[Tvar]
    cdf: list[CdfPoint]
    layers: list[LayerPrice]
    parameters: NotRequired[Parameters]
    annual: NotRequired[AnnualCost]
    uncertainty: NotRequired[Uncertainty]
    warnings: list[QuoteWarning]


class Quote(RiskQuote):
    """One risk's figures, and the version that gave them."""

    model: ModelVersion
    frequency_model: NotRequired[ModelVersion]


class BatchQuote(TypedDict):
    """A result for each risk, in the order of the request."""

    model: ModelVersion
    frequency_model: NotRequired[ModelVersion]
    results: list[RiskQuote]


class LimitFactor(TypedDict):
    """E[min(claim, limit)], and its ratio to the same at the basic limit."""

    limit: float | None
    limited_expected_value: float | None
    factor: float | None


class IlfTable(TypedDict):
    """Increased limit factors for one risk."""

    model: ModelVersion
    mean: float | None
    given_above: float | None
    basic_limit: float | None
    limits: list[LimitFactor]
    warnings: list[QuoteWarning]


class Simulation(TypedDict):
    """Independent draws from one risk's distribution."""

    model: ModelVersion
    seed: int
    given_above: float | None
    samples: list[float]
    warnings: list[QuoteWarning]


@dataclass(frozen=True, kw_only=True)
class Explanation(Explained):
    """The contributions, largest first, add up to `value` less `background_value`."""

    model: ModelVersion


def write_explanation(served: ServedVersion, explained: Explained) -> bytes:
    return _dumps(Explanation(model=_label(served), **vars(explained)))


def write_simulation(served: ServedVersion, seed: int, draws: Draws) -> bytes:
    simulation: Simulation = {
        "model": _label(served),
        "seed": seed,
        "given_above": draws.given_above,
        "samples": draws.amounts[0].tolist(),
        "warnings": list(draws.warnings.get(0, ())),
    }
    return _dumps(simulation)


@dataclass(frozen=True, eq=False)
class Answer:
    """All that a reply is written from. The extras have an item for each risk, or none."""

    served: ServedVersion
    asked: RequestedFigures
    quotes: Quotes
    frequency: ServedVersion | None = None
    annual: Sequence[AnnualCost] = ()
    uncertainty: Sequence[Uncertainty] = ()


def write_quote(answer: Answer) -> bytes:
    return _dumps({**_labels(answer), **next(_risk_quotes(answer))})


def write_batch(answer: Answer) -> bytes:
    # Written risk by risk: one call for them all would hold every dictionary in memory at once,
    # and hold the GIL while single quotes wait.
    results = [orjson.Fragment(_dumps(each)) for each in _risk_quotes(answer)]
    return _dumps({**_labels(answer), "results": results})


def write_ilf_table(answer: Answer) -> bytes:
    served, asked, quotes = answer.served, answer.asked, answer.quotes
    figures = quotes.figures
    values, factors = figures.limited_expected_values[0], figures.increased_limit_factors[0]
    table: IlfTable = {
        "model": _label(served),
        "mean": figures.mean.item(0),
        "given_above": quotes.given_above,
        "basic_limit": asked.basic_limit,
        "limits": [
            {"limit": limit, "limited_expected_value": value, "factor": factor}
            for limit, value, factor in zip(
                asked.limits, values.tolist(), factors.tolist(), strict=True
            )
        ],
        "warnings": list(quotes.warnings.get(0, ())),
    }
    return _dumps(table)


def _risk_quotes(answer: Answer) -> Iterator[RiskQuote]:
    served, asked, quotes = answer.served, answer.asked, answer.quotes
    count = len(asked.layers)
    first_layer = 1 + len(asked.quantiles) + len(asked.tvar) + len(asked.cdf)
    warned: tuple[QuoteWarning, ...] = ()
    written: Any = []
    if asked.parameters:
        summary = asked.summary and len(quotes.parameters) <= MAX_SUMMARIES
        parameters = described(served.predictor, quotes.parameters, summary=summary)
    for row in range(len(quotes.figures.table)):
        # Most risks have the same warnings as the one before, which are then written only once.
        if (own := quotes.warnings.get(row, ())) != warned:
            warned, written = own, orjson.Fragment(_dumps(own))
        figures = quotes.figures.table[row].tolist()
        take = iter(figures).__next__
        quote: RiskQuote = {
            "mean": take(),
            "given_above": quotes.given_above,
            "quantiles": [{"level": level, "value": take()} for level in asked.quantiles],
            "tvar": [{"level": level, "value": take()} for level in asked.tvar],
            "cdf": [{"amount": amount, "probability": take()} for amount in asked.cdf],
            "layers": [
                {
                    "attachment": layer.attachment,
                    "limit": layer.limit,
                    "expected_loss": figures[at],
                    "std_dev": figures[at + count],
                    "attachment_probability": figures[at + 2 * count],
                    "exhaustion_probability": figures[at + 3 * count],
                }
                for at, layer in enumerate(asked.layers, first_layer)
            ],
            "warnings": written,
        }
        if asked.parameters:
            quote["parameters"] = next(parameters)
        if answer.annual:
            quote["annual"] = answer.annual[row]
        if answer.uncertainty:
            quote["uncertainty"] = answer.uncertainty[row]
        yield quote


def _labels(answer: Answer) -> dict[str, ModelVersion]:
    counting = {"frequency_model": _label(answer.frequency)} if answer.frequency else {}
    return {"model": _label(answer.served), **counting}


def _label(served: ServedVersion) -> ModelVersion:
    label: ModelVersion = {"name": served.record.name, "version": served.record.version}
    if as_at := served.predictor.manifest.as_at:
        label["as_at"] = as_at
    return label


def _dumps(reply: object) -> bytes:
    # orjson writes infinity as null, which is the contract for an unlimited layer and an infinite
    # moment. It would do the same to NaN, but `price` lets none through.
    return orjson.dumps(
        reply,
        default=_fields_present,
        option=orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_SERIALIZE_NUMPY,
    )


def _fields_present(value: object) -> dict[str, object]:
    if not (is_dataclass(value) or isinstance(value, BaseModel)):
        raise TypeError(f"A reply can't hold a {type(value).__name__}.")
    if isinstance(value, CandidateCost):
        return vars(value)
    return {name: field for name, field in vars(value).items() if field is not None}
