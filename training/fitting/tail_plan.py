"""Where a generalised Pareto tail starts: at one amount, or at a threshold for each risk."""

import math
from dataclasses import dataclass, replace

import numpy as np
from torch import Tensor, nn
from torch.nn import functional

from lossdist.arrays import FloatArray
from model_registry.manifest import Finding
from training.data.claims import Claims
from training.errors import BookError
from training.fitting.bayes.scale import LogScale, Scale
from training.fitting.linear import fit_linear, terms_of
from training.fitting.model import Anchor, TorchModel
from training.fitting.objective import Objective
from training.fitting.options import LinearOptions, SeverityOptions
from training.fitting.task import Task
from training.laws.base import Head, Law, Role
from training.laws.batch import Batch
from training.laws.mixture import ComponentHead, MixtureLaw
from training.laws.tail import TailHead, TailStart

_LEAST_CLAIMS = 15
_MOST_ALPHA = 5.0


@dataclass(frozen=True, eq=False)
class TailPlan:
    start: TailStart
    thresholds: nn.Module | None
    """A model of log((a risk's threshold - floor) / (the typical threshold - floor))."""
    fixed_share: bool = False
    """Whether every risk has the same chance to pass its threshold."""
    scale: Scale | None = None
    """What moves the tail, unless each risk's own quantile does."""

    @classmethod
    def of(cls, task: Task, options: SeverityOptions, scale: Scale | None) -> "TailPlan":
        """Plan the tail. Unless the options place the threshold, it moves with any `scale`."""
        claims = task.claims
        if scale and options.tail_threshold is None:
            scaled = on_one_scale(claims, scale.relativities(claims.risks))
            return cls(_tail_start(scaled, options), scale.log_scale(), scale=scale)
        start = _tail_start(claims, options)
        if options.tail_threshold == "per_risk":
            return cls(start, _fit_thresholds(task, start, options), fixed_share=True)
        return cls(start, None, scale=scale)

    @property
    def loadings(self) -> dict[str, float]:
        """How far the log of the risk's scale moves the tail's outputs, the threshold aside."""
        if not self.scale:
            return {}
        if self.thresholds:
            return {"tail_log_scale": 1.0}
        # Above a fixed amount, larger claims are mostly more of them. These are the first-order
        # effects of a change of scale on a generalised Pareto.
        alpha = min(self.start.threshold / self.start.scale, _MOST_ALPHA)
        return {"tail_log_scale": max(1 - self.start.shape * alpha, 0), "tail_log_odds": alpha}

    def around(self, body: Head) -> tuple[Head, list[Anchor]]:
        head, first = TailHead(body, self.start, per_risk=self.fixed_share), len(body.outputs)
        if self.thresholds:
            # The tail's scale moves with its threshold.
            return head, [Anchor(self.thresholds, [[first, first + 1]])]
        if not self.scale:
            return head, []
        places = {output.name: at for at, output in enumerate(head.outputs)}
        design, slopes = self.scale.design, self.scale.slopes
        return head, [
            Anchor(LogScale(design, loading * slopes), [[places[name]]])
            for name, loading in self.loadings.items()
        ]

    @property
    def note(self) -> Finding:
        where = "each risk's own threshold, typically " if self.thresholds else ""
        message = f"A generalised Pareto tail starts at {where}{self.start.threshold:,.8g}."
        return Finding(code="tail", message=message)


def on_one_scale(claims: Claims, relativities: FloatArray) -> Claims:
    """Each claim as if of the average risk: its excess over the lowest threshold is rescaled."""
    floor = claims.given_above
    amount, truncation = (
        floor + (values - floor) / relativities for values in (claims.amount, claims.truncation)
    )
    return replace(claims, amount=amount, truncation=truncation)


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
