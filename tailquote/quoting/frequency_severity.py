"""Encode risks for a severity model, and for any frequency model that goes with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lossdist.arrays import FloatArray
from model_registry.manifest import Manifest
from model_registry.predictor import Predictor
from riskdata.encoding.encoder import Encoded, Encoder, UnknownLevels
from riskdata.text import fold
from tailquote.messages import mention
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.quantity import FREQUENCY, SEVERITY, require_quantity


@dataclass(frozen=True, eq=False)
class NamedModel:
    name: str
    version: int
    predictor: Predictor


def check_pairing(
    severity: Manifest, frequency: Manifest | None, given_above: float | None
) -> None:
    """Refuse two models unless the claims that one counts are those that the other prices."""
    require_quantity(severity, SEVERITY)
    if frequency is None:
        return
    require_quantity(frequency, FREQUENCY)
    if frequency.as_at and frequency.as_at != severity.as_at:
        message = (
            f"The frequency model counts claims indexed to {frequency.as_at}, and the severity "
            f"model's were not. Train both with the same {mention('index')} and {mention('as_at')}."
        )
        raise UnanswerableError("frequency_model", None, message, "a model of the same date")
    least, counted = severity.family.given_above, frequency.counts_above
    priced = least if given_above is None else given_above
    if priced == counted:
        return
    if counted is not None and counted >= (least or 0):
        remedy = f"Give {mention('given_above', counted)}."
    elif least is None:
        remedy = f"Leave out {mention('given_above')}."
    else:
        remedy = (
            f"Train a frequency model with {mention('counts_above', least)}, on counts of such "
            "claims."
        )
    message = (
        f"The frequency model counts {_which(counted)}, and the severity model is pricing "
        f"{_which(priced)}. {remedy}"
    )
    raise UnanswerableError(
        "frequency_model", None, message, f"a model that counts {_which(priced)}"
    )


def own_exposures(
    frequency: Predictor | None, risks: Encoded, given: ArrayLike | None = None
) -> FloatArray:
    """Each risk's exposure: as given, or its own if that is one of the model's factors, or 1."""
    if given is not None:
        return np.full(len(risks.matrix), given, dtype=np.float64)
    if frequency:
        name = fold(str(frequency.manifest.config.get("exposure") or ""))
        for position, feature in enumerate(frequency.manifest.feature_schema.features):
            is_offset = feature.kind == "numeric" and feature.role == "offset"
            if is_offset and fold(feature.name) == name:
                return risks.matrix[:, position]
    return np.ones(len(risks.matrix))


def encode_pair(
    severity: Predictor,
    frequency: Predictor | None,
    risks: Sequence[Mapping[str, object]],
    unknown_levels: UnknownLevels,
    project_trend: bool = False,
) -> tuple[Encoded, Encoded | None]:
    """Encode risks that hold both models' factors. A name that neither knows is an error."""
    if frequency is None:
        return encoder_of(severity, project_trend).encode_risks(risks, unknown_levels), None

    def encode(own: Predictor, other: Predictor) -> Encoded:
        used = {feature.name for feature in own.manifest.feature_schema.features}
        theirs = other.manifest.feature_schema
        foreign = {each.name for each in theirs.features} - used
        foreign |= (
            {each.name for each in theirs.left_out}
            - used
            - {each.name for each in own.manifest.feature_schema.left_out}
        )
        kept = [{name: risk[name] for name in risk if name not in foreign} for risk in risks]
        return encoder_of(own, project_trend, other).encode_risks(kept, unknown_levels)

    return encode(severity, frequency), encode(frequency, severity)


def _which(threshold: float | None) -> str:
    return (
        "all claims, from the ground up" if threshold is None else f"claims above {threshold:,.15g}"
    )


def encoder_of(model: Predictor, project_trend: bool, paired: Predictor | None = None) -> Encoder:
    """The model's encoder. A projection is refused unless it or the `paired` model has a date."""
    if not project_trend:
        return model.encoder
    schemas = [each.manifest.feature_schema for each in (model, paired) if each]
    if not any(f.kind == "numeric" and f.unit == "date" for x in schemas for f in x.features):
        message = (
            "The model has no date among its factors, so it has no trend to project. Train it "
            f"with {mention('trend')}, or for claim sizes give an inflation factor."
        )
        raise UnanswerableError("project_trend", None, message, "false, for a model with no date")
    return model.projecting_encoder
