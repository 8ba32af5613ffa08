"""Each risk's parameters, with their summary as a few claim types."""

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.claim_types.summary import Summariser
from lossdist.description import ClaimSummary, Parameters
from model_registry.bundle import BACKGROUND_FILE
from model_registry.diagnostics import Background
from model_registry.predictor import Predictor

_SAMPLE_RISKS = 12
_SUMMARISERS: WeakKeyDictionary[Predictor, Summariser] = WeakKeyDictionary()


def described(predictor: Predictor, rows: FloatArray, *, summary: bool) -> Iterator[Parameters]:
    """Name each row of the family's parameters. A count of claims has no summary."""
    family = predictor.manifest.family
    named = map(family.describe, rows)
    if not summary or family.is_count:
        return named
    pairs = zip(named, summaries(predictor, rows), strict=True)
    return (replace(parameters, summary=own) for parameters, own in pairs)


def summaries(predictor: Predictor, rows: FloatArray) -> list[ClaimSummary]:
    """A summary as claim types for each row of a severity model's parameters."""
    if predictor not in _SUMMARISERS:
        _SUMMARISERS[predictor] = Summariser.choose(predictor.distribution(_sample(predictor)))
    return _SUMMARISERS[predictor].summarise(predictor.manifest.family.distribution(rows))


def typical_risk(predictor: Predictor) -> FloatArray:
    return predictor.encoder.encode_risks([predictor.manifest.feature_schema.example_risk()]).matrix


def _sample(predictor: Predictor) -> FloatArray:
    """The typical risk, and then some of the training risks if the version holds any."""
    stored = predictor.bundle.read(BACKGROUND_FILE, Background)
    risks = np.array(stored.risks if stored else (), dtype=np.float64)
    return np.vstack([typical_risk(predictor), *risks[:: len(risks) // _SAMPLE_RISKS + 1]])
