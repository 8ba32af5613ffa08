"""Write quotes as JSON, in the shapes of `quote_responses.py`."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any, NamedTuple

import numpy as np
import orjson
from pydantic import BaseModel

from app.api.limits import MAX_SUMMARIES
from app.api.schemas.quote_responses import Explanation, IlfTable, ModelVersion, Simulation
from app.serving.snapshot import ServedVersion
from tailquote.quoting.explain.explanation import Explained
from tailquote.quoting.figures import Column, Figures
from tailquote.quoting.measures import LAYERS, MEAN
from tailquote.quoting.parameters import described
from tailquote.quoting.pricing import Quotes
from tailquote.quoting.quote_uncertainty import Uncertainties
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.simulation import Draws
from tailquote.quoting.uncertainty import CandidateCost, candidate_costs
from tailquote.quoting.warnings import QuoteWarning

Json = dict[str, Any]
Slot = tuple[Json, str]
"""A place in a reply, which each risk's figure fills in turn."""
_ALWAYS_LISTED = dict.fromkeys(("quantiles", "tvar", "cdf", "layers", "warnings"), ())


class Answer(NamedTuple):
    """All that a reply is written from."""

    served: ServedVersion
    asked: RequestedFigures
    quotes: Quotes
    frequency: ServedVersion | None = None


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


def write_quote(answer: Answer) -> bytes:
    (quote,) = _risk_quotes(answer)  # Closing a generator early is slower than finishing it.
    return _dumps(_labels(answer) | quote)


def write_batch(answer: Answer) -> bytes:
    # Written risk by risk: one call for them all would hold the GIL while single quotes wait.
    results = [orjson.Fragment(_dumps(each)) for each in _risk_quotes(answer)]
    return _dumps({**_labels(answer), "results": results})


def write_ilf_table(answer: Answer) -> bytes:
    quote = _labels(answer) | next(_risk_quotes(answer)) | {"basic_limit": answer.asked.basic_limit}
    return _dumps({name: quote[name] for name in IlfTable.__annotations__})


def _risk_quotes(answer: Answer) -> Iterator[Json]:
    """One dictionary, filled with each risk's figures in turn."""
    asked, quotes, predictor = answer.asked, answer.quotes, answer.served.predictor
    quote: Json = {"mean": None, "given_above": quotes.given_above, **_ALWAYS_LISTED}
    for measure, points in asked.points.items():
        name = measure.point_name
        quote[measure.name] = [{name: x} if name else vars(x).copy() for x in points]
    slots = [(_place(quote, each), each.figure.name) for each in quotes.figures.columns]
    table = quotes.figures.table
    if annual := quotes.annual:
        year = quote["annual"] = {"layers": [vars(each).copy() for each in asked.layers]}
        slots += [(year, "exposure"), (year, "expected_claims")]
        slots += [(_place(year, each), each.figure.name) for each in annual.figures.columns]
        table = np.column_stack([table, annual.exposures, annual.claims, annual.figures.table])
    if doubt := quotes.uncertainty:
        quote["uncertainty"] = _uncertainty(answer, doubt)
        for prefix, ends in (("", doubt.ranges), ("annual_", doubt.annual)):
            if ends and not doubt.warning:
                slots += _range_slots(quote["uncertainty"], ends, prefix)
                table = np.hstack([table, *ends.table])
    if asked.parameters:
        summary = asked.summary and len(table) <= MAX_SUMMARIES
        parameters = described(predictor, quotes.parameters, summary=summary)
    warned: tuple[QuoteWarning, ...] = ()
    for row in range(len(table)):
        for (holder, field), figure in zip(slots, table[row].tolist(), strict=True):
            holder[field] = figure
        # Most risks have the same warnings as the one before, which are then written only once.
        if (own := quotes.warnings.get(row, ())) != warned:
            warned, quote["warnings"] = own, orjson.Fragment(_dumps(own))
        if asked.parameters:
            quote["parameters"] = next(parameters)
        if doubt and asked.candidates:
            by_layer = zip(quote["uncertainty"]["layers"], doubt.candidates[:, row].T, strict=True)
            for layer, costs in by_layer:
                layer["candidates"] = (
                    [] if doubt.warning else candidate_costs(predictor.manifest, costs.tolist())
                )
        yield quote


def _uncertainty(answer: Answer, doubt: Uncertainties) -> Json:
    """The part of a quote's `uncertainty` that is the same for every risk."""
    manifest, counter = answer.served.predictor.manifest, answer.frequency
    layers = [{"evidence": each} if each else {} for each in doubt.evidence]
    sources = {
        "refits": len(manifest.replicate_families),
        "method": manifest.range_method,
        "draws": manifest.posterior_draws,
        "frequency_method": counter and counter.predictor.manifest.range_method,
    }
    known = {} if doubt.warning else {name: value for name, value in sources.items() if value}
    return {"refits": 0, "quantiles": [], "tvar": [], "layers": layers, **known}


def _range_slots(into: Json, figures: Figures, prefix: str) -> list[Slot]:
    """The slots for the low end of each column's range, and then those for the high ends."""
    ranges: list[Json] = [{} for _ in figures.columns]
    for column, own in zip(figures.columns, ranges, strict=True):
        if column.measure in (MEAN, LAYERS):
            _place(into, column)[prefix + column.figure.name] = own
        else:
            into.setdefault(column.measure.name, []).append(own)
    return [(own, end) for end in ("low", "high") for own in ranges]


def _place(reply: Json, column: Column) -> Json:
    return reply if column.measure is MEAN else reply[column.measure.name][column.position]


def _labels(answer: Answer) -> Json:
    counting = {"frequency_model": _label(answer.frequency)} if answer.frequency else {}
    return {"model": _label(answer.served), **counting}


def _label(served: ServedVersion) -> ModelVersion:
    label: ModelVersion = {"name": served.record.name, "version": served.record.version}
    if as_at := served.predictor.manifest.as_at:
        label["as_at"] = as_at
    if development := served.predictor.manifest.development:
        label["basis"] = development.basis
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
