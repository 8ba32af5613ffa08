"""Price a quote. The routes, the commands and Python all come here."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.cancellation import checkpoint
from model_registry.manifest import Manifest
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.annual_cost import AnnualCosts, Counted, annual_costs
from tailquote.quoting.errors import PricingError
from tailquote.quoting.figures import Figures, measure
from tailquote.quoting.measures import LIMITS, MEAN
from tailquote.quoting.prediction import Prediction, predict
from tailquote.quoting.quote_uncertainty import Uncertainties, uncertainties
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


class Quotes(NamedTuple):
    figures: Figures
    """The figures. None is NaN, and one is infinite only where a warning says why."""
    parameters: FloatArray
    given_above: float | None
    warnings: Mapping[int, tuple[QuoteWarning, ...]]
    """The warnings by the risk's position. A risk with no warning is left out."""
    annual: AnnualCosts | None = None
    uncertainty: Uncertainties | None = None


def price(
    predictor: Predictor,
    risks: Encoded,
    asked: RequestedFigures,
    counted: Counted | None = None,
    predicted: Prediction | None = None,
) -> Quotes:
    """All that was asked of the risks, with their annual costs if they have been `counted`.

    A caller that has already called `predict` on these risks gives what it `predicted`.
    """
    predicted = predicted or predict(predictor, risks, asked)
    checkpoint()
    figures, terms = measure(predicted.claims, asked), asked.terms
    rows, beyond = range(len(risks.matrix)), extrapolation(predictor.manifest, asked)
    remote = [(row, beyond) for row in rows] if beyond else []
    if terms and any(layer.attachment >= terms.highest_attachment for layer in asked.layers):
        remote += [(row, _ABOVE_POLICY_LIMIT) for row in rows]
    for row, warning in remote + _explain_infinities(figures):
        # What is said of this risk takes the place of what training said under the same code.
        others = [each for each in predicted.warnings.get(row, ()) if each.code != warning.code]
        predicted.warnings[row] = (*others, warning)
    warnings: Mapping[int, tuple[QuoteWarning, ...]] = predicted.warnings
    annual = uncertainty = None
    if counted:
        annual, warnings = annual_costs(figures, predicted, asked, predictor, counted)
    if asked.ranges:
        uncertainty = uncertainties(figures, asked, predictor, risks.matrix, counted, annual)
        if uncertainty.warning:
            warnings = {row: (*warnings.get(row, ()), uncertainty.warning) for row in rows}
    checkpoint()
    return Quotes(
        figures, predicted.parameters, predicted.given_above, warnings, annual, uncertainty
    )


def extrapolation(manifest: Manifest, asked: RequestedFigures) -> QuoteWarning | None:
    """A warning if a layer or a limit lies wholly, or mostly, above the training claims."""
    covers = [(layer.attachment, layer.limit) for layer in asked.layers]
    covers += [(0.0, limit) for limit in asked.points.get(LIMITS, ())]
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
    moments = np.array([each.figure.moment for each in figures.columns])
    is_infinite = np.isinf(figures.table)
    infinite_mean = np.isposinf(figures.of(MEAN.figures[0])[:, 0])
    if (
        not (figures.table > -np.inf).all()  # False for NaN too.
        or is_infinite[:, moments == 0].any()
        or is_infinite[~infinite_mean][:, moments == 1].any()
    ):
        raise PricingError("The model could not compute one of the figures asked for.")
    infinite_variance = is_infinite[:, moments == 2].any(axis=1)
    return [
        (position, warning)
        for warning, at in (
            (_INFINITE_MEAN, infinite_mean),
            (_INFINITE_VARIANCE, infinite_variance),
        )
        for position in np.flatnonzero(at).tolist()
    ]
