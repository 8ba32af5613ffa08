"""Bring the results of a burning cost, and of another treaty price, into a treaty's terms."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from lossdist.treaty.layer import TreatyLayer
from tailquote.errors import TailquoteError
from tailquote.messages import mention
from tailquote.quoting.errors import UnanswerableError
from tailquote.treaties.cover import LayerCover, PricedCover
from tailquote.treaties.results import TreatyInput, TreatyPrice, TreatyWarning
from tailquote.treaties.terms import Experience, TreatyFileTerms
from tailquote.treaties.tower import Tower
from tailquote.treaties.warnings import premium_warnings


class _Year(BaseModel):
    premium: float
    development: float = 1.0
    reported_loss: float | None = None


class _BurntLayer(PricedCover):
    rate: float
    years: list[_Year]


class _BurningCost(BaseModel):
    layers: list[_BurntLayer]
    as_at: date | None = None
    subject_premium: float | None = None
    quota_share: float = 0.0
    development: object = None
    inputs: list[TreatyInput] = []
    warnings: list[TreatyWarning] = []


Result = TypeVar("Result", bound=BaseModel)


@dataclass(frozen=True)
class OtherMethods:
    burn: _BurningCost | None
    beside: TreatyPrice | None

    @classmethod
    def read(cls, experience: object, beside: object) -> "OtherMethods":
        """Read the two other methods. Each is a result, the path of its JSON, or None."""
        return cls(
            read_result("experience", experience, _BurningCost, "burn"),
            read_result("beside", beside, TreatyPrice, "treaty"),
        )

    def added_to(self, terms: TreatyFileTerms) -> TreatyFileTerms:
        if self.beside:
            terms = _with_other_price(terms, self.beside)
        return _with_experience(terms, self.burn) if self.burn else terms

    def warnings(self, price: TreatyPrice) -> Iterator[TreatyWarning]:
        """The methods' warnings, which bear on the blend, and any of a basis unlike `price`'s."""
        if beside := self.beside:
            yield from _from(beside.basis.capitalize(), beside.warnings)
            yield from premium_warnings(beside.basis, beside.subject_premium, price.subject_premium)
        if burn := self.burn:
            yield from _from("Experience", burn.warnings)
            if not price.alae and any(each.item == "alae_treatment" for each in burn.inputs):
                message = "The experience includes ALAE, and the figures blended with it have none."
                yield TreatyWarning(code="experience_alae", message=message)
        for message in self._other_dates(price):
            yield TreatyWarning(code="other_as_at", message=message)

    def _other_dates(self, price: TreatyPrice) -> Iterator[str]:
        """Warnings of prices at different dates, not errors: `inflation` may bridge them."""
        indexed = [each for each in (price, self.beside) if each and each.severity_model.as_at]
        if not indexed:
            return
        first, last = indexed[0], indexed[-1]
        ours = first.severity_model.as_at
        start = f"The severity model {first.severity_model.name} is at the prices of {ours}, but"
        if last.severity_model.as_at != ours:
            yield (
                f"{start} {last.severity_model.name} is at those of {last.severity_model.as_at}. "
                "Check that inflation brings the two prices to the same date."
            )
        if self.burn and (theirs := self.burn.as_at) != ours:
            burnt = f"is at the prices of {theirs}" if theirs else "was not indexed"
            advice = (
                f"Run it again with {mention('as_at', ours)}, or bring the model to its date with "
                f"{mention('inflation')}"
                if first.inflation == 1
                else f"Check that the inflation of {first.inflation:g} brings the model to its date"
            )
            yield f"{start} the burning cost {burnt}. {advice}."


def _from(method: str, warnings: list[TreatyWarning]) -> Iterator[TreatyWarning]:
    for each in warnings:
        place = f"{method} rating" + ("" if each.layer is None else f", its layer {each.layer + 1}")
        yield each.model_copy(update={"message": f"{place}: {each.message}", "layer": None})


def _with_experience(terms: TreatyFileTerms, burn: _BurningCost) -> TreatyFileTerms:
    subject = terms.subject_premium
    if subject is None:
        raise TailquoteError(
            f"{mention('experience')} needs {mention('subject_premium')}, to turn its rates into "
            "losses."
        )
    if terms.quota_share != burn.quota_share:
        raise TailquoteError(
            f"{mention('experience')} has a quota share of {burn.quota_share:.0%}. Run it again "
            f"with the treaty's {mention('quota_share')}."
        )
    layers = []
    for number, layer in enumerate(terms.layers, 1):
        burnt = burn.layers[_position("experience", number, layer, burn.layers)]
        # A green year has shown only part of its losses, and a small one has had fewer.
        volume = sum(year.premium / max(year.development, 1.0) for year in burnt.years)
        try:
            rate = _rate(burnt, burn, subject) * layer.share / burnt.share
            experience = Experience(rate=rate, years=volume / subject)
        except ValidationError:
            message = (
                f"The experience has a rate of {burnt.rate:.4g} on premiums of {volume:,.0f}, "
                f"which doesn't fit a subject premium of {subject:,.15g}. Are they in the same "
                "units?"
            )
            raise UnanswerableError("subject_premium", subject, message, "the same units") from None
        layers.append(layer.model_copy(update={"experience": experience}))
    return terms.model_copy(update={"layers": layers})


def _rate(burnt: _BurntLayer, burn: _BurningCost, subject: float) -> float:
    """The burning rate, with its aggregate terms applied to years of the subject's size."""
    layer = burnt.layer()
    if (
        layer.is_plain
        or burn.subject_premium == subject
        or any(x.reported_loss is None for x in burnt.years)
    ):
        return burnt.rate
    is_pro_rata = TreatyInput(item="alae_treatment", value="pro_rata") in burn.inputs
    if burn.development or is_pro_rata:  # A year's total then doesn't say what the terms took.
        raise TailquoteError(
            f"{mention('experience')} has aggregate terms for a book of another size. Run it again "
            f"with {mention('subject_premium', subject)}."
        )
    losses, premiums = np.array(
        [((x.reported_loss or 0) * x.development, x.premium) for x in burnt.years]
    ).T
    rates = layer.share * layer.recovered(losses * subject / premiums) / subject
    return float(np.average(rates, weights=premiums))


