"""Choose how dates past the training data are priced: at its edge, or along the trend."""

from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoder
from tailquote.quoting.errors import UnanswerableError


def encoder_of(model: Predictor, project_trend: bool, paired: Predictor | None = None) -> Encoder:
    """A projection is refused unless the model, or the one `paired` with it, has a date."""
    if not project_trend:
        return model.encoder
    schemas = [each.manifest.feature_schema for each in (model, paired) if each]
    if not any(f.kind == "numeric" and f.unit == "date" for x in schemas for f in x.features):
        message = (
            "The model has no date among its factors, so it has no trend to project. Train it "
            "with --trend, or for claim sizes give an inflation factor."
        )
        raise UnanswerableError("project_trend", None, message, "false, for a model with no date")
    return model.projecting_encoder
