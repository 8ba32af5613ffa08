"""From encoded risks to the distributions that are priced or drawn from."""

import math
from dataclasses import replace
from typing import NamedTuple

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.measures import Losses
from lossdist.policy import Payments, PolicyTerms
from model_registry.manifest import Manifest
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded
from tailquote.messages import mention
from tailquote.quoting.errors import PricingError, UnanswerableError
from tailquote.quoting.quantity import check_answerable
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.warnings import (
    QuoteWarning,
    alae_warnings,
    inflation_warnings,
    training_warnings,
)


class Prediction(NamedTuple):
    claims: Losses
    parameters: FloatArray
    given_above: float | None
    warnings: dict[int, tuple[QuoteWarning, ...]]
    """The warnings by the risk's position. A risk with no warning is left out."""


def predict(
    predictor: Predictor,
    risks: Encoded,
    asked: RequestedFigures,
    parameters: FloatArray | None = None,
) -> Prediction:
    """The distributions to price. A caller that has run the graph gives its `parameters`."""
    check_answerable(predictor.manifest, asked)
    terms = policy_terms(predictor.manifest, risks.matrix, asked)
    family, given_above = predictor.manifest.family, asked.given_above
    try:
        if parameters is None:
            parameters = predictor.parameters(risks.matrix)
        claims = family.distribution(parameters)
    except DistributionError as error:
        raise PricingError(f"The model gave no valid distribution for a risk. {error}") from error
    shared = training_warnings(predictor) + asked.doubts
    if terms:
        shared += inflation_warnings(float(terms.inflation))
        highest = max((layer.attachment for layer in asked.layers), default=0.0)
        shared += alae_warnings(terms.alae, highest, has_policy_limit=bool(terms.limit < math.inf))
    knows = "The curve describes" if predictor.manifest.curve else "The model saw"
    if given_above is not None:
        if given_above < (least := family.given_above or 0.0):
            message = (
                f"{knows} no claims below {least:,.15g}, so {mention('given_above')} can't be "
                "lower."
            )
            raise UnanswerableError("given_above", given_above, message, f"{least:.15g} or more")
    elif (given_above := family.given_above) is not None:
        truncated = QuoteWarning(
            "given_above",
            f"{knows} only claims above {given_above:,.15g}, so every figure is for a claim "
            "that exceeds it. Pair them with a count of such claims, not of all claims.",
        )
        shared = (truncated, *shared)
    # Risks share one tuple, so that those who write the warnings out can do so once.
    warnings = dict.fromkeys(range(len(claims)), shared) if shared else {}
    for position, own in risks.warnings.items():
        warnings[position] = (*(QuoteWarning(x.code, x.message, x.factor) for x in own), *shared)
    return Prediction(on_basis(claims, asked.given_above, terms), parameters, given_above, warnings)


def policy_terms(
    manifest: Manifest, risks: FloatArray, asked: RequestedFigures
) -> PolicyTerms | None:
    """The terms for these rows of an encoded matrix, with each one's own deductible."""
    if asked.terms is None or not asked.deductible_share:
        return asked.terms
    column = manifest.feature_schema.sum_insured_position
    if column is None:
        message = (
            "A deductible that is a percentage needs a model trained with "
            f"{mention('sum_insured')}, and this one was not. Give an amount."
        )
        raise UnanswerableError("deductible_share", asked.deductible_share, message, "an amount")
    return replace(asked.terms, deductible=asked.deductible_share * risks[:, [column]])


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
