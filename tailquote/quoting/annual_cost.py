"""What a quote adds on request: its annual cost, and its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.errors import DistributionError
from lossdist.measures import mean
from lossdist.policy import PolicyTerms
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.errors import PricingError
from tailquote.quoting.figures import Figures, measure
from tailquote.quoting.prediction import QuoteWarning, on_basis, predict
from tailquote.quoting.pricing import Quotes
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.uncertainty import (
    NO_BOOTSTRAP,
    LayerEvidence,
    Range,
    layer_evidence,
    range_of,
    uncounted_claims,
)


@dataclass(frozen=True)
class AnnualLayer:
    attachment: float
    limit: float | None
    expected_claims: float
    """That reach the layer."""
    expected_loss: float | None


@dataclass(frozen=True)
class AnnualCost:
    """For the exposure given. `expected_claims` counts those that end in no payment too."""

    exposure: float
    expected_claims: float
    expected_loss: float | None
    layers: list[AnnualLayer]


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


def annual_costs(
    quotes: Quotes,
    asked: RequestedFigures,
    frequency: Predictor,
    risks: Encoded,
    exposures: Sequence[float],
) -> tuple[Quotes, list[AnnualCost]]:
    """The costs, and the quotes with the warnings that the frequency model adds."""
    predicted, figures = predict(frequency, risks, RequestedFigures()), quotes.figures
    costs, means, paid = [], figures.mean, figures.layers
    for row, (rate, exposure) in enumerate(
        zip(mean(predicted.claims).tolist(), exposures, strict=True)
    ):
        claims, reach, loss = (
            rate * exposure,
            paid.attachment_probability,
            paid.expected_loss,
        )
        layers = [
            AnnualLayer(
                layer.attachment,
                layer.limit,
                claims * reach.item(row, at),
                claims * loss.item(row, at),
            )
            for at, layer in enumerate(asked.layers)
        ]
        costs.append(AnnualCost(exposure, claims, claims * means.item(row), layers))
    shared = _uncounted(asked, quotes.given_above)
    warnings = {
        row: tuple(
            dict.fromkeys(
                (*quotes.warnings.get(row, ()), *predicted.warnings.get(row, ()), *shared)
            )
        )
        for row in range(len(costs))
    }
    return replace(quotes, warnings=warnings), costs


def uncertainties(
    quotes: Quotes, asked: RequestedFigures, predictor: Predictor, risks: Encoded
) -> tuple[Quotes, list[Uncertainty]]:
    """For each risk; and the quotes, with a warning if the version has no refits."""
    try:
        refits = [
            _ranged(
                measure(
                    on_basis(each.distribution(risks.matrix), asked.given_above, asked.terms), asked
                )
            )
            for each in predictor.replicates
        ]
    except DistributionError as error:
        raise PricingError(f"A bootstrap refit gave no valid distribution. {error}") from error
    own = _ranged(quotes.figures)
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


def _ranged(figures: Figures) -> FloatArray:
    return np.hstack(
        [figures.mean[:, None], figures.quantiles, figures.tvar, figures.layers.expected_loss]
    )


def _uncounted(asked: RequestedFigures, threshold: float | None) -> list[QuoteWarning]:
    starts, _ = (asked.terms or PolicyTerms()).ground_up(
        [layer.attachment for layer in asked.layers] or [0.0], np.inf
    )
    warning = uncounted_claims(threshold, float(starts.min()))
    return [warning] if warning else []
