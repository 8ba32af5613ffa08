"""Everything that a treaty's terms ask for. The routes, the command and Python all come here."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from model_registry.predictor import Predictor
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.frequency_severity import NamedModel, check_pairing
from tailquote.treaties.blend import blend
from tailquote.treaties.portfolio import PortfolioRows, read_portfolio
from tailquote.treaties.pricing import price_treaty
from tailquote.treaties.results import Structure, TreatyInput, TreatyPrice, TreatyWarning
from tailquote.treaties.sheets import layer_in_words
from tailquote.treaties.technical import technical_premium
from tailquote.treaties.terms import Alternative, Loading, TreatyFileTerms, TreatyTerms
from tailquote.treaties.tower import Tower
from tailquote.treaties.warnings import premium_warnings

if TYPE_CHECKING:  # It needs polars, which a server that only quotes never loads.
    from riskdata.table import Table

_MOST_RISKS_RECORDED = 50

ReadPortfolio = Callable[[Predictor, Predictor | None], PortfolioRows]
"""A function that encodes the risks for a severity model and a frequency model."""


def price_renewal(
    terms: TreatyTerms, models: Mapping[str, NamedModel], read: ReadPortfolio
) -> TreatyPrice:
    """The price, with its alternatives and loadings. `models` has each of `terms.references()`."""
    price = _priced(terms, models, read)
    warnings, comparison = list(price.warnings), []
    if terms.alternatives:
        comparison.append(_structure("Structure 1", price, terms))
    for at, alternative in enumerate(terms.alternatives):
        name = alternative.name or f"Structure {at + 2}"
        try:
            other = _priced(_changed(terms, alternative), models, read)
        except UnanswerableError as error:
            field, message = f"alternatives[{at}].{error.field}", f"{name}: {error}"
            raise UnanswerableError(field, error.value, message, error.allowed) from None
        comparison.append(_structure(name, other, terms))
        warnings += _own_warnings(name, other, price)
    unlisted = {"risks"} if price.risks > _MOST_RISKS_RECORDED else None
    inputs = list(_inputs(terms.model_dump(exclude_defaults=True, exclude=unlisted)))
    price = price.model_copy(
        update={"warnings": warnings, "comparison": comparison, "inputs": inputs}
    )
    return _loaded(price, terms)


def _priced(
    terms: TreatyTerms, models: Mapping[str, NamedModel], read: ReadPortfolio
) -> TreatyPrice:
    terms.check_together()
    tower, severity = Tower(terms), models[terms.severity_model]
    frequency = None if terms.frequency_model is None else models[terms.frequency_model]
    counter = frequency.predictor if frequency else None
    check_pairing(
        severity.predictor.manifest, counter.manifest if counter else None, terms.given_above
    )
    portfolio, rated = read(severity.predictor, counter), None
    if portfolio.profile:
        rated = (1 - terms.quota_share) * float(portfolio.profile.premiums.sum()) or None
    subject = terms.subject_premium or rated
    price = price_treaty(portfolio, tower, severity, frequency)
    warnings = [*price.warnings, *premium_warnings(price.basis, rated, subject)]
    return price.model_copy(update={"subject_premium": subject, "warnings": warnings})


def _changed(terms: TreatyTerms, alternative: Alternative) -> TreatyTerms:
    # Some generated clients send an empty list for one that is unset.
    changes = {
        key: value for key, value in alternative if value not in (None, []) and key != "name"
    }
    return terms.model_copy(update=changes | {"uncertainty": False, "contributors": 0})


def _loaded(price: TreatyPrice, terms: TreatyTerms, *, blending: bool = True) -> TreatyPrice:
    """The price, with each layer's blend and technical premium."""
    blends = [blend(price, terms, at) if blending else None for at in range(len(price.layers))]
    if not (terms.loading or price.subject_premium or any(blends)):
        return price
    layers, warnings, premiums = [], list(price.warnings), []
    for at, (layer, blended) in enumerate(zip(price.layers, blends, strict=True)):
        technical = technical_premium(price, layer, blended, terms.loading or Loading())
        layers.append(layer.model_copy(update={"blend": blended, "technical": technical}))
        if price.alae and blended and blended.experience_loss is not None:
            message = "No ALAE is added to the experience. Its claims must already hold theirs."
            warnings.append(TreatyWarning(code="experience_alae", message=message, layer=at))
        cover = layer.share * (layer.annual_cover or math.inf)
        if blended and cover in (
            blended.experience_loss,
            blended.exposure_loss,
            blended.model_loss,
        ):
            message = "A method's loss reached the year's whole cover, and was held at that."
            warnings.append(TreatyWarning(code="at_cover", message=message, layer=at))
        if technical:
            premiums.append(technical.premium)
        else:
            message = "The loss or its risk load is infinite, so there is no technical premium."
            warnings.append(TreatyWarning(code="no_technical_premium", message=message, layer=at))
    total = sum(premiums) if len(premiums) == len(layers) else None
    return price.model_copy(
        update={"layers": layers, "warnings": warnings, "total_technical_premium": total}
    )


def _structure(name: str, price: TreatyPrice, terms: TreatyTerms) -> Structure:
    return Structure(
        name=name,
        severity_model=price.severity_model,
        frequency_model=price.frequency_model,
        layers=[layer_in_words(layer) for layer in price.layers],
        quota_share=price.quota_share,
        expected_loss=price.total_expected_loss,
        pure_premium=price.total_pure_premium,
        technical_premium=_loaded(price, terms, blending=False).total_technical_premium,
        whole_tower=price.whole_tower,
    )


def _own_warnings(name: str, other: TreatyPrice, main: TreatyPrice) -> Iterator[TreatyWarning]:
    for each in other.warnings:
        if each.code == "other_premium":  # The subject premium is that of the main structure.
            continue
        if each.layer is not None or each not in main.warnings:
            place = name if each.layer is None else f"{name}, layer {each.layer + 1}"
            yield each.model_copy(update={"message": f"{place}: {each.message}", "layer": None})


def _inputs(terms: object, place: str = "") -> Iterator[TreatyInput]:
    if isinstance(terms, dict):
        for key, value in terms.items():
            yield from _inputs(value, f"{place}.{key}".lstrip("."))
    elif isinstance(terms, list) and terms and isinstance(terms[0], dict):
        for at, value in enumerate(terms):
            yield from _inputs(value, f"{place}[{at}]")
    else:
        text = f"{terms:.15g}" if isinstance(terms, float) else json.dumps(terms, default=str)
        yield TreatyInput(item=place, value=terms if isinstance(terms, str) else text)


def price_table(
    table: "Table", terms: TreatyFileTerms, models: Mapping[str, NamedModel]
) -> TreatyPrice:
    def read(severity: Predictor, frequency: Predictor | None) -> PortfolioRows:
        return read_portfolio(
            table,
            terms.columns,
            severity,
            frequency,
            terms.unknown_levels,
            terms.project_trend,
            terms.loss_ratio,
            has_claim_count=terms.claim_count is not None,
        )

    price = price_renewal(terms, models, read)
    source = [
        TreatyInput(item="portfolio", value=table.name),
        TreatyInput(item="portfolio's fingerprint", value=table.fingerprint()),
    ]
    return price.model_copy(update={"inputs": source + price.inputs})
