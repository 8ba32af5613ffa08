"""The body of a treaty request that lists its risks as JSON."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from app.api.limits import MAX_INLINE_TREATY_RISKS
from app.api.schemas.quote_requests import Risk
from model_registry.predictor import Predictor
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.frequency_severity import encode_pair, own_exposures
from tailquote.quoting.terms import Limit, StrictInput
from tailquote.treaties.portfolio import LARGEST_COUNT, Labels, PortfolioRows
from tailquote.treaties.terms import Amount, Text, TreatyTerms

Count = Annotated[float, Field(ge=0, le=int(LARGEST_COUNT))]


class TreatyRisk(StrictInput):
    risk: Risk
    exposure: Count | None = None
    """If unset, 1, or the risk's own if the frequency model has it as a factor."""
    expected_claims: Count | None = None
    """In the year. It takes the place of the frequency model and the exposure."""
    deductible: Amount = 0.0
    policy_limit: Limit | None = None
    id: Text | None = None
    segment: Text | None = None


class TreatyRequest(TreatyTerms):
    """A tower, and the portfolio under it."""

    risks: list[TreatyRisk] = Field(
        min_length=1, max_length=MAX_INLINE_TREATY_RISKS, fail_fast=True
    )

    def portfolio(self, severity: Predictor, frequency: Predictor | None) -> PortfolioRows:
        factors = [each.risk for each in self.risks]
        given = np.array([each.expected_claims for each in self.risks], dtype=np.float64)
        if frequency is None and np.isnan(given).any():
            field = f"risks[{np.isnan(given).argmax()}].expected_claims"
            message = "With no frequency_model, every risk needs its expected_claims."
            raise UnanswerableError(field, None, message, "a number of 0 or more")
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
            Labels.of([each.id for each in self.risks]),
            Labels.of([each.segment for each in self.risks]),
        )
