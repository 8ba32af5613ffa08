"""Race candidate models on the same folds, and settle on one or on a blend."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lossdist.arrays import FloatArray
from model_registry.manifest import Candidate, Finding, Selection
from training.errors import BookError, TrainingError
from training.fitting.options import NetworkOptions, Options
from training.fitting.parallel import run_in_threads
from training.fitting.task import Fitted, Task
from training.kinds.auto import stacking
from training.kinds.auto.out_of_fold import CandidateFit, Folds
from training.kinds.base import Kind
from training.quantities import FamilyName

_NEAR_ONE = 0.9
_HOPELESS = 4.0
_UNCONFIRMED = "and there are too few claims for another model to confirm it."


@dataclass(frozen=True, eq=False)
class CandidateSpec:
    name: str
    kind: Kind
    family: FamilyName
    options: Options

    def fit(self, task: Task) -> Fitted:
        return self.kind.fit(replace(task, family=self.family), self.options)


def select(
    task: Task, recipes: Sequence[CandidateSpec], *, blend: bool
) -> tuple[dict[CandidateSpec, Fitted], Selection]:
    """The chosen ones of `recipes`, which come simplest first, each fitted to the task."""
    trial, aside = Folds.of(task), dict[CandidateSpec, str]()

    def run(
        step: Callable[[CandidateSpec, Task], CandidateFit], runners: Sequence[CandidateSpec]
    ) -> dict[CandidateSpec, CandidateFit]:
        def attempt(recipe: CandidateSpec, own: Task) -> CandidateFit | str:
            try:
                return step(recipe, own)
            except TrainingError as error:
                return str(error)

        # The slowest go first, so that no core waits for one at the end.
        jobs = [partial(attempt, recipe) for recipe in reversed(runners)]
        outcomes = dict(zip(runners, run_in_threads(task, jobs, "candidate")[::-1], strict=True))
        aside.update({recipe: why for recipe, why in outcomes.items() if isinstance(why, str)})
        if all(recipe in aside for recipe in runners):
            raise BookError(aside[runners[0]])
        return {recipe: each for recipe, each in outcomes.items() if isinstance(each, CandidateFit)}

    begun = run(
        lambda recipe, own: trial.begin(
            own, recipe.fit, ensemble=isinstance(recipe.options, NetworkOptions)
        ),
        recipes,
    )
    aside |= _odd_tails({recipe: each.fitted for recipe, each in begun.items()}, task)
    aside |= _hopeless(
        trial, {recipe: each for recipe, each in begun.items() if recipe not in aside}
    )
    finished = run(
        lambda recipe, own: trial.finish(own, recipe.fit, begun[recipe]),
        [recipe for recipe in begun if recipe not in aside],
    )

    evidence = trial.evidence(list(finished.values()))
    best = stacking.best_blend(evidence) if blend else stacking.best_single(evidence)
    shares = stacking.simplest_within_noise(evidence, best)
    candidates = _candidates([recipe.name for recipe in finished], evidence, best, shares)
    selection = Selection(
        reason=_reason(candidates, evidence, best, shares),
        candidates=(
            *candidates,
            *(Candidate(name=r.name, set_aside=why) for r, why in aside.items()),
        ),
    )
    return {
        r: finished[r].fitted for r, share in zip(finished, shares, strict=True) if share
    }, selection


def set_aside_warnings(selection: Selection) -> list[Finding]:
    """Warnings that are owed for what was set aside."""
    return [
        Finding(
            code="unconfirmed_tail",
            message=f"The {each.name} was set aside. {each.set_aside} If the tail is that heavy, "
            "the mean and high layers are far too low.",
        )
        for each in selection.candidates
        if each.set_aside and each.set_aside.endswith(_UNCONFIRMED)
    ]


def _odd_tails(fits: Mapping[CandidateSpec, Fitted], task: Task) -> dict[CandidateSpec, str]:
    """The fits that disagree with most on whether the mean exists.

    No score can see above the largest claim, yet the least share of an infinite mean is infinite.
    """
    indices = {recipe: fit.tail_index(task.claims) for recipe, fit in fits.items()}
    powers = [index for index in indices.values() if index > 0]
    if len(powers) < 2:
        # Only the flow fits a tail to a small book, where its index rests on a few claims.
        return {
            recipe: f"Its tail index is {index:.2f}, {_UNCONFIRMED}"
            for recipe, index in indices.items()
            if index > _NEAR_ONE
        }
    usual = float(np.median(powers))
    if usual >= 1:
        reason = f"It has no power tail, where the others' median index is {usual:.2f}."
        return {recipe: reason for recipe, index in indices.items() if index == 0}
    return {
        recipe: f"Its tail index is {index:.2f}, where the median of those fitted is {usual:.2f}."
        for recipe, index in indices.items()
        if index > max(_NEAR_ONE, usual)
    }


def _hopeless(
    trial: Folds, begun: Mapping[CandidateSpec, CandidateFit]
) -> dict[CandidateSpec, str]:
    """The unfinished attempts that are not worth their other folds."""
    evidence, found = trial.evidence(list(begun.values())), {}
    leader = stacking.best_single(evidence)
    for (recipe, attempt), single in zip(begun.items(), np.eye(len(begun)), strict=True):
        gap, error = evidence.gap(single, leader)
        if attempt.probabilities.shape[1] < trial.held_rows.size and gap > _HOPELESS * error:
            found[recipe] = f"It was {gap:.3f} ± {error:.3f} behind the leader on the first fold."
    return found


def _candidates(
    names: Sequence[str],
    evidence: stacking.OutOfFoldProbabilities,
    best: FloatArray,
    shares: FloatArray,
) -> list[Candidate]:
    candidates = []
    for name, single, share in zip(names, np.eye(len(names)), shares.tolist(), strict=True):
        score, *tails = (evidence.losses(single).sum(axis=1) / evidence.weights[0].sum()).tolist()
        gap, error = evidence.gap(single, best)
        tail = tails[0] if tails else None
        candidates.append(
            Candidate(
                name=name, weight=share, score=score, tail_score=tail, gap=gap, gap_error=error
            )
        )
    return candidates


def _reason(
    candidates: Sequence[Candidate],
    evidence: stacking.OutOfFoldProbabilities,
    best: FloatArray,
    shares: FloatArray,
) -> str:
    def spell(weights: FloatArray) -> str:
        members = [
            (each.name, share) for each, share in zip(candidates, weights, strict=True) if share
        ]
        if len(members) == 1:
            return members[0][0]
        return "a blend of " + ", ".join(f"{share:.0%} {name}" for name, share in members)

    if np.count_nonzero(shares) > 1:
        nearest = min(candidates, key=lambda candidate: candidate.gap or 0.0)
        why = (
            "no single model is within a standard error of it both overall and in the tail. The "
            f"nearest overall, {nearest.name}, is {nearest.gap:.4f} ± {nearest.gap_error:.4f} "
            "behind"
        )
    elif np.array_equal(shares, best):
        why = "it has the best out-of-fold score, and no simpler model is within noise of it"
    else:
        gap, error = evidence.gap(shares, best)
        why = f"it is the simplest model within noise ({gap:.4f} ± {error:.4f}) of {spell(best)}"
    return f"Chose {spell(shares)}: {why}."
