"""Price encoded risks with one version of a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray
from model_registry.manifest import Manifest
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.errors import PricingError
from tailquote.quoting.figures import Figures, measure
from tailquote.quoting.prediction import Prediction, predict
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.uncertainty import beyond_data, partly_beyond_data
from tailquote.quoting.warnings import QuoteWarning

_INFINITE_MEAN = QuoteWarning(
    "infinite_mean",
    "This risk's tail is so heavy that its mean is infinite, and so are its TVaR and the cost of "
    "unlimited cover. No number is given for them. Quantiles and limited layers still hold.",
)
_ABOVE_POLICY_LIMIT = QuoteWarning(
    "above_policy_limits", "A layer attaches at or above the policy limit, so it costs nothing."
)
_INFINITE_VARIANCE = QuoteWarning(
    "infinite_variance",
    "This risk's tail is so heavy that a layer's standard deviation is infinite, or too large to "
    "write. No number is given for it. A lower limit makes it finite.",
)


@dataclass(frozen=True, eq=False)
class Quotes:
    figures: Figures
    """None is NaN. One is infinite only where the risk has a warning that says why."""
    parameters: FloatArray
    given_above: float | None
    warnings: Mapping[int, tuple[QuoteWarning, ...]]
    """By the risk's position. A risk with no warning is left out."""


def price(predictor: Predictor, risks: Encoded, asked: RequestedFigures) -> Quotes:
    return price_predicted(predictor, predict(predictor, risks, asked), asked)


def price_predicted(predictor: Predictor, predicted: Prediction, asked: RequestedFigures) -> Quotes:
    figures, warnings = measure(predicted.claims, asked), predicted.warnings
    terms, beyond = asked.terms, extrapolation(predictor.manifest, asked)
    remote = [(position, beyond) for position in range(len(figures.mean))] if beyond else []
    if terms and any(layer.attachment >= terms.highest_attachment for layer in asked.layers):
        remote += [(position, _ABOVE_POLICY_LIMIT) for position in range(len(figures.mean))]
    for position, warning in remote + _explain_infinities(figures):
        # What is said of this risk takes the place of what training said under the same code.
        others = [each for each in warnings.get(position, ()) if each.code != warning.code]
        warnings[position] = (*others, warning)
    return Quotes(figures, predicted.parameters, predicted.given_above, warnings)


def extrapolation(manifest: Manifest, asked: RequestedFigures) -> QuoteWarning | None:
    """A warning if a layer or a limit lies wholly, or mostly, above the training claims."""
    covers = [(layer.attachment, layer.limit) for layer in asked.layers]
    covers += [(0.0, limit) for limit in asked.limits]
    if terms := asked.terms:
        paid = [
            (0.0, math.inf),
            *(cover for cover in covers if cover[0] < terms.highest_attachment),
        ]
        starts, widths = terms.ground_up(*np.transpose(paid))
        covers = list(zip(starts.tolist(), widths.tolist(), strict=True))
    if beyond := beyond_data(manifest, [start for start, _ in covers]):
        return beyond
    for start, width in covers:
        # Above a curve's end cover is free, so any of it there is worth a warning.
        reach = start + width if manifest.curve else start + width / 2
        if manifest.known_up_to < reach and (manifest.curve or reach < math.inf):
            return partly_beyond_data(manifest)
    return None


def _explain_infinities(figures: Figures) -> list[tuple[int, QuoteWarning]]:
    """A warning for each infinite moment. Any other figure that is not finite is an error."""
    if np.count_nonzero(np.isfinite(figures.table)) == figures.table.size:  # Quicker than all().
        return []
    layers = figures.layers
    bounded = (
        figures.quantiles,
        figures.cdf,
        layers.attachment_probability,
        layers.exhaustion_probability,
    )
    first_moments = (
        figures.mean[:, None],
        figures.tvar,
        layers.expected_loss,
        figures.limited_expected_values,
        figures.increased_limit_factors,
    )
    infinite_mean = np.isposinf(figures.mean)
    if (
        not (figures.table > -np.inf).all()  # False for NaN too.
        or np.isinf(np.hstack(bounded)).any()
        or np.isinf(np.hstack(first_moments)[~infinite_mean]).any()
    ):
        raise PricingError("The model could not compute one of the figures asked for.")
    infinite_variance = np.isinf(layers.std_dev).any(axis=1)
    return [
        (position, warning)
        for warning, at in (
            (_INFINITE_MEAN, infinite_mean),
            (_INFINITE_VARIANCE, infinite_variance),
        )
        for position in np.flatnonzero(at).tolist()
    ]
