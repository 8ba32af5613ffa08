"""What `uncertainty` adds to quotes: ranges, each candidate's cost, and the training claims'."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.errors import DistributionError
from model_registry.manifest import RangeMethod
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.annual_cost import AnnualCost
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.pricing import Quotes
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
    CandidateCost,
    Cover,
    LayerEvidence,
    Range,
    candidate_costs,
    has_evidence,
    layer_evidence,
    no_range,
    no_ranges,
)


@dataclass(frozen=True)
class LayerUncertainty:
    expected_loss: Range | None = None
    evidence: LayerEvidence | None = None
    annual_expected_loss: Range | None = None
    candidates: list[CandidateCost] | None = None
    """If they were asked for. It is empty unless the model is an `auto`."""


@dataclass(frozen=True)
class Uncertainty:
    """Lists follow those of the quote. With no `method` there is evidence, but no range."""

    refits: int
    """The bootstrap refits behind each range."""
    quantiles: list[Range]
    tvar: list[Range]
    layers: list[LayerUncertainty]
    mean: Range | None = None
    method: RangeMethod | None = None
    draws: int | None = None
    """The posterior draws behind each range."""
    annual_expected_loss: Range | None = None
    """It takes the claim count as known, unless there is a `frequency_method`."""
    frequency_method: RangeMethod | None = None


@dataclass(frozen=True, eq=False)
class Counted:
    """The frequency model behind the quotes' annual costs."""

    predictor: Predictor
    risks: Encoded
    costs: Sequence[AnnualCost]


def uncertainties(
    quotes: Quotes,
    asked: RequestedFigures,
    predictor: Predictor,
    risks: Encoded,
    counted: Counted | None = None,
    *,
    with_candidates: bool = False,
) -> tuple[Quotes, list[Uncertainty]]:
    """The quotes, with a warning added if there are no ranges, and each risk's uncertainty."""
    figures, evidence, warning = (
        quotes.figures,
        _evidence(predictor, asked),
        no_ranges(predictor.manifest),
    )
    columns = figures.mean[:, None], figures.quantiles, figures.tvar, figures.layers.expected_loss
    served = np.concatenate(columns, axis=1)
    if predictor.manifest.range_method:
        ranger = _Ranger(predictor, asked, evidence, counted, with_candidates)
        try:
            return quotes, [
                each
                for rows in chunks(len(served), asked)
                for each in ranger.of(risks.matrix[rows], served[rows], rows)
            ]
        except (DistributionError, UnanswerableError) as error:
            warning = no_range(error)
    layers = [
        LayerUncertainty(evidence=x, candidates=[] if with_candidates else None) for x in evidence
    ]
    warnings = {row: (*quotes.warnings.get(row, ()), warning) for row in range(len(served))}
    return replace(quotes, warnings=warnings), [Uncertainty(0, [], [], layers)] * len(served)


def is_quick(predictor: Predictor, asked: RequestedFigures) -> bool:
    """Whether ranges need neither a graph for each refit, nor a pass over the training claims."""
    return not predictor.manifest.replicate_families and all(
        has_evidence(predictor, cover) for cover in _covers(asked)
    )


@dataclass(frozen=True, eq=False)
class _Ranger:
    predictor: Predictor
    asked: RequestedFigures
    evidence: Sequence[LayerEvidence | None]
    counted: Counted | None
    with_candidates: bool

    def of(self, risks: FloatArray, served: FloatArray, rows: slice) -> Iterator[Uncertainty]:
        manifest, asked = self.predictor.manifest, self.asked
        varied = varied_figures(self.predictor, risks, asked)
        most = ceilings(manifest, risks, asked)
        ranges = _ranges(range_ends(served, varied.samples, manifest.range_method, most))
        annual = self._annual(served, varied.samples, rows)
        first_tvar = 1 + len(asked.quantiles)
        first_layer = first_tvar + len(asked.tvar)
        for row, own in enumerate(ranges):
            layers = [
                LayerUncertainty(
                    own[at],
                    evidence,
                    annual[row][at] if annual else None,
                    candidate_costs(manifest, varied.candidates[:, row, at].tolist())
                    if self.with_candidates
                    else None,
                )
                for at, evidence in enumerate(self.evidence, first_layer)
            ]
            yield Uncertainty(
                len(manifest.replicate_families),
                own[1:first_tvar],
                own[first_tvar:first_layer],
                layers,
                own[0],
                manifest.range_method,
                manifest.posterior_draws or None,
                annual[row][0] if annual else None,
                self.counted.predictor.manifest.range_method if self.counted else None,
            )

    def _annual(self, served: FloatArray, samples: FloatArray, rows: slice) -> list[list[Range]]:
        if self.counted is None:
            return []
        frequency, costs = self.counted.predictor, self.counted.costs[rows]
        claims = varied = np.array([each.expected_claims for each in costs])
        if frequency.manifest.range_method:
            rates = varied_rates(frequency, self.counted.risks.matrix[rows])
            exposures = [each.exposure for each in costs]
            varied = rates[taking_turns(frequency.manifest, len(samples))] * exposures
        method = self.predictor.manifest.range_method
        return _ranges(range_ends(served * claims[:, None], samples * varied[..., None], method))


def _ranges(ends: FloatArray) -> list[list[Range]]:
    return [list(map(Range, low, high)) for low, high in zip(*ends.tolist(), strict=True)]


def _evidence(predictor: Predictor, asked: RequestedFigures) -> list[LayerEvidence | None]:
    if asked.terms and asked.terms.alae:  # The training claims have none.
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
