"""From encoded risks to their distributions, with no PyTorch."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import onnxruntime

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from lossdist.families.composite import Family
from lossdist.threads import RISKS_FOR_A_THREAD, map_on_cores
from model_registry.bundle import (
    ALTERNATIVES_FILE,
    ANCHOR_FILE,
    EXPERIENCE_FILE,
    GRAPH_FILE,
    REPLICATE_FILE,
    Bundle,
)
from model_registry.errors import CorruptBundleError
from model_registry.experience import Experience, TrainingClaims
from model_registry.variants import Variants, split_alternatives
from riskdata.encoding.encoder import Encoder

INPUT, OUTPUT = "risks", "parameters"

# Bounds the graph's working memory, and keeps it in the processor's cache.
_CHUNK = 256


class Graph:
    """An ONNX graph from a float64 matrix of encoded risks to one of parameters."""

    def __init__(self, content: bytes) -> None:
        options = onnxruntime.SessionOptions()
        # The graphs are tiny: a thread pool for each would cost more than it saves.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False  # Slower than malloc for arrays this small.
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(
                content, options, providers=["CPUExecutionProvider"]
            )
        except Exception as error:  # onnxruntime's errors share no narrower base
            raise CorruptBundleError(f"The ONNX graph can't be loaded: {error}") from error

    def run(self, matrix: FloatArray) -> FloatArray:
        """Each risk's parameters: the same to the last bit, whatever others are run with it."""
        first = self._run(matrix[:_CHUNK])
        if len(matrix) <= _CHUNK:
            return first
        parameters = np.empty((len(matrix), first.shape[1]))
        parameters[:_CHUNK] = first

        def fill(start: int) -> None:
            for at in range(start, min(start + RISKS_FOR_A_THREAD, len(matrix)), _CHUNK):
                parameters[at : at + _CHUNK] = self._run(matrix[at : at + _CHUNK])

        map_on_cores(fill, range(_CHUNK, len(matrix), RISKS_FOR_A_THREAD))
        return parameters

    def _run(self, matrix: FloatArray) -> FloatArray:
        # ONNX Runtime computes exp and log in pairs. An odd one out goes through other code, which
        # can round differently, so the rows are made even.
        even = np.concatenate([matrix, matrix[-1:]]) if len(matrix) % 2 else matrix
        parameters: FloatArray = self._session.run([OUTPUT], {INPUT: even})[0]
        return parameters[: len(matrix)]


@dataclass(frozen=True)
class StatedParameters:
    """What a stated curve has in place of a graph."""

    shared: tuple[float, ...]
    width: int

    def run(self, matrix: FloatArray) -> FloatArray:
        # A model with no factors is still given one column, which is not a parameter.
        factors = matrix[:, : self.width - len(self.shared)]
        return np.hstack([np.tile(self.shared, (len(matrix), 1)), factors])


@dataclass(frozen=True, eq=False)
class Replicate:
    """A bootstrap refit."""

    family: Family
    graph: Graph

    def distribution(self, matrix: FloatArray) -> Distribution:
        empty = np.empty((0, self.family.width))
        return self.family.distribution(self.graph.run(matrix) if len(matrix) else empty)


class Predictor:
    """A loaded bundle. Several threads may use one at once."""

    def __init__(self, bundle: Bundle, acknowledged: Collection[str] = ()) -> None:
        self.bundle, self.manifest = bundle, bundle.manifest
        self.unacknowledged = tuple(
            code for code in self.manifest.warning_codes if code not in acknowledged
        )
        self.encoder = Encoder(self.manifest.feature_schema)
        curve = self.manifest.curve
        self._graph = (
            StatedParameters(curve.parameters, self.manifest.family.width)
            if curve
            else Graph(bundle.files[GRAPH_FILE])
        )
        example = self.manifest.feature_schema.example_risk()
        try:
            self.distribution(self.encoder.encode_risks([example]).matrix)
        except Exception as error:
            raise CorruptBundleError(f"The graph does not fit its manifest: {error}") from error

    def parameters(self, matrix: FloatArray) -> FloatArray:
        """A row of the family's parameters for each encoded risk."""
        if not len(matrix):
            return np.empty((0, self.manifest.family.width))
        return self._graph.run(matrix)

    def distribution(self, matrix: FloatArray) -> Distribution:
        return self.manifest.family.distribution(self.parameters(matrix))

    @cached_property
    def projecting_encoder(self) -> Encoder:
        """An encoder that lets dates past the training range through, where the trend goes on."""
        of = "claim counts" if self.manifest.family.is_count else "claim sizes"
        trends = {
            each.factor: f"{each.projected_rate:+.1%} a year in {of}, with a standard error of "
            f"{each.standard_error:.1%}"
            + ", which its claims can't identify"
            * (not each.identified)
            for each in self.manifest.trends
            if each.projected_rate is not None
        }
        return Encoder(self.manifest.feature_schema, trends)

    def anchor_distribution(self, matrix: FloatArray) -> Distribution:
        """What the GLM inside an anchored model would say alone."""
        assert self.manifest.anchor_family is not None
        return self.manifest.anchor_family.distribution(self._anchor.run(matrix))

    def variants(self, matrix: FloatArray) -> list[Variants]:
        """The risks under each bootstrap refit; then under each alternative's fit and draws."""
        found = [Variants(each.distribution(matrix), 1) for each in self.replicates]
        if alternatives := self.manifest.alternatives:
            split = split_alternatives(alternatives, self._alternatives.run(matrix))
            found += map(Variants, split, (1 + each.draws for each in alternatives))
        return found

    @cached_property
    def replicates(self) -> tuple[Replicate, ...]:
        """The bootstrap refits, loaded on first use since most callers never ask for a range."""
        return tuple(
            Replicate(family, Graph(self.bundle.files.get(REPLICATE_FILE.format(number), b"")))
            for number, family in enumerate(self.manifest.replicate_families)
        )

    @cached_property
    def training_claims(self) -> TrainingClaims | None:
        stored = self.bundle.read(EXPERIENCE_FILE, Experience)
        if stored is None:
            return None
        risks = self.distribution(np.array(stored.sample.risks, dtype=np.float64))
        thresholds = np.array(stored.thresholds)
        return TrainingClaims(
            np.array(stored.amounts),
            np.array(stored.weights),
            np.array(stored.counts, dtype=np.float64),
            np.array(stored.censored, dtype=np.float64),
            risks.given(lower=np.where(thresholds > 0, thresholds, -np.inf)),
            float(thresholds.max()),
        )

    @cached_property
    def _alternatives(self) -> Graph:
        return Graph(self.bundle.files.get(ALTERNATIVES_FILE, b""))

    @cached_property
    def _anchor(self) -> Graph:
        return Graph(self.bundle.files.get(ANCHOR_FILE, b""))
