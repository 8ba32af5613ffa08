"""How far a challenger would move the prices of the same risks."""

import math

import numpy as np

from lossdist import measures
from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from model_registry.verdict import PriceMove
from training.data.claims import Claims
from training.quantities import Quantity

_LEVEL = 0.995
_LAYER_LEVELS = np.array([0.9, 0.99])


def price_moves(
    champion: Distribution,
    challenger: Distribution,
    risks: Claims,
    book: Claims,
    quantity: Quantity,
) -> tuple[PriceMove, ...]:
    """The price changes. Both distributions are of `risks`; the whole `book` places the layer."""
    both, weight = (champion, challenger), risks.weight * risks.exposure
    moves = [_move(PriceMove(measure="mean"), [measures.mean(each) for each in both], weight)]
    if not quantity.is_money:
        return tuple(moves)
    quantiles = [each.quantile(_LEVEL)[:, 0] for each in both]
    moves.append(_move(PriceMove(measure="quantile", level=_LEVEL), quantiles, weight))
    start, end = book.take(book.amount > 0).quantile(_LAYER_LEVELS)
    attachment, limit = (float(f"{each:.2g}") for each in (start, end - start or start))
    costs = [each.layers(attachment, limit).expected_loss[:, 0] for each in both]
    layer = PriceMove(measure="layer", attachment=attachment, limit=limit)
    return (*moves, _move(layer, costs, weight))


def _move(named: PriceMove, prices: list[FloatArray], weight: FloatArray) -> PriceMove:
    old, new = (np.asarray(np.average(each, weights=weight)) for each in prices)
    with np.errstate(all="ignore"):
        figures = {"champion": old, "challenger": new, "change": _change(old, new)}
        changes = _change(*prices)
    if (known := np.isfinite(changes)).any():
        changes, names = changes[known], ("change_p05", "change_median", "change_p95")
        spread = np.quantile(
            changes, [0.05, 0.5, 0.95], weights=weight[known], method="inverted_cdf"
        )
        figures |= dict(zip(names, spread, strict=True))
        figures["largest_change"] = changes[np.abs(changes).argmax()]
    return named.model_copy(
        update={name: float(value) for name, value in figures.items() if math.isfinite(value)}
    )


def _change(old: FloatArray, new: FloatArray) -> FloatArray:
    return np.where(np.isfinite(old), new / old - 1, np.nan)
