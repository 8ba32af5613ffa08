"""Draw claims for encoded risks from one version of a model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.sampling import Sampler
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.errors import PricingError
from tailquote.quoting.prediction import predict
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.warnings import QuoteWarning


@dataclass(frozen=True, eq=False)
class Draws:
    amounts: FloatArray
    """The draws, with a row for each risk."""
    given_above: float | None
    warnings: Mapping[int, tuple[QuoteWarning, ...]]


def draw(
    predictor: Predictor, risks: Encoded, count: int, sampler: Sampler, basis: RequestedFigures
) -> Draws:
    predicted = predict(predictor, risks, basis)
    amounts = sampler.draw(predicted.claims, count)
    if not np.isfinite(amounts).all():
        raise PricingError("The model could not compute one of the draws.")
    return Draws(amounts, predicted.given_above, predicted.warnings)
