"""Price a tower again under each bootstrap refit or posterior draw, and each candidate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.cancellation import cancellable
from lossdist.distribution import Distribution
from lossdist.policy import Payments
from lossdist.threads import map_on_cores
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.pricing import PricedLayer, price_roughly
from model_registry.predictor import Predictor
from tailquote.quoting.prediction import conditioned
from tailquote.quoting.ranges import Varied, taking_turns, varied_rates
from tailquote.treaties.distinct_risks import DistinctRisks

_MOST_RECOUNTED_ROWS = 20_000


def varied_prices(
    risks: DistinctRisks,
    counts: FloatArray,
    priced: Sequence[PricedLayer],
    severity: Predictor,
    frequency: Predictor | None,
    overdispersion: float,
) -> list[Varied]:
    """Each layer's expected loss and pure premium by model, before any share.

    Each layer keeps half its model points. The frequency model's refits or draws take turns
    beside the severity model's, and rescale each point's weight as they do its expected claims.
    """
    halves = [each.model_points.halves[0] for each in priced]
    chosen = [each.model_points.risks[half > 0] for each, half in zip(priced, halves, strict=True)]
    every = np.unique(np.concatenate(chosen))
    recounts = np.ones((severity.manifest.range_samples, len(every)))
    if frequency and frequency.manifest.range_method and len(every):
        turns = taking_turns(frequency.manifest, len(recounts))
        recounts = _recounts(risks, counts, every, frequency)[turns]

    means = risks.mean_payments(severity)[risks.firsts] if risks.portfolio.profile else None

    def price(
        layer: TreatyLayer, points: IntArray, grid: int, model: tuple[Distribution, FloatArray]
    ) -> tuple[float, float]:
        payments = Payments(
            conditioned(model[0], risks.tower.terms.given_above), risks.terms(points)
        )
        weights = model[1]
        if means is not None:  # Premium fixes a band's loss, so larger claims mean fewer of them.
            varied = replace(payments, terms=payments.terms.indemnity).stop_loss([0.0])[:, 0]
            weights = weights * means[points] / np.maximum(varied, 1e-9 * means[points])
        return price_roughly(payments, weights, layer, overdispersion, grid)

    found = []
    for layer, own, half, points in zip(risks.tower.layers, priced, halves, chosen, strict=True):
        models = [x for each in severity.variants(risks.factors(points)) for x in each.each()]
        places = Varied.sorting(severity.manifest, np.arange(len(models), dtype=np.float64))
        weights = half[half > 0]
        recounted = weights * recounts[:, np.searchsorted(every, points)]
        jobs = [(models[int(at)], x) for at, x in zip(places.samples, recounted, strict=True)]
        jobs += [(models[int(at)], weights) for at in places.candidates]
        work = cancellable(partial(price, layer, points, own.grid_points))
        prices = np.array(map_on_cores(work, jobs))
        found.append(Varied(prices[: len(recounted)], prices[len(recounted) :]))
    return found


def _recounts(
    risks: DistinctRisks, counts: FloatArray, points: IntArray, frequency: Predictor
) -> FloatArray:
    """Each point's expected claims under each refit or draw, over its own: (sample, point)."""
    portfolio = risks.portfolio
    assert portfolio.frequency_risks is not None
    rows = np.flatnonzero(np.isin(risks.of_row, points) & (counts > 0))
    if len(rows) > _MOST_RECOUNTED_ROWS:
        # Only a ratio is needed, so each point's largest row and a sample of the rest will do.
        rows = rows[np.argsort(-counts[rows], kind="stable")]
        largest = rows[np.unique(risks.of_row[rows], return_index=True)[1]]
        rows = np.union1d(largest, rows[:: len(rows) // _MOST_RECOUNTED_ROWS])
    rates = varied_rates(frequency, portfolio.frequency_risks.matrix[rows])
    given = portfolio.given_claims[rows]
    varied = np.where(np.isnan(given), rates * portfolio.exposures[rows], given)
    point = np.searchsorted(points, risks.of_row[rows])
    totals = np.array([np.bincount(point, each) for each in varied], dtype=np.float64)
    return totals / np.bincount(point, counts[rows])
