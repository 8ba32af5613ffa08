"""Whether a job's version becomes champion."""

from dataclasses import dataclass

from app.jobs.records import Promotion
from model_registry.bundle import Bundle
from model_registry.history import AliasMove
from model_registry.verdict import Verdict


@dataclass(frozen=True)
class Challenger:
    bundle: Bundle
    verdict: Verdict | None
    moves_before: tuple[AliasMove, ...]
    """The champion's history when the fit began. The verdict is against the last of these."""


def decide(
    rule: Promotion, challenger: Challenger, moves_now: tuple[AliasMove, ...]
) -> tuple[bool, str]:
    """Whether to promote, and why."""
    if not moves_now:
        return True, "Promoted, since a model's first version is always its champion."
    if rule == "always":
        return True, "Promoted, since the job asked for that whatever the verdict."
    if rule == "never":
        return False, "Not promoted, since the job asked for no promotion."
    # The whole history is compared: someone who moved the champion away and back has chosen it.
    if moves_now != challenger.moves_before or challenger.verdict is None:
        return False, (
            f"Not promoted, since the champion was moved to version {moves_now[-1].version} "
            "while the job ran. Submit the job again to compare with it."
        )
    is_better = challenger.verdict.is_better
    return is_better, f"{'Promoted' if is_better else 'Not promoted'}. {challenger.verdict.reason}"
