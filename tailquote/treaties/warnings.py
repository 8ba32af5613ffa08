"""What the buyer of a treaty should know before relying on its price."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from lossdist.treaty.layer import TreatyLayer
from riskdata.encoding.encoder import RiskWarning
from tailquote.quoting.frequency_severity import NamedModel
from tailquote.quoting.uncertainty import (
    beyond_data,
    partly_beyond_data,
    uncounted_claims,
)
from tailquote.quoting.warnings import (
    QuoteWarning,
    alae_warnings,
    inflation_warnings,
    training_warnings,
)
from tailquote.treaties.encoded_table import EncodedTable
from tailquote.treaties.portfolio import PortfolioRows
from tailquote.treaties.results import TreatyLayerPrice, TreatyWarning
from tailquote.treaties.tower import Tower

_FEW_CLAIMS = 10
_PREMIUM_ROUNDING = 0.01


def treaty_warnings(
    portfolio: PortfolioRows,
    tower: Tower,
    prices: Sequence[TreatyLayerPrice],
    severity: NamedModel,
    frequency: NamedModel | None,
    unranged: QuoteWarning | None,
) -> list[TreatyWarning]:
    warnings = [*portfolio.warnings, *_about_risks(portfolio)]
    for position, (layer, price) in enumerate(zip(tower.layers, prices, strict=True)):
        warnings += [
            TreatyWarning(code=code, message=message, layer=position)
            for code, message in _about_a_layer(portfolio, tower, layer, price, severity)
        ]
    least = severity.predictor.manifest.family.given_above
    if portfolio.profile and (threshold := tower.terms.given_above or least):
        message = (
            f"Only claims above {threshold:,.15g} are priced, so the loss ratio must be that of "
            "such claims alone. One for all claims overstates every layer."
        )
        warnings.append(TreatyWarning(code="loss_ratio_above_threshold", message=message))
    elif tower.terms.given_above is None and least:
        message = f"The model has only claims above {least:,.15g}. Counts must be of such claims."
        warnings.append(TreatyWarning(code="given_above", message=message))
    if (tower.terms.overdispersion or 0) >= 1:
        message = (
            "An overdispersion of 1 or more makes the year's count as uncertain as its mean is "
            "large. If this is the ratio of variance to mean, give it as variance_to_mean."
        )
        warnings.append(TreatyWarning(code="overdispersion", message=message))
    if unranged:
        warnings.append(TreatyWarning(code=unranged.code, message=unranged.message))
    warnings += [TreatyWarning(**vars(each)) for each in inflation_warnings(tower.terms.inflation)]
    highest = max(layer.attachment for layer in tower.layers)
    warnings += [TreatyWarning(**vars(each)) for each in alae_warnings(tower.alae, highest)]
    warnings += _about_overlaps(tower)
    return [*warnings, *_from_training(severity, frequency, {each.code for each in warnings})]


def premium_warnings(
    basis: str, rated: float | None, subject: float | None
) -> Iterator[TreatyWarning]:
    """A warning if a loss's `rated` premium is not the subject's. Both are net of quota share."""
    if rated and subject and abs(rated / subject - 1) > _PREMIUM_ROUNDING:
        message = (
            f"The {basis} rating's loss is for a premium of {rated:,.0f}, and was not scaled to "
            f"the subject premium of {subject:,.0f}. Rate it on a book of that size, or rates and "
            "blends mix the two."
        )
        yield TreatyWarning(code="other_premium", message=message)


def _from_training(
    severity: NamedModel, frequency: NamedModel | None, given: Collection[str]
) -> Iterator[TreatyWarning]:
    counter = frequency.predictor if frequency else None
    for each in training_warnings(severity.predictor, counter):
        # What the treaty already says under a code is about the severity model.
        if each.code not in given or (counter and each.code in counter.unacknowledged):
            yield TreatyWarning(**vars(each))
    for model in (severity, frequency):
        if (
            model
            and not model.predictor.manifest.curve
            and (codes := model.predictor.unacknowledged)
        ):
            message = (
                f"{model.name}@{model.version}: training warned of {', '.join(codes)}. The "
                "model's report says more."
            )
            yield TreatyWarning(code="training", message=message)


def _about_overlaps(tower: Tower) -> Iterator[TreatyWarning]:
    """A warning if the layers' shares of any stretch of a claim come to over 100%."""
    stated = [each.layer() for each in tower.terms.layers]
    for start in sorted({layer.attachment for layer in stated}):
        # A sum such as 0.1 + 0.2 may pass the next attachment by a rounding error.
        covering = {
            number: layer.share
            for number, layer in enumerate(stated, 1)
            if layer.attachment <= start < (layer.attachment + layer.limit) * (1 - 1e-12)
        }
        if sum(covering.values()) > 1 + 1e-9:
            message = (
                f"Layers {' and '.join(map(str, covering))} overlap from {start:,.15g}, so the "
                "totals count part of a claim more than once. Each layer's own figures hold."
            )
            yield TreatyWarning(code="overlapping_layers", message=message)
            return


