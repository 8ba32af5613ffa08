"""A layer's cost by the model, by experience and by exposure, and a blend of them."""

from tailquote.quoting.errors import UnanswerableError
from tailquote.treaties.results import Blend, TreatyLayerPrice, TreatyPrice
from tailquote.treaties.terms import TreatyTerms


def blend(price: TreatyPrice, terms: TreatyTerms, position: int) -> Blend | None:
    layer, stated = price.layers[position], terms.layers[position]

    def refusal(field: str, message: str) -> UnanswerableError:
        place = f"layers[{position}].{field}"
        return UnanswerableError(place, None, f"Layer {position + 1}: {message}", "null")

    model, exposure, experience = stated.model_loss, stated.exposure_loss, stated.experience
    is_exposure = price.basis == "exposure"
    if (exposure if is_exposure else model) is not None:
        message = f"this price is itself the {price.basis} figure, so it can't be given another."
        raise refusal(f"{price.basis}_loss", message)
    if experience is None and stated.experience_weight is not None:
        raise refusal("experience_weight", "there is a weight, and no experience to give it to.")
    if model is None and exposure is None and experience is None:
        return None
    if layer.expected_loss is None:
        raise refusal("limit", "its expected loss is infinite, and can't be blended.")
    model, exposure = (
        (model, layer.expected_loss) if is_exposure else (layer.expected_loss, exposure)
    )

    burnt, credibility, weight = None, None, 0.0
    if experience:
        if (experience.rate is None) == (experience.expected_loss is None):
            raise refusal("experience", "give the experience as an expected loss or as a rate.")
        if experience.rate is not None and price.subject_premium is None:
            raise refusal("experience.rate", "a burning rate needs the subject premium.")
        burnt = experience.expected_loss or (experience.rate or 0) * (price.subject_premium or 0)
        credibility = _credibility(layer, experience.years, terms.prior_error)
        weight = credibility if stated.experience_weight is None else stated.experience_weight
    model, burnt, exposure = (_within_cover(x, layer, price) for x in (model, burnt, exposure))
    part = 0.0 if exposure is None else 1.0 if model is None else terms.exposure_weight
    prior = part * (exposure or 0) + (1 - part) * (model or 0)
    return Blend(
        model_loss=model,
        experience_loss=burnt,
        exposure_loss=exposure,
        model_weight=(1 - weight) * (1 - part),
        experience_weight=weight,
        exposure_weight=(1 - weight) * part,
        credibility=credibility,
        expected_loss=weight * (burnt or 0) + (1 - weight) * prior,
    )


def _within_cover(loss: float | None, layer: TreatyLayerPrice, price: TreatyPrice) -> float | None:
    if loss is None or layer.annual_cover is None:
        return loss
    is_beyond_limits = price.alae and price.alae.treatment == "pro_rata"
    return loss if is_beyond_limits else min(loss, layer.share * layer.annual_cover)


def _credibility(layer: TreatyLayerPrice, years: float, prior_error: float) -> float:
    """Bühlmann's credibility. It rests on expected claims, so a lucky record weighs no less."""
    if not layer.expected_loss or layer.std_dev is None:
        return 0.0
    return years / (years + (layer.std_dev / layer.expected_loss / prior_error) ** 2)
