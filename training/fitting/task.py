"""What a kind is given to fit, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import torch

from lossdist.description import ComponentFamily
from lossdist.families.composite import Blend, Family, PointMasses, Truncated
from model_registry.manifest import Coefficient, Finding, Interaction, Selection
from riskdata.schema import Schema
from training.data.claims import Claims
from training.fitting.model import TorchModel

FamilyName = Literal["lognormal", "gamma", "poisson"]

Progress = Callable[[str, float], None]
"""Told what is being done, and about what share of it is done."""


def silent(activity: str, share: float) -> None:
    """Report no progress."""


@dataclass(frozen=True, eq=False)
class Task:
    claims: Claims
    schema: Schema
    family: FamilyName
    seed: int = 0
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))
    progress: Progress = silent

    @property
    def component(self) -> ComponentFamily:
        assert self.family != "poisson"
        return self.family

    def on(self, claims: Claims) -> "Task":
        """The same task on other claims."""
        return replace(self, claims=replace(claims, weight=claims.weight / claims.weight.mean()))


@dataclass(frozen=True, eq=False)
class Fitted:
    """One model, or several to blend, with what the manifest should say of them."""

    models: tuple[TorchModel, ...]
    given_above: float
    weights: tuple[float, ...] = (1.0,)
    coefficients: tuple[Coefficient, ...] = ()
    notes: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()
    interactions: tuple[Interaction, ...] = ()
    selection: Selection | None = None
    anchor: "Fitted | None" = None
    """The GLM that the model corrects, if it has one."""
    compare_with_anchor: bool = False
    """Whether that GLM, and not a plain one, is the fair yardstick for the model's scores."""
    refit: "Callable[[Task], Fitted] | None" = None
    """Fits other claims with the choices made on these, where choosing is the costly part."""

    @property
    def family(self) -> Family:
        families = [model.head.family for model in self.models]
        if self.given_above > 0:
            families = [Truncated(family, self.given_above) for family in families]
        return families[0] if len(families) == 1 else Blend(tuple(families), self.weights)

    @property
    def fixed_amounts(self) -> frozenset[float]:
        """The amounts that have point masses."""
        families = (model.head.family for model in self.models)
        return frozenset(
            a for each in families if isinstance(each, PointMasses) for a in each.amounts
        )

    @torch.no_grad()
    def tail_index(self, claims: Claims) -> float:
        risk = torch.from_numpy(claims.risks[:1])
        return max(model.law(risk).tail_index() for model in self.models)

    def noting(self, notes: Sequence[Finding] = (), warnings: Sequence[Finding] = ()) -> "Fitted":
        return replace(self, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))
