"""A portfolio under its models: how many claims each risk expects, and of what size."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.cancellation import checkpoint
from lossdist.distribution import Distribution
from lossdist.measures import mean
from lossdist.policy import PolicyTerms
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.portfolio import FIRST, Portfolio
from model_registry.predictor import Predictor
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.prediction import conditioned
from tailquote.treaties.portfolio import PortfolioRows
from tailquote.treaties.results import TreatyWarning
from tailquote.treaties.tower import Tower

_CHUNK = 65_536


@dataclass(frozen=True, eq=False)
class DistinctRisks:
    """A portfolio's rows grouped by factors and policy terms, so that each group is priced once."""

    portfolio: PortfolioRows
    tower: Tower
    firsts: IntArray
    """A row of the portfolio for each distinct risk."""
    of_row: IntArray

    @classmethod
    def of(cls, portfolio: PortfolioRows, tower: Tower) -> "DistinctRisks":
        keys = np.column_stack(
            [portfolio.severity_risks.matrix, portfolio.deductibles, portfolio.policy_limits]
        )
        as_bytes = keys.view(np.dtype((np.void, keys.itemsize * keys.shape[1])))[:, 0]
        # As np.unique does it, but with none of its three copies of the keys.
        order, is_new = as_bytes.argsort(kind="stable"), np.ones(len(keys), np.bool_)
        for start in range(1, len(keys), _CHUNK):
            run = as_bytes[order[start - 1 : start + _CHUNK]]
            is_new[start : start + _CHUNK] = run[1:] != run[:-1]
        of_row = np.empty_like(order)
        of_row[order] = is_new.cumsum() - 1
        return cls(portfolio, tower, order[is_new], of_row)

    def pooled(self, claims_by_row: FloatArray) -> FloatArray:
        return np.bincount(self.of_row, claims_by_row).astype(np.float64)

    def modelled(self, severity: Predictor, expected_claims: FloatArray) -> Portfolio:
        return Portfolio(
            expected_claims,
            self.portfolio.deductibles[self.firsts],
            self.portfolio.policy_limits[self.firsts],
            self._claims(severity),
            self.tower.terms.inflation,
            self.tower.included_alae,
        )

    def mean_payments(self, severity: Predictor) -> FloatArray:
        """Each row's mean payment on a claim from the ground up, with no ALAE."""
        unweighted = replace(self.modelled(severity, np.ones(len(self.firsts))), alae=None)
        return np.asarray(unweighted.moments([TreatyLayer(0.0)])[0, self.of_row, FIRST])

    def factors(self, risks: IntArray) -> FloatArray:
        """These risks' factors, as the severity model encodes them."""
        return self.portfolio.severity_risks.matrix[self.firsts[risks]]

    def terms(self, risks: IntArray) -> PolicyTerms:
        rows, portfolio = self.firsts[risks, None], self.portfolio
        return PolicyTerms(
            portfolio.deductibles[rows],
            portfolio.policy_limits[rows],
            self.tower.terms.inflation,
            self.tower.included_alae,
        )

    def _claims(self, severity: Predictor) -> Callable[[IntArray], Distribution]:
        return lambda risks: conditioned(
            severity.distribution(self.factors(risks)), self.tower.terms.given_above
        )


def without_impossible_claims(
    portfolio: PortfolioRows, tower: Tower, severity: Predictor
) -> PortfolioRows:
    """Give no claims to the risks that are insured for no more than the threshold."""
    manifest, risks = severity.manifest, portfolio.severity_risks
    threshold = tower.terms.given_above or manifest.family.given_above
    if not threshold or (column := manifest.feature_schema.sum_insured_position) is None:
        return portfolio
    small = risks.matrix[:, column] <= threshold
    if small.all() or not small.any():
        return portfolio
    count = int(small.sum())
    message = (
        f"The sum insured is {threshold:,.15g} or less in {count:,} of the risks, first in row "
        f"{portfolio.rows[small][0]}. They can have no claim above that, so none is counted."
    )
    warning = TreatyWarning(code="insured_below_threshold", message=message, risks=count)
    # Every row needs a distribution above the threshold. With no claims, another's will do.
    matrix = np.where(small[:, None], risks.matrix[risks.matrix[:, column].argmax()], risks.matrix)
    return replace(
        portfolio,
        severity_risks=replace(risks, matrix=matrix),
        given_claims=np.where(small, 0.0, portfolio.given_claims),
        exposures=np.where(small, 1.0, portfolio.exposures),
        warnings=(*portfolio.warnings, warning),
        profile=portfolio.profile
        and replace(portfolio.profile, loss_ratios=portfolio.profile.loss_ratios * ~small),
    )


def expected_claims(
    risks: DistinctRisks, severity: Predictor, frequency: Predictor | None
) -> FloatArray:
    """Each row's claims in a year: from its premium, as given, or its rate times its exposure."""
    portfolio, total = risks.portfolio, risks.tower.terms.claim_count
    if portfolio.profile:
        return portfolio.profile.claims(risks.mean_payments(severity), portfolio.rows)
    if total is not None:
        if not portfolio.given_claims.any():
            message = "No row expects any claims, so the claim count can't be spread over them."
            raise UnanswerableError("claim_count", total, message, "null")
        return np.asarray(total * portfolio.given_claims / portfolio.given_claims.sum())
    if frequency is None or portfolio.frequency_risks is None:
        return portfolio.given_claims
    matrix = portfolio.frequency_risks.matrix
    rates = []
    for start in range(0, len(matrix), _CHUNK):
        checkpoint()
        rates.append(mean(frequency.distribution(matrix[start : start + _CHUNK])))
    modelled = np.concatenate(rates) * portfolio.exposures
    return np.where(np.isnan(portfolio.given_claims), modelled, portfolio.given_claims)
