"""Price a tower again under each bootstrap refit."""

from collections.abc import Sequence

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.threads import map_on_cores
from lossdist.treaty.pricing import PricedLayer, price_roughly
from model_registry.predictor import Predictor
from tailquote.treaties.distinct_risks import DistinctRisks, expected_claims


def refitted_prices(
    risks: DistinctRisks,
    priced: Sequence[PricedLayer],
    severity: Predictor,
    frequency: Predictor | None,
    overdispersion: float,
) -> FloatArray:
    """By layer and refit: the expected loss and the pure premium, for the whole layer.

    Each layer keeps half its model points. Refits of the frequency model take turns beside those
    of the severity model, and rescale each point's weight as they rescale its own expected claims.
    """
    counts = risks.pooled(expected_claims(risks.portfolio, frequency))
    counters = frequency.replicates if frequency else ()
    prices = np.empty((len(priced), len(severity.replicates), 2))

    def fill(number: int) -> None:
        recounted = counts
        if counters:
            recounted = risks.pooled(
                expected_claims(risks.portfolio, counters[number % len(counters)])
            )
        modelled = risks.modelled(severity.replicates[number], recounted)
        for at, (layer, own) in enumerate(zip(risks.tower.layers, priced, strict=True)):
            half = own.model_points.halves[0]
            points = own.model_points.risks[half > 0]
            weights = half[half > 0] * recounted[points] / counts[points]
            prices[at, number] = price_roughly(
                modelled.payments(points), weights, layer, overdispersion, own.grid_points
            )

    map_on_cores(fill, range(len(severity.replicates)))
    return prices
