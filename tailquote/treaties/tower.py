"""What is to be priced: the layers, the basis, and the models."""

from dataclasses import dataclass

from lossdist.treaty.layer import TreatyLayer
from model_registry.predictor import Predictor
from tailquote.treaties.results import TreatyModel


@dataclass(frozen=True)
class Tower:
    layers: tuple[TreatyLayer, ...]
    levels: tuple[float, ...]
    confidence_level: float
    overdispersion: float | None
    variance_to_mean: float | None
    inflation: float
    given_above: float | None
    contributors: int
    uncertainty: bool


@dataclass(frozen=True, eq=False)
class NamedModel:
    name: str
    version: int
    predictor: Predictor

    @property
    def label(self) -> TreatyModel:
        return TreatyModel(name=self.name, version=self.version)
