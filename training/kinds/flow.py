"""A spline flow (Durkan et al. 2019) with a power tail on the money scale."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from torch import Tensor

from model_registry.manifest import Finding
from training.batch import Batch
from training.kinds.base import Kind
from training.laws.base import Law, Output, Role
from training.laws.flow import FlowHead, FlowLaw
from training.networks import fit_network
from training.objective import Objective
from training.options import NetworkOptions, NonNegative, PointMasses, SeverityOptions
from training.regression import conclude, fit_linear
from training.severity import Wrapping
from training.tail_index import estimate_tail_index
from training.task import Fitted, Task

_LEAST_INDEX = 0.01


class FlowOptions(NetworkOptions, SeverityOptions):
    bins: Annotated[int, Field(ge=0, le=64)] = 12
    """Of the spline; 0 for none."""
    tail_index: (
        Literal["hill", "trained", "none"] | Annotated[float, Field(ge=_LEAST_INDEX, le=5)]
    ) = "hill"
    smoothing: NonNegative = 1.0
    """The precision of a normal prior that draws the spline towards the identity."""
    point_masses: PointMasses = True

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.tail:
            self.refuse({"tail_index"}, "beside tail = true, which replaces the tail layer")
        if self.bins == 0:
            self.refuse({"smoothing"}, "with bins = 0")
        if self.bins == 1:
            raise ValueError("bins must be 0, or 2 and up")
        return self


class _Smoothed(Objective):
    def __init__(self, strength: float) -> None:
        self.strength = strength

    def loss(self, law: Law, batch: Batch) -> Tensor:
        flow = law.core
        assert isinstance(flow, FlowLaw)
        return self.score(law, batch) + 0.5 * self.strength * flow.spline.square().sum(-1)


def fit_flow(task: Task, options: FlowOptions) -> Fitted:
    wrapping = Wrapping.plan(task, options)
    body, notes = wrapping.body, wrapping.notes
    index = None
    if isinstance(options.tail_index, float):
        index = Output("log_tail_index", math.log(options.tail_index), Role.FIXED)
    elif options.tail_index != "none" and not options.tail:
        hill = estimate_tail_index(body.claims, task.seed)
        role = Role.FIXED if options.tail_index == "hill" else Role.SHARED
        index = Output("log_tail_index", math.log(max(hill.index, _LEAST_INDEX)), role)
        message = (
            f"Hill's estimate of the tail index is {hill.index:.3f}, from the {hill.claims:,} "
            f"claims above {hill.threshold:,.8g}."
        )
        notes.append(Finding(code="tail_index", message=message))

    # The spline starts as the identity, on the base that best fits the whole book.
    centre, sigma = body.claims.log_moments()
    fixed = index and replace(index, role=Role.FIXED)
    base, _ = fit_linear(body, FlowHead((centre, math.log(sigma)), fixed, 0), {})
    mu, log_sigma = base.outputs(body.claims.risks[:1])[0, :2].tolist()
    head, anchors = wrapping.around(FlowHead((mu, log_sigma), index, options.bins))
    objective = _Smoothed(options.smoothing / len(task.claims))
    return conclude(task, *fit_network(task, head, options, anchors, objective), notes)


FLOW = Kind(FlowOptions, fit_flow, ("lognormal",))
