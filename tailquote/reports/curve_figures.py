"""What a report shows of a stated curve, which has no claims to be compared with."""

import math
from dataclasses import dataclass

import numpy as np

from lossdist.measures import limited_expected_value, mean
from model_registry.bundle import Bundle
from model_registry.predictor import Predictor

_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999, 0.9999)
_SHARES_OF_SUM_INSURED = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.8, 1)


@dataclass(frozen=True)
class CurvePoint:
    amount: float
    chance_above: float
    limited_mean: float


@dataclass(frozen=True)
class CurveFigures:
    mean: float | None
    """The mean claim, or None if it is infinite."""
    sum_insured: float | None
    points: list[CurvePoint]


def curve_figures(bundle: Bundle) -> CurveFigures:
    predictor, schema = Predictor(bundle), bundle.manifest.feature_schema
    risk = schema.example_risk()
    claims = predictor.distribution(predictor.encoder.encode_risks([risk]).matrix)
    insured = float(risk[schema.sum_insured]) if schema.sum_insured else None
    if insured:
        amounts = insured * np.array(_SHARES_OF_SUM_INSURED)
    else:
        amounts = np.unique(claims.quantile(_LEVELS))
        amounts = amounts[(amounts > 0) & (amounts < 1e100)]
    columns = amounts, claims.survival(amounts)[0], limited_expected_value(claims, amounts)[0]
    expected = float(mean(claims)[0])
    points = [CurvePoint(*row) for row in np.transpose(columns).tolist()]
    return CurveFigures(expected if expected < math.inf else None, insured, points)
