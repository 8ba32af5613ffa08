"""The bodies of a treaty that lists its risks as JSON, of a burning cost and of a renewal."""

import math
from collections.abc import Collection
from typing import Annotated, Any

import numpy as np
from pydantic import Field, create_model
from pydantic.dataclasses import dataclass

from app.api.limits import MAX_INLINE_TREATY_RISKS
from app.api.schemas.quote_requests import Risk
from lossdist.arrays import BoolArray, FloatArray
from model_registry.predictor import Predictor
from tailquote.declaring import StrictInput
from tailquote.experience.terms import BurnTerms
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.frequency_severity import encode_pair, own_exposures
from tailquote.quoting.measures import Limit
from tailquote.quoting.terms import Amount, Text
from tailquote.treaties.portfolio import Labels, PortfolioRows, whole_book
from tailquote.treaties.profile import Profile
from tailquote.treaties.terms import (
    Count,
    LossRatio,
    TreatyFileTerms,
    TreatyLayerTerms,
    TreatyTerms,
)


# Not a model, whose 200,000 dictionaries and sets would stop the event loop at each collection.
@dataclass(config=StrictInput.model_config, slots=True)
class TreatyRisk:
    risk: Risk
    exposure: Count | None = None
    """The risk's exposure. If unset, 1, or its own if the frequency model has it as a factor."""
    expected_claims: Count | None = None
    """The risk's expected claims in the year, in place of the frequency model and the exposure."""
    deductible: Amount = 0.0
    policy_limit: Limit = None
    id: Text | None = None
    segment: Text | None = None
    premium: Amount | None = None
    """The premium for exposure rating, in place of `expected_claims`. Every risk then needs one."""
    loss_ratio: LossRatio | None = None
    """The risk's loss ratio. If unset, the treaty's."""


class TreatyRequest(TreatyTerms):
    """A tower, and the portfolio under it."""

    risks: list[TreatyRisk] = Field(default=[], max_length=MAX_INLINE_TREATY_RISKS, fail_fast=True)
    """The portfolio. A `claim_count` with a severity model that has no factors needs none."""

    def has_premiums(self) -> bool:
        return super().has_premiums() or any(
            each.premium is not None or each.loss_ratio for each in self.risks
        )

    def portfolio(self, severity: Predictor, frequency: Predictor | None) -> PortfolioRows:
        if not self.risks:
            if self.claim_count is None:
                message = "Give at least one risk, or a claim_count."
                raise UnanswerableError("risks", None, message, "at least one risk")
            return whole_book(severity)
        factors = [each.risk for each in self.risks]
        given = np.array([each.expected_claims for each in self.risks], dtype=np.float64)
        profile = self._profile(given) if self.has_premiums() else None
        if np.isnan(given).all() and (profile or self.claim_count is not None):
            given = np.ones(len(given))
        if frequency is None:
            message = "With no frequency_model, every risk needs its expected_claims."
            _require(~np.isnan(given), "expected_claims", message, "a number of 0 or more")
        sized, counted = encode_pair(
            severity, frequency, factors, self.unknown_levels, self.project_trend
        )
        stated = np.array([each.exposure for each in self.risks], dtype=np.float64)
        return PortfolioRows(
            sized,
            counted,
            np.where(np.isnan(stated), own_exposures(frequency, counted or sized), stated),
            given,
            np.array([each.deductible for each in self.risks]),
            np.array([each.policy_limit or math.inf for each in self.risks]),
            np.arange(len(self.risks)),
            lambda positions: [self.risks[at].id for at in positions],
            Labels.of([each.segment for each in self.risks]),
            profile=profile,
        )

    def _profile(self, given_claims: FloatArray) -> Profile:
        pairs = [(each.premium, each.loss_ratio or self.loss_ratio) for each in self.risks]
        premiums, ratios = np.array(pairs, dtype=np.float64).T
        message = (
            "In exposure rating every risk has a premium, a loss ratio and no expected_claims."
        )
        _require(~np.isnan(premiums), "premium", message, "a number of 0 or more")
        _require(~np.isnan(ratios), "loss_ratio", message, "a fraction, such as 0.6")
        _require(np.isnan(given_claims), "expected_claims", message, "null")
        return Profile(premiums, ratios)


