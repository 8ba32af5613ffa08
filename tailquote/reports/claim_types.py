"""What a report shows of a model's claim types."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from lossdist.description import ClaimSummary, ClaimType
from model_registry.predictor import Predictor
from tailquote.quoting.parameters import summaries, typical_risk

_NINE_IN_TEN = NormalDist().inv_cdf(0.95)


@dataclass(frozen=True)
class TypicalClaims:
    risk: dict[str, object]
    summary: ClaimSummary

    @staticmethod
    def usual_range(of: ClaimType) -> tuple[float, float]:
        """A claim type's 5th and 95th percentiles."""
        factor = math.exp(min(_NINE_IN_TEN * of.spread, 700))
        return of.median / factor, of.median * factor


def typical_claims(predictor: Predictor) -> TypicalClaims:
    (summary,) = summaries(predictor, predictor.parameters(typical_risk(predictor)))
    return TypicalClaims(dict(predictor.manifest.feature_schema.example_risk()), summary)
