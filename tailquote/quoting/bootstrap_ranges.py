"""How far a quote's figures move across the bootstrap refits of its model."""

from dataclasses import dataclass, replace

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.errors import DistributionError
from lossdist.policy import PolicyTerms
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.errors import PricingError
from tailquote.quoting.figures import Figures, measure
from tailquote.quoting.prediction import on_basis
from tailquote.quoting.pricing import Quotes
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.uncertainty import (
    NO_BOOTSTRAP,
    LayerEvidence,
    Range,
    layer_evidence,
    range_of,
)


@dataclass(frozen=True)
class LayerUncertainty:
    expected_loss: Range | None = None
    evidence: LayerEvidence | None = None


@dataclass(frozen=True)
class Uncertainty:
    """Lists follow those of the quote. With no bootstrap refits there is evidence, but no range."""

    refits: int
    quantiles: list[Range]
    tvar: list[Range]
    layers: list[LayerUncertainty]
    mean: Range | None = None


def uncertainties(
    quotes: Quotes, asked: RequestedFigures, predictor: Predictor, risks: Encoded
) -> tuple[Quotes, list[Uncertainty]]:
    """The quotes, with a warning added if there are no refits, and each risk's ranges."""
    try:
        refits = [
            _figures_with_ranges(
                measure(
                    on_basis(each.distribution(risks.matrix), asked.given_above, asked.terms), asked
                )
            )
            for each in predictor.replicates
        ]
    except DistributionError as error:
        raise PricingError(f"A bootstrap refit gave no valid distribution. {error}") from error
    own = _figures_with_ranges(quotes.figures)
    others = np.reshape(refits, (len(refits), *own.shape))
    if np.isnan(others).any():
        raise PricingError("A bootstrap refit could not compute one of the figures asked for.")
    terms = asked.terms or PolicyTerms()
    inflation, evidence = float(terms.inflation), []
    for layer in asked.layers:
        start, width = (
            inflation * float(x) for x in terms.ground_up(layer.attachment, layer.limit)
        )
        evidence.append(layer_evidence(predictor, start, width, inflation, asked.given_above))
    found, first_tvar = [], 1 + len(asked.quantiles)
    first_layer = first_tvar + len(asked.tvar)
    for row, values in enumerate(own.tolist()):
        ranges = [range_of(value, others[:, row, at]) for at, value in enumerate(values)]
        quantiles, tvar = (
            [each for each in part if each]
            for part in (ranges[1:first_tvar], ranges[first_tvar:first_layer])
        )
        layers = list(map(LayerUncertainty, ranges[first_layer:], evidence))
        found.append(Uncertainty(len(refits), quantiles, tvar, layers, ranges[0]))
    if not refits:
        warnings = {row: (*quotes.warnings.get(row, ()), NO_BOOTSTRAP) for row in range(len(own))}
        quotes = replace(quotes, warnings=warnings)
    return quotes, found


def _figures_with_ranges(figures: Figures) -> FloatArray:
    return np.hstack(
        [figures.mean[:, None], figures.quantiles, figures.tvar, figures.layers.expected_loss]
    )
