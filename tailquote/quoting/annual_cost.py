"""A risk's cost for a year: its expected number of claims times its cost per claim."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.measures import mean
from lossdist.policy import PolicyTerms
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.figures import Figures
from tailquote.quoting.prediction import Prediction, predict
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.uncertainty import uncounted_claims
from tailquote.quoting.warnings import QuoteWarning, training_warnings


@dataclass(frozen=True, eq=False)
class Counted:
    """The risks as a frequency model has them, with their exposures."""

    predictor: Predictor
    risks: Encoded
    exposures: FloatArray

    def rows(self, start: int, stop: int) -> "Counted":
        return Counted(self.predictor, self.risks.rows(start, stop), self.exposures[start:stop])


@dataclass(frozen=True, eq=False)
class AnnualCosts:
    exposures: FloatArray
    claims: FloatArray
    """Each risk's expected claims, with those that end in no payment."""
    figures: Figures


def annual_costs(
    figures: Figures,
    sized: Prediction,
    asked: RequestedFigures,
    severity: Predictor,
    counted: Counted,
) -> tuple[AnnualCosts, Mapping[int, tuple[QuoteWarning, ...]]]:
    """The annual costs, and each risk's warnings from the two models together."""
    frequency = counted.predictor
    predicted = predict(frequency, counted.risks, RequestedFigures())
    claims = mean(predicted.claims) * counted.exposures
    apart = {*training_warnings(severity), *training_warnings(frequency)}
    together = training_warnings(severity, frequency)
    uncounted = _uncounted(asked, sized.given_above)

    @cache
    def merged(both: tuple[QuoteWarning, ...]) -> tuple[QuoteWarning, ...]:
        own = [each for each in dict.fromkeys(both) if each not in apart]
        given = {each.code for each in own}
        return (*own, *uncounted, *(each for each in together if each.code not in given))

    rows = (sized.warnings.get(x, ()) + predicted.warnings.get(x, ()) for x in range(len(claims)))
    warnings = {row: own for row, own in enumerate(map(merged, rows)) if own}
    return AnnualCosts(counted.exposures, claims, figures.for_a_year(claims)), warnings


def _uncounted(asked: RequestedFigures, threshold: float | None) -> list[QuoteWarning]:
    starts, _ = (asked.terms or PolicyTerms()).ground_up(
        [layer.attachment for layer in asked.layers] or [0.0], np.inf
    )
    warning = uncounted_claims(threshold, float(starts.min()))
    return [warning] if warning else []
