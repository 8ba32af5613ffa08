"""Price a treaty on a portfolio that is given as a table, with a row for each risk."""

from pathlib import Path

from model_registry.registry import Registry
from riskdata.files.read import read_table
from riskdata.table import Table
from tailquote.quoting.frequency_severity import check_pairing
from tailquote.treaties.portfolio import read_portfolio
from tailquote.treaties.pricing import price_treaty
from tailquote.treaties.results import TreatyPrice
from tailquote.treaties.terms import TreatyFileTerms
from tailquote.treaties.tower import NamedModel, Tower


def price_file(file: Path, terms: TreatyFileTerms, registry: Registry) -> TreatyPrice:
    """Load the models that the terms name, and price the file with them."""

    def named(reference: str) -> NamedModel:
        loaded = registry.load(reference)
        return NamedModel(loaded.name, loaded.version, loaded.predictor())

    tower, severity = terms.tower(), named(terms.severity_model)
    frequency = None if terms.frequency_model is None else named(terms.frequency_model)
    counting = frequency.predictor.manifest if frequency else None
    check_pairing(severity.predictor.manifest, counting, tower.given_above)
    return price_table(read_table(file, terms.reading), terms, tower, severity, frequency)


def price_table(
    table: Table,
    terms: TreatyFileTerms,
    tower: Tower,
    severity: NamedModel,
    frequency: NamedModel | None,
) -> TreatyPrice:
    """Price a table with models that are loaded, and have passed `check_pairing`."""
    counter = frequency.predictor if frequency else None
    portfolio = read_portfolio(
        table, terms.columns, severity.predictor, counter, terms.unknown_levels, terms.project_trend
    )
    return price_treaty(portfolio, tower, severity, frequency)
