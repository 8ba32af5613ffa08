"""What `uncertainty` adds to quotes: ranges, each candidate's cost, and the training claims'."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.errors import DistributionError
from model_registry.predictor import Predictor
from tailquote.quoting.annual_cost import AnnualCosts, Counted
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.figures import Figures
from tailquote.quoting.measures import LAYERS
from tailquote.quoting.ranges import (
    ceilings,
    chunks,
    range_ends,
    taking_turns,
    varied_figures,
    varied_rates,
)
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.uncertainty import (
    Cover,
    LayerEvidence,
    has_evidence,
    layer_evidence,
    no_range,
    no_ranges,
)
from tailquote.quoting.warnings import QuoteWarning


@dataclass(frozen=True, eq=False)
class Uncertainties:
    """The ranges and the evidence for some risks. With a `warning`, each range is NaN."""

    ranges: Figures
    """The figures that have a range, by (end, risk, column). The low end is first."""
    annual: Figures | None
    """The annual figures that have a range, by (end, risk, column)."""
    candidates: FloatArray
    """Each layer's cost under each of `auto`'s candidates: (candidate, risk, layer)."""
    evidence: Sequence[LayerEvidence | None]
    """The training claims' cost to each layer, which is the same for every risk."""
    warning: QuoteWarning | None


def uncertainties(
    figures: Figures,
    asked: RequestedFigures,
    predictor: Predictor,
    risks: FloatArray,
    counted: Counted | None = None,
    annual: AnnualCosts | None = None,
) -> Uncertainties:
    manifest, served = predictor.manifest, figures.where(lambda each: each.has_range)
    yearly = served.for_a_year(annual.claims) if annual else None
    ranges, annual_ranges = _unknown(served), yearly and _unknown(yearly)
    candidates = np.full((len(manifest.alternatives), len(risks), len(asked.layers)), np.nan)
    warning = None if manifest.range_method else no_ranges(manifest)
    try:
        for rows in () if warning else chunks(len(risks), asked):
            varied = varied_figures(predictor, risks[rows], asked)
            most = ceilings(manifest, risks[rows], asked, served.columns)
            method = manifest.range_method
            ranges.table[:, rows] = range_ends(served.table[rows], varied.samples, method, most)
            if asked.candidates:
                candidates[:, rows] = Figures(served.columns, varied.candidates).of(
                    LAYERS.figures[0]
                )
            if counted and annual and yearly and annual_ranges:
                claims = _varied_claims(counted, annual, rows, len(varied.samples))
                samples = Figures(served.columns, varied.samples).for_a_year(claims).table
                annual_ranges.table[:, rows] = range_ends(yearly.table[rows], samples, method)
    except (DistributionError, UnanswerableError) as error:
        warning, ranges, candidates = no_range(error), _unknown(served), candidates * np.nan
        annual_ranges = yearly and _unknown(yearly)
    return Uncertainties(ranges, annual_ranges, candidates, _evidence(predictor, asked), warning)


def is_quick(predictor: Predictor, asked: RequestedFigures) -> bool:
    """Whether ranges need neither a graph for each refit, nor a pass over the training claims."""
    return not predictor.manifest.replicate_families and all(
        has_evidence(predictor, cover) for cover in _covers(asked)
    )


def _unknown(figures: Figures) -> Figures:
    return Figures(figures.columns, np.full((2, *figures.table.shape), np.nan))


def _varied_claims(counted: Counted, annual: AnnualCosts, rows: slice, samples: int) -> FloatArray:
    """The expected claims beside each sample of severity, or as served if they have no range."""
    manifest = counted.predictor.manifest
    if not manifest.range_method:
        return annual.claims[rows]
    rates = varied_rates(counted.predictor, counted.risks.matrix[rows])
    return rates[taking_turns(manifest, samples)] * counted.exposures[rows]


def _evidence(predictor: Predictor, asked: RequestedFigures) -> list[LayerEvidence | None]:
    # The training claims are kept with no ALAE, and with no sums insured.
    if asked.deductible_share or (asked.terms and asked.terms.alae):
        return [None] * len(asked.layers)
    return [layer_evidence(predictor, cover) for cover in _covers(asked)]


def _covers(asked: RequestedFigures) -> Iterator[Cover]:
    terms = asked.terms
    inflation = float(terms.inflation) if terms else 1.0
    for layer in asked.layers:
        start, width = layer.attachment, layer.limit
        if terms:
            start, width = (inflation * float(x) for x in terms.ground_up(start, width))
        yield Cover(start, width, inflation, asked.given_above)
