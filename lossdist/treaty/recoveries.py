"""What a layer pays in a year under its aggregate terms, and the premium that balances it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lossdist.cancellation import checkpoint
from lossdist.treaty.annual import AnnualLoss
from lossdist.treaty.curve import ClaimCurve
from lossdist.treaty.layer import TreatyLayer


@dataclass(frozen=True)
class Recoveries:
    """A year's figures for the whole layer, before any share. An undefined moment is infinite."""

    expected_loss: float = 0.0
    std_dev: float = 0.0
    pure_premium: float = 0.0
    attachment_probability: float = 0.0
    exhaustion_probability: float = 0.0
    value_at_risk: tuple[float, ...] = ()
    tail_value_at_risk: tuple[float, ...] = ()
    step: float = 0.0
    """The step of the coarsest lattice used."""


def recoveries(
    curve: ClaimCurve,
    layer: TreatyLayer,
    overdispersion: float,
    levels: Sequence[float],
    points: int,
) -> Recoveries:
    """The figures of the part of the year's total that lies in the layer's `paid_stretch`."""
    checkpoint()
    start, stop = layer.paid_stretch
    if stop < math.inf:
        # What a claim pays beyond here changes nothing, and may have no mean.
        curve = replace(curve.capped(2 * stop), excess=(0.0, 0.0))
    year = AnnualLoss(curve, overdispersion, points)
    expected, variance = year.between(start, stop)
    # Sundt (1991): the premium and the reinstatement premiums that it sets pay for the recoveries.
    reinstated = layer.reinstatement_premium(lambda low, high: year.between(low, high)[0])
    attaches = year.split(start).exceeds
    exhausts = min(year.split(stop).reaches, attaches) if stop < math.inf else 0.0
    quantiles, tails = [], []
    for level in levels:
        if exhausts > 1 - level:
            total = stop
        else:
            total = min(max(year.quantile(level), start), stop) if attaches > 1 - level else start
        quantiles.append(layer.cover if total == stop else total - start)
        beyond = year.between(total, stop)[0] if total < stop else 0.0
        tails.append(min(quantiles[-1] + beyond / (1 - level), layer.cover))
    return Recoveries(
        expected,
        math.sqrt(variance),
        expected / (1 + reinstated),
        attaches,
        exhausts,
        tuple(quantiles),
        tuple(tails),
        year.widest_step,
    )