def _with_other_price(terms: TreatyFileTerms, price: TreatyPrice) -> TreatyFileTerms:
    if price.quota_share != terms.quota_share:
        raise TailquoteError(
            f"{mention('beside')} has another quota share, of {price.quota_share:.0%}."
        )
    if price.alae != Tower(terms).alae:
        raise TailquoteError(
            f"{mention('beside')} was priced with other ALAE. Run it again with the same."
        )
    layers = []
    for number, layer in enumerate(terms.layers, 1):
        other = price.layers[_position("beside", number, layer, price.layers)]
        if other.expected_loss is None:
            raise TailquoteError(f"{mention('beside')} has an infinite loss for layer {number}.")
        loss = other.expected_loss * layer.share / other.share
        layers.append(layer.model_copy(update={f"{price.basis}_loss": loss}))
    return terms.model_copy(update={"layers": layers})


def _position(option: str, number: int, layer: LayerCover, others: Sequence[LayerCover]) -> int:
    """The position in `others` of the layer that pays the same, but for its share."""

    def cover(terms: LayerCover) -> TreatyLayer:
        own = terms.layer()
        return replace(own, aggregate_limit=own.cover, reinstatements=None, share=1.0)

    covers = [cover(each) for each in others]
    if cover(layer) not in covers:
        raise TailquoteError(
            f"{mention(option)} has no layer with the terms of layer {number}, aggregate terms "
            "included. Run it again on the same layers."
        )
    return covers.index(cover(layer))


def read_result(option: str, given: object, shape: type[Result], command: str) -> Result | None:
    if given is None:
        return None
    try:
        text = Path(given).read_bytes() if isinstance(given, str | PathLike) else to_json(given)
        # A Windows shell redirects output as UTF-16.
        return shape.model_validate_json(text.decode(json.detect_encoding(text)))
    except OSError as error:
        raise TailquoteError(f"{mention(option)}: can't read {given}: {error.strerror}.") from None
    except ValueError:
        raise TailquoteError(
            f"{mention(option)} must be the result of a {command}, or a file of its JSON."
        ) from None
