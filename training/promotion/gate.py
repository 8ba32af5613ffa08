"""Decide whether a challenger should replace the champion, and say why."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from model_registry.manifest import Balance
from model_registry.predictor import Predictor
from model_registry.verdict import Incompatibility, PriceMove, ScoreComparison, Verdict
from training.fitting.onnx_export import Exported
from training.promotion.comparison_rows import ComparisonRows
from training.promotion.compatibility import incompatibilities
from training.promotion.price_moves import price_moves
from training.promotion.score_tests import compare_scores, is_clearly_better, is_clearly_worse

_MOST_RISKS = 20_000
_MOST_IN_REASON = 3
_FAR_OUT, _FURTHER_OUT = 1.2, 1.1


def judge(
    champion: Predictor, challenger: Predictor, twin: Exported | None, ground: ComparisonRows
) -> Verdict:
    """`twin` is the challenger as fitted without the held-out rows."""
    conflicts = incompatibilities(champion.manifest, challenger.manifest)
    moves, compared = tuple[PriceMove, ...](), tuple[ScoreComparison, ...]()
    faults, notes = [ground.obstacle] if ground.obstacle else [], list(ground.notes)
    try:
        moves = _price_moves(champion, challenger, ground)
        if len(ground.held) and twin:
            compared, faults = _contest(champion, challenger, twin, ground)
        elif len(ground.held):
            faults = ["The challenger could not be fitted without the claims to compare on."]
    except DistributionError as error:
        faults.append(f"The two models could not be compared. {error}")
    if moves:
        if moves[0].challenger is None and moves[0].champion is not None:
            message = (
                "Its mean is infinite, so it can't price a mean, a TVaR or an unlimited layer."
            )
            conflicts += (Incompatibility(code="infinite_mean", message=message),)
        faults += _mean_drift(moves[0], challenger.manifest.balance)
    before, now = (each.manifest.family.given_above or 0 for each in (champion, challenger))
    if now < before:
        notes.append(
            f"The champion quotes claims given that they exceed {before:,.15g}, and the challenger "
            f"given {now:,.15g}. Prices move for that reason too."
        )
    faults = [*_of_conflicts(conflicts), *faults]
    return Verdict(
        is_better=not faults,
        reason=" ".join(faults) or _pass_reason(compared, len(ground.held)),
        new_rows=ground.new_rows,
        claims_compared=len(ground.held) if compared else 0,
        scores=compared,
        incompatibilities=conflicts,
        price_moves=moves,
        notes=tuple(notes),
    )


def _price_moves(
    champion: Predictor, challenger: Predictor, ground: ComparisonRows
) -> tuple[PriceMove, ...]:
    if not len(ground.priced):
        return ()
    rows = np.random.default_rng(0).permutation(ground.priced)[:_MOST_RISKS]
    risks = ground.claims.take(rows)
    return price_moves(
        champion.distribution(ground.champion_risks[rows]),
        challenger.distribution(risks.risks),
        risks,
        ground.claims,
        is_count=challenger.manifest.family.is_count,
    )


def _contest(
    champion: Predictor, challenger: Predictor, twin: Exported, ground: ComparisonRows
) -> tuple[tuple[ScoreComparison, ...], list[str]]:
    claims, is_count = ground.claims.take(ground.held), challenger.manifest.family.is_count
    theirs, book = (
        champion.distribution(ground.champion_risks[ground.held]),
        ground.claims.take(ground.priced),
    )

    def against(ours: Distribution) -> tuple[ScoreComparison, ...]:
        return compare_scores(theirs, ours, claims, book, is_count=is_count)

    compared, on = against(twin.distribution(claims.risks)), f"On {len(claims):,} new rows"
    if worse := [each for each in compared if is_clearly_worse(each)]:
        return compared, [f"{on} the challenger is worse than the champion: {_spell(worse)}."]
    if unsure := [each for each in compared if not each.passed]:
        return compared, [f"{on} the challenger may well be worse: {_spell(unsure)}."]
    # What is published is a refit. It has seen these claims, so it can only fail on them, not pass.
    if worse := list(filter(is_clearly_worse, against(challenger.distribution(claims.risks)))):
        return compared, [f"{on} the challenger passed, but its refit is worse: {_spell(worse)}."]
    return compared, []


def _mean_drift(mean: PriceMove, balance: Balance | None) -> Iterator[str]:
    """No score sees above the largest claim, yet a mean can be made there."""
    if balance is None or balance.limit is not None or mean.change is None:
        return
    ours = balance.overall.fitted / balance.overall.observed
    theirs = ours / (1 + mean.change)
    allowed = max(math.log(_FAR_OUT), abs(math.log(theirs)) + math.log(_FURTHER_OUT))
    if abs(math.log(ours)) > allowed:
        yield (
            f"The challenger moves the average price by {mean.change:+.0%}, away from the claims: "
            f"it expects {ours:.0%} of their total, and the champion about {theirs:.0%}."
        )


def _of_conflicts(conflicts: Sequence[Incompatibility]) -> Iterator[str]:
    if conflicts:
        yield "The challenger can't stand in for the champion."
        yield from (each.message for each in conflicts[:_MOST_IN_REASON])
    if len(conflicts) > _MOST_IN_REASON:
        yield f"There are {len(conflicts)} incompatibilities in all."


def _pass_reason(compared: Sequence[ScoreComparison], rows: int) -> str:
    if better := [each for each in compared if is_clearly_better(each)]:
        return f"On {rows:,} new rows the challenger is better than the champion: {_spell(better)}."
    return (
        f"On {rows:,} new rows the challenger is as good as the champion, within noise, and it "
        f"has been fitted to newer claims: {_spell(compared)}."
    )


def _spell(compared: Sequence[ScoreComparison]) -> str:
    return ", ".join(
        f"{each.name.replace('_', ' ')} {each.difference:+.4f} ± {each.standard_error:.4f}"
        for each in compared
    )
