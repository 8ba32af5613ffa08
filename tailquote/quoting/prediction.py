"""From encoded risks to the distributions that are priced or drawn from."""

from dataclasses import dataclass

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.measures import Losses
from lossdist.policy import Payments, PolicyTerms
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.quoting.errors import PricingError, UnanswerableError
from tailquote.quoting.quantity import check_answerable
from tailquote.quoting.requested import RequestedFigures


@dataclass(frozen=True)
class QuoteWarning:
    """Something to know before relying on a quote. `factor` names the one that it is about."""

    code: str
    message: str
    factor: str | None = None


@dataclass(frozen=True, eq=False)
class Prediction:
    claims: Losses
    parameters: FloatArray
    given_above: float | None
    warnings: dict[int, tuple[QuoteWarning, ...]]
    """By the risk's position. A risk with no warning is left out."""


def predict(predictor: Predictor, risks: Encoded, asked: RequestedFigures) -> Prediction:
    check_answerable(predictor.manifest, asked)
    family, given_above = predictor.manifest.family, asked.given_above
    try:
        parameters = predictor.parameters(risks.matrix)
        claims = family.distribution(parameters)
    except DistributionError as error:
        raise PricingError(f"The model gave no valid distribution for a risk. {error}") from error
    warnings = {
        position: tuple(QuoteWarning(each.code, each.message, each.factor) for each in own)
        for position, own in risks.warnings.items()
    }
    if given_above is not None:
        if given_above < (least := family.given_above or 0.0):
            message = f"The model saw no claims below {least:,.15g}, so given_above can't be lower."
            raise UnanswerableError("given_above", given_above, message, f"{least:.15g} or more")
    elif (given_above := family.given_above) is not None:
        truncated = QuoteWarning(
            "given_above",
            f"The model saw only claims above {given_above:,.15g}, so every figure is for a claim "
            "that exceeds it. Pair them with a count of such claims, not of all claims.",
        )
        warnings = {at: (*warnings.get(at, ()), truncated) for at in range(len(claims))}
    return Prediction(
        on_basis(claims, asked.given_above, asked.terms), parameters, given_above, warnings
    )


def on_basis(claims: Distribution, threshold: float | None, terms: PolicyTerms | None) -> Losses:
    """What is measured: the claims above the threshold, and then the payments on them."""
    claims = conditioned(claims, threshold)
    return claims if terms is None else Payments(claims, terms)


def conditioned(claims: Distribution, threshold: float | None) -> Distribution:
    if threshold is None:
        return claims
    try:
        return claims.given(lower=threshold)
    except DistributionError:
        message = f"The model gives a risk no chance of a claim above {threshold:,.15g}."
        raise UnanswerableError("given_above", threshold, message, "a lower amount") from None
