"""What is to be priced: the layers, the basis, and the models."""

from dataclasses import dataclass
from functools import cached_property

from lossdist.alae import Alae
from lossdist.treaty.layer import TreatyLayer
from model_registry.predictor import Predictor
from tailquote.treaties.results import TreatyModel


@dataclass(frozen=True)
class Tower:
    stated_layers: tuple[TreatyLayer, ...]
    levels: tuple[float, ...]
    confidence_level: float
    overdispersion: float | None
    variance_to_mean: float | None
    inflation: float
    given_above: float | None
    contributors: int
    uncertainty: bool
    claim_count: float | None = None
    quota_share: float = 0.0
    whole_tower: bool = True
    alae: Alae | None = None

    @property
    def included_alae(self) -> Alae | None:
        """It is part of each claim, and erodes limits and aggregate terms."""
        return self.alae if self.alae and self.alae.treatment == "included" else None

    @property
    def added_alae(self) -> Alae | None:
        """It follows the recoveries, and erodes nothing."""
        return None if self.included_alae else self.alae

    @cached_property
    def layers(self) -> tuple[TreatyLayer, ...]:
        """As they bear on claims before the quota share. These are the ones that are priced."""
        return tuple(each.before_quota_share(self.quota_share) for each in self.stated_layers)


@dataclass(frozen=True, eq=False)
class NamedModel:
    name: str
    version: int
    predictor: Predictor

    @property
    def label(self) -> TreatyModel:
        return TreatyModel(
            name=self.name, version=self.version, as_at=self.predictor.manifest.as_at
        )
