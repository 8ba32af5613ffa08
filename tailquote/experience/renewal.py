"""One result for a renewal: a treaty's price, with the burning cost and the price beside it."""

import math
from ast import literal_eval
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from model_registry.manifest import Manifest
from riskdata.columns.price_index import checked_index, in_words
from tailquote.experience.results import BurningCost
from tailquote.experience.sheets import sheets as burn_sheets
from tailquote.messages import mention
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.frequency_severity import NamedModel
from tailquote.treaties.other_methods import OtherMethods
from tailquote.treaties.record import filed
from tailquote.treaties.results import TreatyInput, TreatyPrice, TreatyWarning
from tailquote.treaties.sheets import WARNINGS_TITLE, Sheet, sheets
from tailquote.treaties.terms import TreatyFileTerms

_SAME_INDEX = 0.005
_TITLES = {"Next year": "Experience, next year", "Claims": "Largest claims"}


class Renewal(TreatyPrice):
    """A price whose warnings, notes and inputs are those of all its methods."""

    experience: BurningCost | None = Field(default=None, exclude_if=lambda cost: cost is None)
    beside: TreatyPrice | None = Field(default=None, exclude_if=lambda price: price is None)
    """The price by the other method: exposure rating, or a model."""


def renew(
    terms: TreatyFileTerms,
    models: Mapping[str, NamedModel],
    others: OtherMethods,
    cost: BurningCost | None,
    priced: Callable[[TreatyFileTerms], TreatyPrice],
) -> Renewal:
    """The treaty, blended with the other methods. `cost` is the whole of `others.burn`."""
    price = priced(others.added_to(terms))
    warnings = [*price.warnings, *others.warnings(price)]
    inputs, notes = list(price.inputs), list(price.notes)
    for name, method in (("experience", cost), ("beside", others.beside)):
        if method:
            inputs += [TreatyInput(item=f"{name}.{x.item}", value=x.value) for x in method.inputs]
            notes += [each for each in method.notes if each not in notes]
    if cost:
        found = _other_bases(cost, models[terms.severity_model].predictor.manifest, terms.inflation)
        warnings += [TreatyWarning(code=code, message=message) for code, message in found]
    whole = {"warnings": warnings, "inputs": inputs, "notes": notes}
    return Renewal(**dict(price) | whole, experience=cost, beside=others.beside)


def least_counted(terms: TreatyFileTerms, models: Mapping[str, NamedModel]) -> float:
    """The amount, once inflated, above which every model that is compared describes the claims."""
    names = filter(None, (terms.severity_model, *(x.severity_model for x in terms.alternatives)))
    return terms.inflation * max(
        models[x].predictor.manifest.family.given_above or 0 for x in names
    )


def with_listed_count(
    terms: TreatyFileTerms, cost: BurningCost, models: Mapping[str, NamedModel]
) -> TreatyFileTerms:
    """The terms, with the year's claims as the listing suggests them."""
    count = cost.count
    if not count.expected_claims:
        message = f"No claim in the listing is above {count.above:,.0f}. Give a number of claims."
        raise UnanswerableError("experience.listing", None, message, "a listing with such claims")
    if count.above < (least := least_counted(terms, models)) and terms.given_above is None:
        message = (
            f"The model has only larger claims. Burn again with {mention('counts_above', least)}."
        )
        raise UnanswerableError("experience", None, message, "a count of such claims")
    # The listing is at next year's prices, and a model's threshold is before its inflation.
    above = (
        math.nextafter(count.above / terms.inflation, math.inf)
        if terms.inflation != 1
        else count.above
    )
    if terms.given_above is not None and not math.isclose(
        terms.given_above * terms.inflation, count.above
    ):
        message = f"The listing's claims were counted above {count.above:,.0f}."
        raise UnanswerableError("given_above", terms.given_above, message, "null")
    size = (terms.subject_premium or cost.subject_premium) / cost.subject_premium
    changes: dict[str, Any] = {"claim_count": size * count.expected_claims}
    if terms.overdispersion is None and terms.variance_to_mean is None:
        changes["overdispersion"] = count.overdispersion
    return terms.model_copy(update=changes | {"given_above": terms.given_above or above})


def renewal_sheets(renewal: Renewal) -> list[Sheet]:
    """The whole record. The other methods' warnings and inputs are among the price's."""
    tables = filed(renewal)
    if renewal.experience:
        own = (
            x for x in burn_sheets(renewal.experience) if x.title not in (WARNINGS_TITLE, "Record")
        )
        tables += [replace(each, title=_TITLES.get(each.title, each.title)) for each in own]
    if beside := renewal.beside:
        own = (each for each in sheets(beside) if each.title in ("Layers", "Bands", "Basis"))
        tables += [replace(x, title=f"{beside.basis.capitalize()} {x.title.lower()}") for x in own]
    return tables


def _other_bases(cost: BurningCost, model: Manifest, inflation: float) -> Iterator[tuple[str, str]]:
    """Where the listing and the model's claims are not in the same money."""
    from riskdata.columns.indexation import Indexation

    is_bridged = model.as_at and model.as_at != cost.as_at  # That has a warning of its own.
    if inflation != 1 and not is_bridged:
        message = f"{mention('inflation')} applies to the model's claims, and not to the listing's."
        yield "other_as_at", message
    elif cost.as_at and not (model.as_at or model.curve):
        message = f"The listing is indexed to {cost.as_at}, and the model's claims were not."
        yield "other_as_at", message
    if cost.as_at and model.config.get("index") is not None:
        index, claims = checked_index(model.config["index"]), cost.largest_claims
        days = np.array([each.date for each in claims], "datetime64[D]")
        ratios = [each.factor for each in claims] / Indexation(index, cost.as_at).factors(days)
        own = next((each.value for each in cost.inputs if each.item == "index"), None)
        # With no claim in the tower, the index still moves the count.
        is_other_rate = not claims and isinstance(index, float) and own != in_words(index)
        if is_other_rate or (np.abs(ratios - 1) > _SAME_INDEX).any():
            message = (
                f"The model's claims were indexed {in_words(index)}, and the listing's otherwise."
            )
            yield "other_index", message
    is_developed = bool(cost.development) or any(x.development > 1 for x in cost.layers[0].years)
    if model.basis and is_developed != (model.basis == "developed"):
        ours, theirs = ("developed", "as reported")[:: 1 if is_developed else -1]
        yield "other_basis", f"The listing's claims are {ours}, and the model's are {theirs}."
    rates = next((each.value for each in cost.inputs if each.item == "columns.rates"), None)
    if rates and model.config.get("rates") not in (None, literal_eval(rates)):
        yield "other_rates", "The listing and the model's claims were converted at different rates."
