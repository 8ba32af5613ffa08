"""The mixture density network (Bishop 1994)."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
import torch
from pydantic import Field, model_validator

from model_registry.manifest import Finding
from training.errors import ConfigError
from training.fitting.linear import fit_glm, fit_linear, terms_of
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.mixture_start import spread_limits, start_mixture
from training.fitting.model import Anchor, TorchModel
from training.fitting.options import (
    LinearOptions,
    NetworkOptions,
    NonNegative,
    Ridge,
    ScaledOptions,
    Share,
    Width,
)
from training.fitting.task import FitResult, Fitted, Task
from training.kinds.base import Kind
from training.kinds.mdn.losses import MixtureObjective
from training.kinds.on_scale import fit_on_scale
from training.laws.base import Role
from training.laws.mixture import MixtureHead, MixtureLaw
from training.metrics.scores import paired_gap

_SIZES = (1, 2, 3, 4, 6, 8, 12)
_COLLAPSED = 0.9
_GATE_RIDGE = 1.0


class MdnOptions(ScaledOptions, NetworkOptions, LinearOptions):
    components: Annotated[int, Field(ge=1, le=40)] | Literal["auto"] = 8
    hidden: Annotated[tuple[Width, ...], Field(max_length=8)] = (48, 48)
    """The widths of the hidden layers. With none, the gates and locations are linear."""
    anchor: bool = False
    """Whether a GLM shifts every component, in place of the scale model."""
    method: Literal["direct", "em"] = "direct"
    energy_weight: Share = 0.0
    entropy_warmup: NonNegative = 0.0
    ridge: Ridge = "auto"

    @property
    def scaled(self) -> bool:
        return self.scale and bool(self.hidden) and not self.anchor

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if not self.hidden:
            stepping = NetworkOptions.own_names() - {"hidden"}
            self.refuse({*stepping, "method", "entropy_warmup", "anchor"}, "with hidden = []")
            if self.components == "auto":
                raise ValueError('components = "auto" is not supported with hidden = []')
        elif not self.anchor:
            self.refuse(LinearOptions.own_names(), "without anchor = true or hidden = []")
        if self.energy_weight and (self.method == "em" or self.tail):
            raise ValueError('energy_weight is not supported with method = "em" or a tail')
        return self


def fit_mdn(task: Task, options: MdnOptions) -> Fitted:
    if options.energy_weight and not (task.family == "lognormal" and task.claims.is_complete):
        raise ConfigError(
            "energy_weight is not supported with gamma components, censoring or truncation."
        )
    extras = MassesAndTail.plan(task, options, flexible=True, scaled=options.scaled)
    # A lognormal GLM locates gamma components too: it is not thrown by a few large claims.
    glm = fit_glm(replace(extras.body, family="lognormal"), options) if options.anchor else None
    notes = extras.notes
    if options.components == "auto":
        fits = [_fit_size(extras, glm, options, size) for size in _SIZES]
        chosen = _fewest_within_noise([result for _, result in fits])
        model, result = fits[chosen]
        size = _SIZES[chosen]
        message = f"{size} components were the fewest within noise of the best held-out score."
        notes.append(Finding(code="components", message=message))
    else:
        size = options.components
        model, result = _fit_size(extras, glm, options, size)
    fitted = Fitted.from_model(task, model, result, notes).noting(
        warnings=_collapse(model, task, size)
    )
    return replace(fitted, coefficients=glm.coefficients, anchor=glm) if glm else fitted


def _fit_size(
    extras: MassesAndTail, glm: Fitted | None, options: MdnOptions, size: int
) -> tuple[TorchModel, FitResult]:
    task, body = extras.whole, extras.body
    residuals = np.log(body.claims.amount)
    if glm:
        residuals = residuals - glm.models[0].outputs(body.claims.risks)[:, 0]
    if extras.scale:
        residuals = residuals - np.log(extras.scale.relativities(body.claims.risks))
    limits = spread_limits(body)
    starts = start_mixture(task.component, residuals, body.claims.weight, size, limits[0])
    members = options.members if options.hidden else 1
    head, anchors = extras.around(MixtureHead(task.component, starts, limits, members))
    if glm:
        anchors.append(Anchor(glm.models[0], [range(size, 2 * size)]))
    if extras.scale:
        anchors.append(Anchor(extras.scale.log_scale(), [range(size, 2 * size)]))
    objective = MixtureObjective(
        options.energy_weight, options.entropy_warmup, options.method == "em"
    )
    if options.hidden:
        return fit_on_scale(extras, head, options, anchors, objective)
    design, ridge = terms_of(body, options)
    terms = {
        Role.AUXILIARY: (design, max(ridge, _GATE_RIDGE) if options.ridge == "auto" else ridge)
    }
    return fit_linear(task, head, terms, anchors, objective)


def _fewest_within_noise(results: list[FitResult]) -> int:
    """The first fit whose held-out score is within a standard error of the best, row by row."""
    scores = np.array([result.held_out for result in results])
    best = scores[scores.mean(axis=1).argmin()]
    return int(np.argmax([gap <= error for gap, error in (paired_gap(x, best) for x in scores)]))


@torch.no_grad()
def _collapse(model: TorchModel, task: Task, size: int) -> list[Finding]:
    risks = task.claims.risks
    mixture = model.law(torch.from_numpy(risks[:: 1 + len(risks) // 5000])).core
    assert isinstance(mixture, MixtureLaw)
    by_member = mixture.log_weight.exp().mean(0).reshape(-1, size)
    heaviest = float(by_member.max(1).values.sum())
    if size == 1 or heaviest <= _COLLAPSED:
        return []
    message = (
        f"The mixture has collapsed: one of its {size} components has a mean weight of "
        f"{heaviest:.2f}. Fewer components, or a GLM, may describe these claims as well."
    )
    return [Finding(code="collapse", message=message)]


MDN = Kind(MdnOptions, fit_mdn, ("lognormal", "gamma"))
