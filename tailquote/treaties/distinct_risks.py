"""A portfolio under its models: how many claims each risk expects, and of what size."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.distribution import Distribution
from lossdist.measures import mean
from lossdist.policy import PolicyTerms
from lossdist.treaty.portfolio import Portfolio
from model_registry.predictor import Predictor
from tailquote.quoting.prediction import conditioned
from tailquote.treaties.portfolio import PortfolioRows
from tailquote.treaties.tower import Tower

_CHUNK = 65_536


@dataclass(frozen=True, eq=False)
class DistinctRisks:
    """Rows with the same factors and policy terms have the same claims, and are priced once."""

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
        _, firsts, of_row = np.unique(as_bytes, return_index=True, return_inverse=True)
        return cls(portfolio, tower, firsts, of_row)

    def pooled(self, claims_by_row: FloatArray) -> FloatArray:
        return np.bincount(self.of_row, claims_by_row).astype(np.float64)

    def modelled(self, severity: Predictor, expected_claims: FloatArray) -> Portfolio:
        return Portfolio(
            expected_claims,
            self.portfolio.deductibles[self.firsts],
            self.portfolio.policy_limits[self.firsts],
            self._claims(severity),
            self.tower.inflation,
        )

    def factors(self, risks: IntArray) -> FloatArray:
        """As the severity model encodes them."""
        return self.portfolio.severity_risks.matrix[self.firsts[risks]]

    def terms(self, risks: IntArray) -> PolicyTerms:
        rows, portfolio = self.firsts[risks, None], self.portfolio
        return PolicyTerms(
            portfolio.deductibles[rows], portfolio.policy_limits[rows], self.tower.inflation
        )

    def _claims(self, severity: Predictor) -> Callable[[IntArray], Distribution]:
        return lambda risks: conditioned(
            severity.distribution(self.factors(risks)), self.tower.given_above
        )


def expected_claims(portfolio: PortfolioRows, frequency: Predictor | None) -> FloatArray:
    """Each row's claims in a year: as given, or else its modelled rate times its exposure."""
    if frequency is None or portfolio.frequency_risks is None:
        return portfolio.given_claims
    matrix = portfolio.frequency_risks.matrix
    rates = [
        mean(frequency.distribution(matrix[start : start + _CHUNK]))
        for start in range(0, len(matrix), _CHUNK)
    ]
    modelled = np.concatenate(rates) * portfolio.exposures
    return np.where(np.isnan(portfolio.given_claims), modelled, portfolio.given_claims)
