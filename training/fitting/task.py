"""What a kind is given to fit, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from lossdist.description import ComponentFamily
from lossdist.families.composite import (
    TOTAL_LOSS,
    Blend,
    Capped,
    Family,
    PointMasses,
    Spliced,
    Truncated,
)
from model_registry.manifest import Coefficient, Finding, Interaction, Selection
from riskdata.schema import Schema
from training.data.claims import Claims
from training.fitting.devices import Device
from training.fitting.model import TorchModel
from training.predictors.derived.factors import DerivedFactors
from training.predictors.linear import Linear
from training.quantities import QUANTITIES, FamilyName, Quantity

Progress = Callable[[str, float], None]
"""A function that is told what is being done, and about what share of it is done."""


def silent(activity: str, share: float) -> None:
    """Report no progress."""


@dataclass(frozen=True, eq=False)
class Task:
    claims: Claims
    schema: Schema
    family: FamilyName
    seed: int = 0
    device: Device = field(default_factory=Device)
    progress: Progress = silent
    is_replicate: bool = False
    """Whether these are the rows of an earlier fit, reweighted for a bootstrap."""

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.family]

    @property
    def component(self) -> ComponentFamily:
        assert self.family != "poisson"
        return self.family

    def on(self, claims: Claims) -> "Task":
        """The same task on other claims."""
        return replace(self, claims=replace(claims, weight=claims.weight / claims.weight.mean()))

    def stage(self, name: str, start: float, end: float) -> "Task":
        """The same task, whose progress is reported as this part of the whole."""

        def progress(activity: str, share: float) -> None:
            self.progress(": ".join(filter(None, (name, activity))), start + (end - start) * share)

        return replace(self, progress=progress)


@dataclass(frozen=True, eq=False)
class FitResult:
    """How the fit loop ended."""

    converged: bool
    epochs: int = 0
    """The epochs behind the weights that were kept."""
    held_out: FloatArray | None = None
    """The weighted score of each row, by the member that did not train on it."""
    restrained: tuple[str, ...] = ()
    """Terms of a linear model that needed a prior to stay finite."""


@dataclass(frozen=True, eq=False)
class Body:
    """Models that give the shape of the claims below a threshold."""

    fitted: "Fitted"
    threshold: nn.Module
    """A module from encoded risks to a column of amounts."""


@dataclass(frozen=True, eq=False)
class Alternative:
    """One of the candidates in an average, as a whole distribution of its own."""

    name: str
    weight: float
    fitted: "Fitted"
    draws: TorchModel | None
    """The head of `fitted`, with a member for each draw from the posterior of its parameters."""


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
    """Whether that GLM, and not a plain one, is what the model is scored beside."""
    refit: "Callable[[Task], Fitted] | None" = None
    """Fits other claims without repeating a costly search, such as that among candidates."""
    body: Body | None = None
    alternatives: tuple[Alternative, ...] = ()
    sum_insured: int | None = None
    """The column of the encoded risks at which claims are capped."""
    derived: DerivedFactors | None = None
    """What turns encoded risks into those that the models, and any alternatives, are given."""

    @classmethod
    def from_model(
        cls, task: Task, model: TorchModel, result: FitResult, notes: Sequence[Finding] = ()
    ) -> "Fitted":
        """One model, with its coefficients if it is linear, and warnings on how its fit ended."""
        warnings = []
        linear = model.predictor if isinstance(model.predictor, Linear) else None
        if not result.converged:
            remedy = "Try a ridge, or fewer factors." if linear else "Raise max_epochs."
            message = f"The fit was still improving when it stopped. {remedy}"
            warnings.append(Finding(code="not_converged", message=message))
        if result.restrained:
            message = (
                f"The claims set no bound on {_listed(result.restrained)}, as when a level has no "
                "claims, or only censored or equal ones. The model was fitted with a weak ridge, "
                "so that level's price is mostly borrowed from the rest."
            )
            warnings.append(Finding(code="unbounded_effect", message=message))
        if linear is None:
            message = f"The networks kept their weights from epoch {result.epochs}."
            notes = [*notes, Finding(code="epochs", message=message)]
        elif linear.aliased:
            message = f"No coefficient, as other terms determine them: {_listed(linear.aliased)}."
            notes = [*notes, Finding(code="aliased_terms", message=message)]
        return cls(
            (model,),
            task.claims.given_above,
            coefficients=tuple(linear.coefficients()) if linear else (),
            notes=tuple(notes),
            warnings=tuple(warnings),
        )

    @property
    def family(self) -> Family:
        families = [model.head.family for model in self.models]
        if self.given_above > 0:
            families = [x if x.given_above else Truncated(x, self.given_above) for x in families]
        whole = families[0] if len(families) == 1 else Blend(tuple(families), self.weights)
        whole = Spliced(self.body.fitted.family, whole) if self.body else whole
        return whole if self.sum_insured is None else Capped(whole)

    @property
    def modules(self) -> list[nn.Module]:
        """All that `parameters` runs."""
        body = [*self.body.fitted.modules, self.body.threshold] if self.body else []
        return [*self.models, *body, *([self.derived] if self.derived else [])]

    def seen(self, risks: FloatArray) -> FloatArray:
        """Encoded risks as the models are given them."""
        return self.derived.values(risks) if self.derived else risks

    def parameters(self, risks: Tensor) -> Tensor:
        """The rows that `family` takes."""
        risks = self.derived(risks) if self.derived else risks
        pieces = [model.served(risks) for model in self.models]
        if self.body:
            pieces = [self.body.fitted.parameters(risks), *pieces, self.body.threshold(risks)]
        if self.sum_insured is not None:
            pieces.append(risks[:, self.sum_insured : self.sum_insured + 1])
        return torch.cat(pieces, dim=1)

    @property
    def fixed_amounts(self) -> frozenset[float]:
        """The amounts that have point masses."""
        families = (model.head.family for model in self.models)
        return frozenset(
            a for each in families if isinstance(each, PointMasses) for a in each.amounts
        ) - {TOTAL_LOSS}

    @torch.no_grad()
    def tail_index(self, claims: Claims) -> float:
        risk = torch.from_numpy(self.seen(claims.risks[:1]))
        return max(model.law(risk).tail_index() for model in self.models)

    def noting(self, notes: Sequence[Finding] = (), warnings: Sequence[Finding] = ()) -> "Fitted":
        return replace(self, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (" and more" if len(names) > 10 else "")