def _require(holds: BoolArray, field: str, message: str, allowed: str) -> None:
    if not holds.all():
        raise UnanswerableError(f"risks[{holds.argmin()}].{field}", None, message, allowed)


class BurnRequest(BurnTerms):
    """A tower, and the uploaded data sets that hold its experience."""

    listing: Text
    """The id of a data set of claims."""
    years: Text
    """The id of a data set with the columns `year` and `premium`, and optionally the factors
    `development`, `on_level` and `count_development`."""
    index: Annotated[float, Field(gt=-0.5, lt=1)] | None = None
    """The index as a yearly rate, with 0.05 for 5%."""
    index_table: Text | None = None
    """The id of a data set with the columns `year` (or `date`) and `index`, in place of a rate."""


def _part_of(shape: type[StrictInput], name: str, about: str, *fields: str) -> Any:
    """A section of the terms, with these of another declaration's fields."""
    own: dict[str, Any] = {
        x: (y.annotation, y) for x, y in shape.model_fields.items() if x in fields
    }
    return create_model(name, __base__=StrictInput, __doc__=about, **own)


_OF_THE_TREATY = {"layers", "subject_premium", "quota_share", "counts_above"}
ExperienceTerms = _part_of(
    BurnRequest,
    "ExperienceTerms",
    "The data sets of a burning cost, and how to read them. This needs the role admin.",
    *BurnRequest.model_fields.keys() - _OF_THE_TREATY,
)
ExposureTerms = _part_of(
    TreatyFileTerms,
    "ExposureTerms",
    "How to rate the form's `profile`, to set it beside the model.",
    *("severity_model", "loss_ratio", "columns", "reading"),
)


class RenewalTerms(TreatyFileTerms):
    """A tower, and each of the methods that price it. The form's `file` is its portfolio."""

    experience: ExperienceTerms | None = None  # type: ignore[valid-type]
    counts_from_listing: bool = False
    """Whether the year's claims are counted from the experience."""
    exposure: ExposureTerms | None = None  # type: ignore[valid-type]

    def references(self) -> dict[str, str]:
        beside = self.exposure_terms()
        curves = {beside.severity_model: "exposure.severity_model"} if beside else {}
        own = super().references()  # These come first, as the journal names the first.
        return own | {name: field for name, field in curves.items() if name not in own}

    def check_files(self, files: Collection[str]) -> None:
        has_count = self.counts_from_listing or self.claim_count is not None
        faults = {
            "file": ("file" not in files and not has_count, "Give a portfolio, or a claim count."),
            "exposure": (
                ("profile" in files) != bool(self.exposure),
                "Give a profile together with its terms.",
            ),
            "counts_from_listing": (
                self.counts_from_listing and (not self.experience or self.claim_count is not None),
                "Counting from a listing needs the experience, and no claim count.",
            ),
            "subject_premium": (
                self.experience and self.subject_premium is None,
                "Experience needs this, to turn its rates into next year's losses.",
            ),
        }
        for field, (is_wrong, message) in faults.items():
            if is_wrong:
                raise UnanswerableError(field, None, message, "terms that agree")

    def treaty(self) -> TreatyFileTerms:
        return TreatyFileTerms(
            **{name: getattr(self, name) for name in TreatyFileTerms.model_fields}
        )

    def burn_request(self) -> BurnRequest | None:
        if self.experience is None:
            return None
        return BurnRequest(
            **dict(self.experience),
            **self._shared(),
            subject_premium=self.subject_premium,
            counts_above=self.given_above and self.given_above * self.inflation,
        )

    def exposure_terms(self) -> TreatyFileTerms | None:
        if self.exposure is None:
            return None
        plain: dict[str, Any] = {"alae": self.alae, "whole_tower": False, "uncertainty": False}
        return TreatyFileTerms(**dict(self.exposure), **self._shared(), **plain)

    def _shared(self) -> dict[str, Any]:
        layers = [TreatyLayerTerms(**each.cover_terms()) for each in self.layers]
        return {"layers": layers, "quota_share": self.quota_share}
