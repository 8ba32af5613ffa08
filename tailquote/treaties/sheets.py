"""A priced treaty as tables, for a terminal or a download."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from riskdata.reconciliation import Step, reconciled
from tailquote.quoting.uncertainty import Range
from tailquote.treaties.cover import CLAUSES, LayerCover
from tailquote.treaties.results import (
    AnnualTotal,
    Blend,
    Structure,
    TreatyLayerPrice,
    TreatyModel,
    TreatyPrice,
    TreatyWarning,
)

Cell = str | float | None
Figures = Iterator[tuple[str, Cell]]
WARNINGS_TITLE = "Warnings"
MEDIA_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
}


class Percent(float):
    """A fraction that is shown as a percentage."""


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    labels: int = 1
    """How many of the first columns hold words, and not figures."""


def reconciliation_sheet(steps: Sequence[Step], claims: float | None = None) -> Sheet:
    columns = ["Step", "Rows", "Change in rows", "Total", "Change in total"]
    return Sheet("Reconciliation", columns, reconciled(steps, claims))


def sheets(price: TreatyPrice) -> list[Sheet]:
    """The price as tables, leaving out empty ones. The first is the price and its range.

    A CSV file holds them all and is read by label, so no label may stand for two figures.
    """
    names = [layer_name(layer) for layer in price.layers]
    named = list(zip(names, price.layers, strict=True))
    compared = [each.name for each in price.comparison]
    parties = [(name, total) for name, total in price.whole_tower or () if total]
    shared = ["Expected claims to the layer", "Expected loss"]
    every = [
        _side_by_side("Price", names, [_headline(layer) for layer in price.layers]),
        _side_by_side("Comparison", compared, [_structure(each) for each in price.comparison]),
        _side_by_side("Methods", names, [_methods(layer.blend) for layer in price.layers]),
        _side_by_side(
            "Whole tower",
            [name.replace("_", " ").capitalize() for name, _ in parties],
            [_year(total) for _, total in parties],
        ),
        _side_by_side("Layers", names, [_figures(layer, price) for layer in price.layers]),
        warnings_sheet(price.warnings, names),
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
            labels=2,
        ),
        Sheet(
            "Contributors",
            ["Layer", "Row", "Id", *shared],
            [
                [name, each.row, each.id, each.expected_claims, _or_infinite(each.expected_loss)]
                for name, layer in named
                for each in layer.contributors
            ],
            labels=2,
        ),
        Sheet(
            "Candidates",
            ["Layer", "Candidate", "Weight", "Expected loss"],
            [
                [name, each.name, Percent(each.weight), _or_infinite(each.expected_loss)]
                for name, layer in named
                for each in layer.candidates
            ],
            labels=2,
        ),
        Sheet(
            "Bands",
            ["Row", "Sum insured", "Deductible", "Limit", "Premium", "Loss ratio", "Claims"],
            [
                [Percent(value) if name == "loss_ratio" else value for name, value in band]
                for band in price.bands
            ],
        ),
        Sheet("Basis", ["Item", "Value"], [list(each) for each in _basis(price)], labels=2),
    ]
    return [sheet for sheet in every if sheet.rows]


def warnings_sheet(warnings: Iterable[TreatyWarning], names: list[str]) -> Sheet:
    rows: list[list[Cell]] = [
        [each.code, None if each.layer is None else names[each.layer], each.message]
        for each in warnings
    ]
    return Sheet(WARNINGS_TITLE, ["Code", "Layer", "Message"], rows, labels=3)


def layer_name(layer: LayerCover) -> str:
    limit = "unlimited" if layer.limit is None else f"{layer.limit:,.15g}"
    return f"{limit} xs {layer.attachment:,.15g}"


def layer_in_words(layer: LayerCover) -> str:
    """The layer as the command line takes it."""
    clauses = [layer_name(layer)]
    for (name, clause), (_, cell) in zip(CLAUSES.items(), layer_terms(layer), strict=True):
        if getattr(layer, name) != LayerCover.model_fields[name].default:
            as_text = _percent if clause.is_share else "{:,.15g}".format
            clauses.append(f"{clause.word} {as_text(cell) if isinstance(cell, float) else cell}")
    return "; ".join(clauses)


def layer_terms(layer: LayerCover) -> Figures:
    """A row for each of the layer's terms but its attachment and its limit."""
    for name, clause in CLAUSES.items():
        if isinstance(value := getattr(layer, name), list):
            value = " ".join(_percent(each) if each else "free" for each in value) or "none"
        cell = clause.unset if value is None else Percent(value) if clause.is_share else value
        yield name.replace("_", " ").capitalize(), cell


def _side_by_side(title: str, names: list[str], columns: Iterable[Figures]) -> Sheet:
    """A row for each figure that any column has."""
    figures = [dict(column) for column in columns]
    labels = dict.fromkeys(
        label for each in sorted(figures, key=len, reverse=True) for label in each
    )
    rows: list[list[Cell]] = [[label, *(each.get(label) for each in figures)] for label in labels]
    return Sheet(title, ["Figure", *names], [row for row in rows if set(row[1:]) != {None}])


