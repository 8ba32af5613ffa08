"""A spline flow (Durkan et al. 2019) with a power tail on the money scale."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from torch import Tensor

from model_registry.manifest import Finding
from training.data.claims import Claims
from training.data.hill import estimate_tail_index
from training.fitting.linear import fit_glm, fit_linear
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.model import Anchor
from training.fitting.objective import Objective
from training.fitting.options import (
    LinearOptions,
    NetworkOptions,
    NonNegative,
    ScaledOptions,
)
from training.fitting.task import Fitted, Task
from training.kinds.base import Kind
from training.kinds.on_scale import fit_on_scale
from training.laws.base import Law, Role
from training.laws.batch import Batch
from training.laws.flow import FlowHead, FlowLaw

_LEAST_INDEX = 0.01


class FlowOptions(ScaledOptions, NetworkOptions):
    bins: Annotated[int, Field(ge=0, le=64)] = 16
    """The number of the spline's bins; 0 for no spline."""
    tail_index: (
        Literal["hill", "trained", "none"] | Annotated[float, Field(ge=_LEAST_INDEX, le=5)]
    ) = "trained"
    smoothing: NonNegative = 1.0
    """The precision of a normal prior that draws the spline towards the identity."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.tail:
            self.refuse({"tail_index"}, "beside tail = true, which replaces the tail layer")
        if self.bins == 0:
            self.refuse({"smoothing"}, "with bins = 0")
        if self.bins == 1:
            raise ValueError("bins must be 0, or 2 and up")
        return self


@dataclass
class _Restrained(Objective):
    """The likelihood with two normal priors, whose precisions are given for one row.

    One draws the spline towards the identity. The other holds the log of the tail index near
    Hill's: the spline can undo any index over the range of the claims, so left alone the index
    drifts to suit the body, and the highest layers drift with it.
    """

    tolerance, checks_average = 5e-4, True
    smoothing: float
    index: float = 1.0
    index_precision: float = 0.0

    def loss(self, law: Law, batch: Batch) -> Tensor:
        flow = law.core
        assert isinstance(flow, FlowLaw)
        penalty = self.smoothing * flow.spline.square().sum(-1)
        if flow.index is not None:
            penalty = penalty + self.index_precision * (flow.index / self.index).log().square()
        return self.score(law, batch) + 0.5 * penalty


def fit_flow(task: Task, options: FlowOptions) -> Fitted:
    extras = MassesAndTail.plan(task, options, flexible=True, scaled=options.scale)
    body, notes = extras.body, extras.notes
    scaled = body.claims
    if extras.scale:
        scaled = scaled.rescaled(extras.scale.relativities(scaled.risks))
    objective = _Restrained(options.smoothing / len(task.claims))
    index = options.tail_index if isinstance(options.tail_index, float) else None
    if options.tail_index in ("hill", "trained") and not options.tail:
        # Amounts and residuals share one tail index. Each is a mix of scales, which can only make
        # its tail look heavier than it is.
        residuals = scaled if extras.scale else _residuals(body)
        estimates = (estimate_tail_index(each, task.seed) for each in (body.claims, residuals))
        hill = min(estimates, key=lambda estimate: estimate.index)
        index = max(hill.index, _LEAST_INDEX)
        # The log of Hill's estimate from k claims has a variance of 1 / k.
        objective.index, objective.index_precision = index, hill.claims / len(task.claims)
        message = (
            f"Hill's estimate of the tail index is {hill.index:.3f}, from {hill.claims:,} claims."
        )
        notes.append(Finding(code="tail_index", message=message))

    centre, sigma = scaled.log_moments()
    start = [centre, math.log(sigma), *([math.log(index)] if index else [])]
    # The networks start from one flow for the whole book: first its base, then with its spline.
    book = body.on(scaled.pooled())
    for bins in sorted({0, options.bins}):
        shared = FlowHead(start, bins, Role.FIXED if index else None)
        whole, _ = fit_linear(book, shared, {}, objective=objective)
        start = whole.outputs(book.claims.risks[:1])[0].tolist()

    role = Role.SHARED if options.tail_index == "trained" else Role.FIXED
    head, anchors = extras.around(FlowHead(start, options.bins, role if index else None))
    if extras.scale:
        anchors.append(Anchor(extras.scale.log_scale(), [[0]]))
    fit = fit_on_scale(extras, head, options, anchors, objective)
    return Fitted.from_model(task, *fit, notes)


def _residuals(task: Task) -> Claims:
    """Claims relative to their risk's typical size."""
    glm = fit_glm(task, LinearOptions(ridge="auto")).models[0]
    return task.claims.rescaled(np.exp(glm.outputs(task.claims.risks)[:, 0]))


FLOW = Kind(FlowOptions, fit_flow, ("lognormal",))