def _about_risks(portfolio: PortfolioRows) -> Iterator[TreatyWarning]:
    """One warning for each code and factor, however many rows have it."""
    firsts: dict[tuple[str, str, int], tuple[int, RiskWarning]] = {}
    counts: Counter[tuple[str, str, int]] = Counter()
    for model, encoded in enumerate((portfolio.severity_risks, portfolio.frequency_risks)):
        own: Counter[tuple[str, str, int]] = Counter()
        repeats = encoded.repeats if isinstance(encoded, EncodedTable) else {}
        for position, warnings in encoded.warnings.items() if encoded else ():
            for each in warnings:
                # Each model projects a date at a rate of its own.
                key = each.code, each.factor, model * (each.code == "projected_trend")
                firsts.setdefault(key, (portfolio.rows[position], each))
                own[key] += 1 + repeats.get(key[:2], 0)
        counts |= own
    for key, (row, first) in firsts.items():
        others = f" and {counts[key] - 1:,} more" * (counts[key] > 1)
        message = f"Row {row}{others}: {first.message}"
        yield TreatyWarning(code=key[0], message=message, factor=key[1], risks=counts[key])
    if unused := int((~np.isnan(portfolio.given_claims) & (portfolio.exposures != 1)).sum()):
        message = "Where a risk has expected_claims, that is its count: its exposure is not used."
        yield TreatyWarning(code="unused_exposure", message=message, risks=unused)


def _about_a_layer(
    portfolio: PortfolioRows,
    tower: Tower,
    layer: TreatyLayer,
    price: TreatyLayerPrice,
    severity: NamedModel,
) -> Iterator[tuple[str, str]]:
    manifest = severity.predictor.manifest
    ends = np.array([layer.attachment, layer.attachment + layer.limit])
    if alae := tower.included_alae:
        ends = alae.indemnity_in(ends)
    start, top = ((ends + portfolio.deductibles.min()) / tower.terms.inflation).tolist()
    threshold = (
        manifest.family.given_above if tower.terms.given_above is None else tower.terms.given_above
    )
    if uncounted := uncounted_claims(threshold, start):
        yield uncounted.code, uncounted.message
    if portfolio.policy_limits.max() <= ends[0]:
        yield "above_policy_limits", "No policy pays enough on a claim to reach this layer."
    elif beyond := beyond_data(manifest, [start]):
        yield beyond.code, beyond.message
    elif price.evidence and price.evidence.claims < _FEW_CLAIMS:
        yield (
            "few_claims",
            f"Only {price.evidence.claims} of the training claims reached this layer.",
        )
    elif top > manifest.known_up_to and portfolio.policy_limits.max() > manifest.known_up_to:
        partly = partly_beyond_data(manifest)
        yield partly.code, partly.message
    if price.expected_loss is None:
        yield "infinite_mean", "The tail is so heavy that this unlimited cover has no finite price."
    elif price.std_dev is None:
        yield "infinite_variance", "The tail is so heavy that the standard deviation is infinite."