def _headline(layer: TreatyLayerPrice) -> Figures:
    if (technical := layer.technical) is None:
        yield "Pure premium", _or_infinite(layer.pure_premium)
        yield from _ends("Pure premium", layer.pure_premium_range, "end")
        yield "Pure rate on line", _share(layer.rate_on_line)
        yield "Expected loss", _or_infinite(layer.expected_loss)
        return
    yield "Technical premium", technical.premium
    yield from _ends("Technical premium", technical.premium_range, "end")
    yield "Technical rate on line", _share(technical.rate_on_line)
    yield "Rate on subject premium", _share(technical.rate_on_subject_premium)
    yield "Technical reinstatement premium", technical.expected_reinstatement_premium
    yield "Loss cost", technical.expected_loss
    yield "Risk load", technical.risk_load
    yield "Expenses", technical.expenses
    yield "Brokerage", technical.brokerage


def _methods(blend: Blend | None) -> Figures:
    if blend is None:
        return
    for name, loss, weight in (
        ("Model", blend.model_loss, blend.model_weight),
        ("Experience", blend.experience_loss, blend.experience_weight),
        ("Exposure", blend.exposure_loss, blend.exposure_weight),
    ):
        yield f"{name}: expected loss", loss
        yield f"{name}: weight", None if loss is None else Percent(weight)
    yield "Credibility of the experience", _share(blend.credibility)
    yield "Blended expected loss", blend.expected_loss


def _year(total: AnnualTotal) -> Figures:
    yield "Annual mean", _or_infinite(total.mean)
    yield from _measures(total, "Annual ")
    yield "VaR and TVaR are", "sampled" if total.method == "sampled" else "by FFT"
    yield "Their estimated error", Percent(round(total.relative_error, 5))


def _structure(structure: Structure) -> Figures:
    yield "Severity model", _reference(structure.severity_model)
    yield "Frequency model", _reference(structure.frequency_model)
    yield "Quota share", _share(structure.quota_share or None)
    for number, layer in enumerate(structure.layers, 1):
        yield f"Layer {number}", layer
    yield "Total technical premium", structure.technical_premium
    yield "Total pure premium", _or_infinite(structure.pure_premium)
    yield "Total expected loss", _or_infinite(structure.expected_loss)
    if year := structure.whole_tower:
        yield "Net mean", _or_infinite(year.net.mean)
        yield from _measures(year.net, "Net ")


def _measures(year: AnnualTotal | TreatyLayerPrice, prefix: str = "") -> Figures:
    for name, measures in (("VaR", year.var), ("TVaR", year.tvar)):
        for each in measures:
            yield f"{prefix}{name} {_percent(each.level)}", _or_infinite(each.value)


def _figures(layer: TreatyLayerPrice, price: TreatyPrice) -> Figures:
    confidence, end = price.confidence_level, "refit" if price.refits else "end"
    evidence = layer.evidence
    yield "Attachment", layer.attachment
    yield "Limit", layer.limit or "unlimited"
    yield from layer_terms(layer)
    yield "Annual cover", layer.annual_cover or "unlimited"
    yield "Expected claims to the layer", layer.expected_claims
    yield "Expected loss", _or_infinite(layer.expected_loss)
    yield from _ends("Expected loss", layer.expected_loss_range, end)
    yield "Pure premium", _or_infinite(layer.pure_premium)
    yield from _ends("Pure premium", layer.pure_premium_range, end)
    yield "Expected reinstatement premium", layer.expected_reinstatement_premium
    yield "Rate on line", _share(layer.rate_on_line)
    yield "Standard deviation", _or_infinite(layer.std_dev)
    yield from _measures(layer)
    yield f"Risk adjustment {_percent(confidence)}", layer.risk_adjustment
    yield "Probability of attaching", _share(layer.attachment_probability)
    yield "Probability of exhausting", _share(layer.exhaustion_probability)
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


def _basis(price: TreatyPrice) -> Figures:
    yield "Severity model", _reference(price.severity_model)
    yield "Frequency model", _reference(price.frequency_model)
    yield "Risks", price.risks
    yield "Expected claims", price.expected_claims
    yield "Claims counted are above", price.given_above or "ground-up"
    if price.quota_share:
        yield "Inuring quota share", Percent(price.quota_share)
    if price.subject_premium:
        yield "Subject premium", price.subject_premium
    if alae := price.alae:
        treatment = alae.treatment.replace("_", " ")
        yield "ALAE", f"{alae.fixed:,.15g} + {_percent(alae.share)}, {treatment}"
    yield "Inflation factor", price.inflation
    yield "Variance of the count over its mean", price.variance_to_mean
    yield "Bootstrap refits of severity", price.refits
    yield "Bootstrap refits of frequency", price.frequency_refits
    if price.draws or price.frequency_draws:
        yield "Posterior draws of severity", price.draws
        yield "Posterior draws of frequency", price.frequency_draws
    yield "Total expected loss", _or_infinite(price.total_expected_loss)
    yield "Total pure premium", _or_infinite(price.total_pure_premium)
    if price.total_technical_premium is not None:
        yield "Total technical premium", price.total_technical_premium
    for note in price.notes:
        yield "Note", note


def _ends(name: str, found: Range | None, end: str) -> Figures:
    yield f"{name}: low {end}", _or_infinite(found.low) if found else None
    yield f"{name}: high {end}", _or_infinite(found.high) if found else None


def _reference(model: TreatyModel | None) -> str:
    if model is None:
        return "none"
    basis = model.as_at and f"as at {model.as_at}", model.basis and f"{model.basis} claims"
    return ", ".join([f"{model.name}@{model.version}", *(str(x) for x in basis if x)])


def _or_infinite(figure: float | None) -> Cell:
    """Write infinity as a word, since a spreadsheet would take an empty cell for zero."""
    return "infinite" if figure is None or math.isinf(figure) else figure


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _share(fraction: float | None) -> Percent | None:
    return None if fraction is None else Percent(fraction)
