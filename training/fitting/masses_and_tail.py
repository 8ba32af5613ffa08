"""What any severity kind can wrap around its body: point masses and a Pareto tail."""

from dataclasses import dataclass, replace

from model_registry.manifest import Finding
from training.data.claims import Claims
from training.data.point_masses import find_fixed_amounts
from training.data.rounding import unrounded
from training.errors import BookError
from training.fitting.bayes.scale import Scale, fit_scale
from training.fitting.model import Anchor
from training.fitting.options import Options, SeverityOptions
from training.fitting.tail_plan import TailPlan
from training.fitting.task import Task
from training.fitting.total_losses import total_loss_mass
from training.laws.base import Head
from training.laws.point_masses import PointMassHead

_LEAST_CLAIMS = 15


@dataclass(frozen=True, eq=False)
class MassesAndTail:
    whole: Task
    body: Task
    """The task on the claims that are at no point mass."""
    masses: dict[float, float]
    """Each fixed amount's share of the claims."""
    tail: TailPlan | None = None
    scale: Scale | None = None
    """The body's scale, for a kind that builds on the scale model."""

    @classmethod
    def plan(
        cls, task: Task, options: SeverityOptions, *, flexible: bool = False, scaled: bool = False
    ) -> "MassesAndTail":
        """Find the point masses and the tail's threshold.

        A `flexible` body would put spikes on rounded amounts, so it is given them jittered.
        """
        if not task.quantity.is_money:
            return cls(task, task, {})
        claims = task.claims
        masses = _masses(claims, options)
        continuous = claims.continuous(masses)
        if claims.is_total is not None:
            continuous &= ~claims.is_total
        if flexible:
            claims = unrounded(claims, continuous & ~claims.censored, task.seed)
        whole, body = replace(task, claims=claims), claims.take(continuous)
        body = replace(body, has_total_losses=False)
        if body.counts[~body.censored].sum() < _LEAST_CLAIMS:
            raise BookError(
                f"Only {(~body.censored).sum()} claims are neither censored, zero nor at a point "
                f"mass. A distribution needs at least {_LEAST_CLAIMS}."
            )
        task = task.on(body)
        scale = fit_scale(task) if scaled else None
        tail = TailPlan.of(task, options, scale) if options.tail else None
        return cls(whole, task, masses, tail, scale)

    def around(self, head: Head) -> tuple[Head, list[Anchor]]:
        head, anchors = self.tail.around(head) if self.tail else (head, [])
        if masses := self.masses | total_loss_mass(self.whole.claims):
            head = PointMassHead(head, masses)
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
            notes.append(self.tail.note)
        return notes


def fixed_amounts(claims: Claims, options: Options) -> set[float]:
    """The amounts at which a fit with these options has point masses."""
    asked = getattr(options, "point_masses", False)
    amounts = set(
        asked if isinstance(asked, tuple) else find_fixed_amounts(claims) if asked else ()
    )
    return amounts | {0.0} if claims.has_nil else amounts


def _masses(claims: Claims, options: SeverityOptions) -> dict[float, float]:
    # An amount that the user named, or zero, may be absent from one fold of the claims.
    least = 0.5 / len(claims)
    return {
        amount: max(claims.average((claims.amount == amount) & ~claims.censored), least)
        for amount in sorted(fixed_amounts(claims, options))
    }
