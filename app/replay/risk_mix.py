"""The mix of risks in a journal, beside that of a version's training book."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from app.journal.entries import Entry
from app.serving.snapshot import ServedVersion
from lossdist.arrays import FloatArray, IntArray
from model_registry.bundle import EXPERIENCE_FILE
from model_registry.experience import Experience
from riskdata.errors import RiskError
from riskdata.schema import MISSING_LABEL, Feature
from tailquote.errors import TailquoteError

_MOST_LEVELS = 9
_CUTS = (0.2, 0.4, 0.6, 0.8)
_UNSEEN_CODES = ("out_of_range", "unknown_level")
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Band:
    label: str
    training: float
    quoted: float


@dataclass(frozen=True)
class FactorMix:
    factor: str
    stability_index: float
    """The population stability index: the sum over bands of (q - t) log(q / t)."""
    by_chance: float
    """What the index would average with no shift at all, for samples of these sizes."""
    bands: list[Band]


@dataclass(frozen=True)
class RiskMix:
    model: str
    risks: int
    training_sample: int
    unfit: int
    """Risks left out, since they don't fit this version's factors."""
    factors: list[FactorMix]


def risk_mix(entries: Iterable[Entry], served: ServedVersion, name: str | None = None) -> RiskMix:
    """The mix quoted from the model `name`, or else the version's own, beside its training book."""
    predictor, features = served.predictor, served.predictor.manifest.feature_schema.features
    experience = predictor.bundle.read(EXPERIENCE_FILE, Experience)
    if experience is None or not features:
        raise TailquoteError(f"{served.record} has no training risks to compare the journal with.")
    sample = np.array(experience.sample.risks, dtype=np.float64)
    bandings = [_Banding(feature, sample[:, at]) for at, feature in enumerate(features)]
    waiting: list[FloatArray] = []
    risks = unfit = 0

    def count_waiting() -> None:
        for banding, column in zip(bandings, np.transpose(waiting), strict=False):
            banding.quoted += banding.count(column)
        waiting.clear()

    names = [feature.name for feature in features]
    for entry in entries:
        for risk in entry.risks if entry.label_of(name or served.record.name) else ():
            own = {factor: risk[factor] for factor in names if factor in risk}
            try:
                encoded = predictor.encoder.encode_risks([own], "pool")
            except RiskError:
                unfit += 1
                continue
            for warning in encoded.warnings.get(0, ()):
                if warning.code in _UNSEEN_CODES:
                    encoded.matrix[0, names.index(warning.factor)] = np.inf
            waiting.append(encoded.matrix[0])
            risks += 1
            if len(waiting) == _ROWS_AT_ONCE:
                count_waiting()
    count_waiting()
    factors = [each.mix() for each in bandings] if risks else []
    factors.sort(key=lambda each: -each.stability_index)
    return RiskMix(str(served.record), risks, len(sample), unfit, factors)


class _Banding:
    """One factor's bands. An infinite value stands for one that training never saw."""

    def __init__(self, feature: Feature, sample: FloatArray) -> None:
        self._name = feature.name
        if feature.kind == "categorical":
            labels = list(feature.labels[:_MOST_LEVELS])
            self._cuts = np.arange(len(labels), dtype=np.float64)
            labels += ["(other levels)", MISSING_LABEL, "(unknown levels)"]
        else:
            known = sample[~np.isnan(sample)]
            self._cuts = np.unique(
                np.quantile(known, _CUTS, method="lower") if len(known) else [feature.median]
            )
            ends = [
                x if isinstance(x, str) else f"{x:,.10g}"
                for x in map(feature.as_given, self._cuts.tolist())
            ]
            labels = [f"up to {end}" for end in ends]
            labels += [f"above {ends[-1]}", MISSING_LABEL, "(outside the training range)"]
        self._labels = labels
        self._training = self.count(sample)
        self.quoted = np.zeros_like(self._training)

    def count(self, values: FloatArray) -> IntArray:
        bands = np.searchsorted(self._cuts, values)
        bands[np.isnan(values)], bands[np.isinf(values)] = len(self._cuts) + 1, len(self._cuts) + 2
        return np.bincount(bands, minlength=len(self._labels))

    def mix(self) -> FactorMix:
        used = np.flatnonzero(self._training + self.quoted)
        counts = np.array([self._training[used], self.quoted[used]])
        sizes = counts.sum(axis=1, keepdims=True)
        # Half a risk in an empty band keeps the logarithm finite.
        training, quoted = np.maximum(counts, 0.5) / sizes
        index = float((quoted - training) @ np.log(quoted / training))
        shares = (counts / sizes).T.tolist()
        bands = [Band(self._labels[at], *pair) for at, pair in zip(used, shares, strict=True)]
        return FactorMix(self._name, index, float((len(used) - 1) * (1 / sizes).sum()), bands)
