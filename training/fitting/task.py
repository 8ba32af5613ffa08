"""What a kind is given to fit, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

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
    Stretched,
    Truncated,
)
from model_registry.manifest import Coefficient, Finding, Interaction, Selection
from riskdata.schema import Schema
from training.data.claims import Claims
from training.fitting.devices import Device
from training.fitting.model import TorchModel
from training.fitting.standard_errors import standard_errors
from training.predictors.derived.factors import DerivedFactors
from training.predictors.linear import Linear
from training.predictors.stretch import Stretch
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
    stretches: tuple[Stretch, ...] = ()
    """The relativities by which the models' claims are multiplied, in turn."""
    unstretched: Task | None = None
    """What the models themselves were fitted to, if they are stretched."""
    credibility: Mapping[str, FloatArray] = field(default_factory=dict)
    """For each factor whose levels were shrunk, the weight on each code's own claims."""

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
            coefficients=_coefficients(task, model, linear) if linear else (),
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
        for each in () if whole.is_count else self.stretches:
            whole = Stretched(whole, each.about)
            whole = Truncated(whole, each.floor) if each.floor else whole
        return whole if self.sum_insured is None else Capped(whole)

    @property
    def modules(self) -> list[nn.Module]:
        """All that `parameters` runs."""
        body = [*self.body.fitted.modules, self.body.threshold] if self.body else []
        return [*self.models, *body, *self.stretches, *([self.derived] if self.derived else [])]

    def seen(self, risks: FloatArray) -> FloatArray:
        """Encoded risks as the models are given them."""
        risks = self.without_ruled(torch.from_numpy(risks)).numpy()
        return self.derived.values(risks) if self.derived else risks

    def without_ruled(self, risks: Tensor) -> Tensor:
        return self.stage_by_stage(risks)[0]

    def stage_by_stage(self, risks: Tensor) -> list[Tensor]:
        """The risks as the models are shown them, and then as each stretch is."""
        stages = [risks]
        for each in reversed(self.stretches):
            stages.insert(0, each.hiding(stages[0]))
        return stages

    def parameters(self, risks: Tensor) -> Tensor:
        """The rows that `family` takes."""
        seen = self.without_ruled(risks)
        return self.finished(self.served(self.derived(seen) if self.derived else seen), risks)

    def served(self, seen: Tensor) -> Tensor:
        """The parameters before any stretch or cap, for risks as the models are given them."""
        pieces = [model.served(seen) for model in self.models]
        if self.body:
            pieces = [self.body.fitted.parameters(seen), *pieces, self.body.threshold(seen)]
        return torch.cat(pieces, dim=1)

    def finished(self, served: Tensor, risks: Tensor, errors: Sequence[Tensor] = ()) -> Tensor:
        """The `served` parameters, stretched and capped. `errors` are in each stretch's log."""
        shown = self.stage_by_stage(risks)[1:]
        logs = [each(own) for each, own in zip(self.stretches, shown, strict=True)]
        added = [x.exp() for x in (map(torch.add, logs, errors) if errors else logs)]
        if self.models[0].head.family.is_count:
            return reduce(torch.mul, added, served)
        if self.sum_insured is not None:
            added.append(risks[:, self.sum_insured : self.sum_insured + 1])
        return torch.cat([served, *added], dim=1) if added else served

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


def _coefficients(task: Task, model: TorchModel, linear: Linear) -> tuple[Coefficient, ...]:
    if task.is_replicate:
        return tuple(linear.coefficients())
    own = zip(linear.coefficients(), standard_errors(model, linear, task.claims), strict=True)
    return tuple(each.model_copy(update={"standard_error": error}) for each, error in own)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (" and more" if len(names) > 10 else "")
