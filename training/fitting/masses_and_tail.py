"""What any severity kind can wrap around its body: point masses and a Pareto tail."""

import math
from dataclasses import dataclass, replace

import numpy as np
from torch import Tensor
from torch.nn import functional

from model_registry.manifest import Finding
from training.data.claims import Claims
from training.data.point_masses import find_fixed_amounts
from training.data.rounding import unrounded
from training.errors import BookError
from training.fitting.linear import fit_linear, terms_of
from training.fitting.model import Anchor, TorchModel
from training.fitting.objective import Objective
from training.fitting.options import LinearOptions, SeverityOptions
from training.fitting.task import Task
from training.laws.base import Head, Law, Role
from training.laws.batch import Batch
from training.laws.mixture import ComponentHead, MixtureLaw
from training.laws.point_masses import PointMassHead
from training.laws.tail import TailHead, TailStart

_LEAST_CLAIMS = 15


@dataclass(frozen=True, eq=False)
class MassesAndTail:
    whole: Task
    body: Task
    """The task on the claims that are at no point mass."""
    masses: dict[float, float]
    """Each fixed amount's share of the claims."""
    tail: TailStart | None
    thresholds: TorchModel | None
    """Predicts log((a risk's threshold - floor) / (the typical threshold - floor))."""

    @classmethod
    def plan(
        cls, task: Task, options: SeverityOptions, *, flexible: bool = False
    ) -> "MassesAndTail":
        """Find the point masses and the tail's threshold.

        A `flexible` body would put spikes on rounded amounts, so it is given them jittered.
        """
        if not task.quantity.is_money:
            return cls(task, task, {}, None, None)
        claims = task.claims
        masses = _masses(claims, options)
        continuous = ~np.isin(claims.amount, list(masses)) | claims.censored
        if flexible:
            claims = unrounded(claims, continuous & ~claims.censored, task.seed)
        whole, body = replace(task, claims=claims), claims.take(continuous)
        if (~body.censored).sum() < _LEAST_CLAIMS:
            raise BookError(
                f"Only {(~body.censored).sum()} claims are neither censored, zero nor at a point "
                f"mass. A distribution needs at least {_LEAST_CLAIMS}."
            )
        task = task.on(body)
        tail = _tail_start(task.claims, options) if options.tail else None
        thresholds = None
        if tail and options.tail_threshold == "per_risk":
            thresholds = _fit_thresholds(task, tail, options)
        return cls(whole, task, masses, tail, thresholds)

    def around(self, head: Head) -> tuple[Head, list[Anchor]]:
        anchors = []
        if self.tail:
            first = len(head.outputs)
            head = TailHead(head, self.tail, per_risk=self.thresholds is not None)
            if self.thresholds:
                # The tail's scale moves with its threshold.
                anchors.append(Anchor(self.thresholds, [[first, first + 1]]))
        if self.masses:
            head = PointMassHead(head, self.masses)
        return head, anchors

    @property
    def notes(self) -> list[Finding]:
        notes = []
        if self.masses:
            commonest = sorted(self.masses, key=lambda amount: -self.masses[amount])[:5]
            message = (
                f"Point masses at {len(self.masses)} fixed amounts hold "
                f"{sum(self.masses.values()):.1%} of the claims; the commonest: "
                f"{', '.join(f'{amount:.12g}' for amount in commonest)}."
            )
            notes.append(Finding(code="point_masses", message=message))
        if self.tail:
            where = "each risk's own threshold, typically " if self.thresholds else ""
            message = f"A generalised Pareto tail starts at {where}{self.tail.threshold:,.8g}."
            notes.append(Finding(code="tail", message=message))
        return notes


def _masses(claims: Claims, options: SeverityOptions) -> dict[float, float]:
    asked = options.point_masses
    amounts = set(
        asked if isinstance(asked, tuple) else find_fixed_amounts(claims) if asked else ()
    )
    if claims.has_nil:
        amounts.add(0.0)
    # An amount that the user named, or zero, may be absent from one fold of the claims.
    least = 0.5 / len(claims)
    return {
        amount: max(claims.average((claims.amount == amount) & ~claims.censored), least)
        for amount in sorted(amounts)
    }


def _tail_level(claims: Claims, options: SeverityOptions) -> float:
    # Claims settle into a Pareto shape only far out, and a fit from too low overprices the tail.
    return options.tail_level or max(0.9, 1 - 2 / math.sqrt(len(claims)))


def _tail_start(claims: Claims, options: SeverityOptions) -> TailStart:
    threshold = options.tail_threshold
    if not isinstance(threshold, float):
        exact = claims.take(~claims.censored)
        threshold = float(exact.quantile(_tail_level(exact, options))[0])
    above = claims.amount > threshold
    counts = [int((side & ~claims.censored).sum()) for side in (~above, above)]
    if min(counts) < _LEAST_CLAIMS:
        raise BookError(
            f"A tail threshold of {threshold:,.8g} has {counts[0]} uncensored claims below it and "
            f"{counts[1]} above, and each side needs {_LEAST_CLAIMS}. Change tail_threshold or "
            "tail_level."
        )
    # The generalised Pareto with the excesses' median and upper quartile.
    median, quartile = claims.take(above).quantile(np.array([0.5, 0.75])) - threshold
    shape = min(max(math.log2(max(quartile / median - 1, 1.0)), 0.1), 1.5)
    scale = float(median) * shape / (2**shape - 1)
    return TailStart(threshold, claims.given_above, claims.average(above), scale, shape)


class _Pinball(Objective):
    """Quantile regression of log amounts, with the corner of the loss rounded off."""

    def __init__(self, tail: TailStart, level: float) -> None:
        self.tail, self.level = tail, level

    def score(self, law: Law, batch: Batch) -> Tensor:
        assert isinstance(law, MixtureLaw)
        stretch = (batch.amount - self.tail.floor) / (self.tail.threshold - self.tail.floor)
        residual = stretch.log() - law.location[..., 0]
        under, over = (functional.softplus(sign * residual, beta=50) for sign in (1, -1))
        if batch.censored is not None:
            over = over * ~batch.censored
        return self.level * under + (1 - self.level) * over


def _fit_thresholds(task: Task, tail: TailStart, options: SeverityOptions) -> TorchModel:
    """Each risk's own quantile (Fissler, Merz and Wüthrich 2023)."""
    formula = options.formula if isinstance(options, LinearOptions) else None
    head = ComponentHead("lognormal", (0.0, 0.0), (Role.LOCATION, Role.FIXED))
    terms = {Role.LOCATION: terms_of(task, LinearOptions(formula=formula, ridge="auto"))}
    return fit_linear(
        task, head, terms, objective=_Pinball(tail, _tail_level(task.claims, options))
    )[0]
