"""A priced treaty as tables, for a terminal or a download."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from tailquote.quoting.uncertainty import Range
from tailquote.treaties.results import TreatyLayerPrice, TreatyModel, TreatyPrice

Cell = str | float | None
WARNINGS_TITLE = "Warnings"
MEDIA_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
}


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: list[str]
    rows: list[list[Cell]]


def sheets(price: TreatyPrice) -> list[Sheet]:
    """The price as tables, leaving out empty ones. The first has a column for each layer."""
    names = [layer_name(layer) for layer in price.layers]
    named = list(zip(names, price.layers, strict=True))
    figures = [list(_figures(layer, price)) for layer in price.layers]
    lines = [[line[0][0], *(value for _, value in line)] for line in zip(*figures, strict=True)]
    shared = ["Expected claims to the layer", "Expected loss"]
    every = [
        Sheet("Layers", ["Figure", *names], [line for line in lines if set(line[1:]) != {None}]),
        Sheet(
            WARNINGS_TITLE,
            ["Code", "Layer", "Message"],
            [
                [each.code, None if each.layer is None else names[each.layer], each.message]
                for each in price.warnings
            ],
        ),
        Sheet(
            "Segments",
            ["Layer", "Segment", "Risks", *shared],
            [
                [
                    name,
                    each.segment,
                    each.risks,
                    each.expected_claims,
                    _or_infinite(each.expected_loss),
                ]
                for name, layer in named
                for each in layer.segments
            ],
        ),
        Sheet(
            "Contributors",
            ["Layer", "Row", "Id", *shared],
            [
                [name, each.row, each.id, each.expected_claims, _or_infinite(each.expected_loss)]
                for name, layer in named
                for each in layer.contributors
            ],
        ),
        Sheet(
            "Candidates",
            ["Layer", "Candidate", "Weight", "Expected loss"],
            [
                [name, each.name, each.weight, _or_infinite(each.expected_loss)]
                for name, layer in named
                for each in layer.candidates
            ],
        ),
        Sheet("Basis", ["Item", "Value"], [list(each) for each in _basis(price)]),
    ]
    return [sheet for sheet in every if sheet.rows]


def layer_name(layer: TreatyLayerPrice) -> str:
    limit = "unlimited" if layer.limit is None else f"{layer.limit:,.15g}"
    return f"{limit} xs {layer.attachment:,.15g}"


def _figures(layer: TreatyLayerPrice, price: TreatyPrice) -> Iterator[tuple[str, Cell]]:
    confidence, end = price.confidence_level, "refit" if price.refits else "end"
    prices, evidence = layer.reinstatements, layer.evidence
    yield "Attachment", layer.attachment
    yield "Limit", layer.limit or "unlimited"
    yield "Aggregate deductible", layer.aggregate_deductible
    yield "Aggregate limit", layer.aggregate_limit or "none"
    paid = " ".join(_percent(each) if each else "free" for each in prices or ()) or "none"
    yield "Reinstatements", "unlimited, free" if prices is None else paid
    yield "Annual cover", layer.annual_cover or "unlimited"
    yield "Share", layer.share
    yield "Expected claims to the layer", layer.expected_claims
    yield "Expected loss", _or_infinite(layer.expected_loss)
    yield from _ends("Expected loss", layer.expected_loss_range, end)
    yield "Pure premium", _or_infinite(layer.pure_premium)
    yield from _ends("Pure premium", layer.pure_premium_range, end)
    yield "Expected reinstatement premium", layer.expected_reinstatement_premium
    yield "Rate on line", layer.rate_on_line
    yield "Standard deviation", _or_infinite(layer.std_dev)
    for name, measures in (("VaR", layer.var), ("TVaR", layer.tvar)):
        for each in measures:
            yield f"{name} {_percent(each.level)}", _or_infinite(each.value)
    yield f"Risk adjustment {_percent(confidence)}", layer.risk_adjustment
    yield "Probability of attaching", layer.attachment_probability
    yield "Probability of exhausting", layer.exhaustion_probability
    yield "Loss before aggregate terms", _or_infinite(layer.loss_before_aggregate_terms)
    yield "Burning cost, at the training book's mix", layer.burning_cost
    yield "Training claims in the layer", evidence.claims if evidence else None
    yield "Of those, capped by a policy limit", evidence.censored_claims if evidence else None
    yield "Training book: burning cost per claim", evidence.burning_cost if evidence else None
    yield (
        "Training book: model cost per claim",
        _or_infinite(evidence.model_cost) if evidence else None,
    )
    yield "Discretisation error, relative", float(f"{layer.discretisation.relative_error:.1e}")


def _basis(price: TreatyPrice) -> Iterator[tuple[str, Cell]]:
    yield "Severity model", _reference(price.severity_model)
    yield "Frequency model", _reference(price.frequency_model)
    yield "Risks", price.risks
    yield "Expected claims", price.expected_claims
    yield "Claims counted are above", price.given_above or "ground-up"
    yield "Inflation factor", price.inflation
    yield "Variance of the count over its mean", price.variance_to_mean
    yield "Bootstrap refits of severity", price.refits
    yield "Bootstrap refits of frequency", price.frequency_refits
    if price.draws or price.frequency_draws:
        yield "Posterior draws of severity", price.draws
        yield "Posterior draws of frequency", price.frequency_draws
    yield "Total expected loss", _or_infinite(price.total_expected_loss)
    yield "Total pure premium", _or_infinite(price.total_pure_premium)
    for note in price.notes:
        yield "Note", note


def _ends(name: str, found: Range | None, end: str) -> Iterator[tuple[str, Cell]]:
    yield f"{name}: low {end}", _or_infinite(found.low) if found else None
    yield f"{name}: high {end}", _or_infinite(found.high) if found else None


def _reference(model: TreatyModel | None) -> str:
    return f"{model.name}@{model.version}" if model else "none"


def _or_infinite(figure: float | None) -> Cell:
    """Write infinity as a word, since a spreadsheet would take an empty cell for zero."""
    return "infinite" if figure is None or math.isinf(figure) else figure


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"
