"""CANN (Schelldorfer and Wüthrich 2019): mean = GLM mean x exp(network)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy import optimize, special

from model_registry.manifest import Finding
from tailquote.messages import mention
from training.data.claims import Claims
from training.errors import ConfigError
from training.fitting.linear import fit_glm
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.model import Anchor, TorchModel
from training.fitting.network import fit_network
from training.fitting.options import LinearOptions, NetworkOptions, SeverityOptions
from training.fitting.task import Fitted, Task
from training.kinds.base import Kind
from training.kinds.cann.external_glm import adopt_glm
from training.kinds.cann.interactions import rank_interactions
from training.predictors.derived.factors import Total
from training.predictors.derived.features import offsets_of_scale


class CannOptions(NetworkOptions, LinearOptions, SeverityOptions):
    glm_column: str | None = None
    """A column of the user's own GLM predictions, to build on in place of ours."""
    glm_includes_exposure: bool = True
    """Whether that column holds expected claim counts, as fitted values do, or frequencies."""
    balance: bool = True

    @model_validator(mode="after")
    def _check_glm(self) -> Self:
        if self.glm_column is None:
            self.refuse({"glm_includes_exposure"}, "without glm_column")
        else:
            self.refuse(LinearOptions.own_names(), "beside glm_column, which replaces our GLM")
        return self

    def offsets(self, exposure: str | None) -> Sequence[str]:
        if self.glm_column is None:
            return ()
        if exposure is None and "glm_includes_exposure" in self.model_fields_set:
            raise ConfigError(f"glm_includes_exposure can't be set without {mention('exposure')}.")
        counts = exposure is not None and self.glm_includes_exposure
        return (self.glm_column, exposure) if counts and exposure else (self.glm_column,)


def fit_cann(task: Task, options: CannOptions) -> Fitted:
    extras = MassesAndTail.plan(task, options)
    glm = adopt_glm(extras.body) if options.glm_column else fit_glm(extras.body, options)
    core = task.quantity.zero_head()
    head, anchors = extras.around(core)
    anchors.append(Anchor(glm.models[0], [[at] for at in range(len(core.outputs))]))
    if options.glm_column and (offsets := offsets_of_scale(task.schema)):
        anchors.append(Anchor(Total(offsets), [[0]]))  # Our own GLM has them already.
    model, result = fit_network(task, head, options, anchors)

    notes = [*extras.notes, *glm.notes]
    if options.balance and task.claims.is_complete and not options.tail:
        factor = _balance(model, extras.body.claims, gamma=task.family == "gamma")
        message = f"Every mean was multiplied by {factor:.4f} to match the observed total."
        notes.append(Finding(code="rebalanced", message=message))
    elif options.balance:
        if "balance" in options.model_fields_set:
            raise ConfigError("balance is not supported with censoring, truncation or a tail.")
        message = "Not rebalanced: with censoring, truncation or a tail there is no total to match."
        notes.append(Finding(code="not_rebalanced", message=message))
    return replace(
        Fitted.from_model(task, model, result, notes).noting(warnings=glm.warnings),
        coefficients=glm.coefficients,
        interactions=rank_interactions(model, task),
        anchor=glm,
        compare_with_anchor=not extras.masses,
    )


def _balance(model: TorchModel, claims: Claims, *, gamma: bool) -> float:
    """Scale the means to the observed total, then estimate a gamma's dispersion around them."""
    outputs = model.outputs(claims.risks)
    means = np.exp(outputs[:, 0]) * claims.exposure
    factor = claims.average(claims.amount) / claims.average(means)
    model.start[0] += math.log(factor)
    if gamma:
        ratio = claims.amount / (factor * means)
        half_deviance = min(max(claims.average(ratio - np.log(ratio) - 1), 1e-6), 90.0)
        # The likelihood equation for the shape.
        shape = optimize.brentq(
            lambda a: math.log(a) - special.digamma(a) - half_deviance, 1e-3, 1e7
        )
        model.start[1] += -0.5 * math.log(shape) - outputs[0, 1]
    return factor


CANN = Kind(CannOptions, fit_cann, ("gamma", "poisson"))
