"""Price a treaty on a portfolio that is given as a table, with a row for each risk or band."""

from collections.abc import Mapping

from model_registry.predictor import Predictor
from riskdata.table import Table
from tailquote.treaties.portfolio import PortfolioRows, read_portfolio
from tailquote.treaties.renewal import price_renewal
from tailquote.treaties.results import TreatyInput, TreatyPrice
from tailquote.treaties.terms import TreatyFileTerms
from tailquote.treaties.tower import NamedModel


def price_table(
    table: Table, terms: TreatyFileTerms, models: Mapping[str, NamedModel]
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
