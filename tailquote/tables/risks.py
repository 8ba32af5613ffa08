"""The rows of a table as encoded risks."""

from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded, UnknownLevels
from riskdata.table import Table
from tailquote.errors import TailquoteError
from tailquote.quoting.projection import encoder_of


def encode_rows(
    predictor: Predictor, table: Table | None, unknown_levels: UnknownLevels, project_trend: bool
) -> Encoded:
    """With no table, the one risk of a model that has no factors."""
    encoder = encoder_of(predictor, project_trend)
    if table is not None:
        return encoder.encode_table(table, unknown_levels)
    require_no_factors(predictor)
    return encoder.encode_risks([{}])


def require_no_factors(predictor: Predictor) -> None:
    if predictor.manifest.feature_schema.features:
        raise TailquoteError("This model has rating factors, so name a FILE of risks.")
