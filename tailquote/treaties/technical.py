"""From a layer's expected loss to the premium that also pays for its risk and its costs."""

from tailquote.quoting.uncertainty import Range
from tailquote.treaties.results import Blend, TechnicalPremium, TreatyLayerPrice, TreatyPrice
from tailquote.treaties.terms import Loading


def technical_premium(
    price: TreatyPrice, layer: TreatyLayerPrice, blend: Blend | None, loading: Loading
) -> TechnicalPremium | None:
    """The layer's technical premium, or None if its loss or its risk load is infinite."""
    own, load = layer.expected_loss, _risk_load(layer, loading)
    if own is None or layer.pure_premium is None or load is None:
        return None
    loss, weight = own, 1.0
    if blend:
        loss = blend.expected_loss
        weight = blend.exposure_weight if price.basis == "exposure" else blend.model_weight
    kept = 1 - loading.expenses - loading.brokerage
    # Reinstatement premiums are in proportion to the first, so they bear their part of each load.
    at_start = layer.pure_premium / own if own else 1.0
    total = (loss + load) / kept
    premium = at_start * total

    def moved(pure: float | None) -> float | None:
        if pure is None:
            return None
        return premium + weight * (pure - at_start * own) / kept

    ends, whole = layer.pure_premium_range, premium / layer.share
    return TechnicalPremium(
        expected_loss=loss,
        risk_load=load,
        expenses=loading.expenses * total,
        brokerage=loading.brokerage * total,
        premium=premium,
        expected_reinstatement_premium=total - premium,
        premium_range=Range(moved(ends.low), moved(ends.high)) if ends else None,
        rate_on_line=whole / layer.limit if layer.limit else None,
        rate_on_subject_premium=whole / price.subject_premium if price.subject_premium else None,
    )


def _risk_load(layer: TreatyLayerPrice, loading: Loading) -> float | None:
    if loading.std_dev_load:
        return layer.std_dev and loading.std_dev_load * layer.std_dev
    if loading.cost_of_capital:
        # TVaR, because a remote layer's VaR is 0, and it would get a negative load.
        tail = next(each.value for each in layer.tvar if each.level == loading.capital_level)
        return tail and loading.cost_of_capital * max(tail - (layer.expected_loss or 0), 0.0)
    return 0.0
