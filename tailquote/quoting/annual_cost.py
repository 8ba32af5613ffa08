"""A risk's cost for a year: its expected number of claims times its cost per claim."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lossdist.measures import mean
from lossdist.policy import PolicyTerms
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.prediction import predict
from tailquote.quoting.pricing import Quotes
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.uncertainty import (
    uncounted_claims,
)
from tailquote.quoting.warnings import QuoteWarning, training_warnings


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


def annual_costs(
    quotes: Quotes,
    asked: RequestedFigures,
    severity: Predictor,
    frequency: Predictor,
    risks: Encoded,
    exposures: Sequence[float],
) -> tuple[Quotes, list[AnnualCost]]:
    """The quotes, with the frequency model's warnings added, and each risk's annual cost."""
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
    apart = {*training_warnings(severity), *training_warnings(frequency)}
    together = training_warnings(severity, frequency)
    uncounted = _uncounted(asked, quotes.given_above)

    @cache
    def merged(both: tuple[QuoteWarning, ...]) -> tuple[QuoteWarning, ...]:
        own = [each for each in dict.fromkeys(both) if each not in apart]
        given = {each.code for each in own}
        return (*own, *uncounted, *(each for each in together if each.code not in given))

    warnings = {
        row: merged(quotes.warnings.get(row, ()) + predicted.warnings.get(row, ()))
        for row in range(len(costs))
    }
    return replace(quotes, warnings=warnings), costs


def _uncounted(asked: RequestedFigures, threshold: float | None) -> list[QuoteWarning]:
    starts, _ = (asked.terms or PolicyTerms()).ground_up(
        [layer.attachment for layer in asked.layers] or [0.0], np.inf
    )
    warning = uncounted_claims(threshold, float(starts.min()))
    return [warning] if warning else []
