"""What a kind of model is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from training.errors import BookError
from training.fitting import averages
from training.fitting.derived.derivation import fit_with_derived
from training.fitting.options import Options
from training.fitting.rules.stretching import fit_by_rules
from training.fitting.sum_insured import fit_within_sum_insured
from training.fitting.task import Fitted, Task
from training.quantities import FamilyName


@dataclass(frozen=True)
class Kind:
    options: type[Options]
    fit_uncapped: Callable[[Task, Any], Fitted]
    """The fit, which takes an instance of `options`."""
    families: tuple[FamilyName, ...]
    """The families that it takes. The first is the default."""
    gamma_instead: Callable[[Task, Any], Fitted] | None = None
    """What a kind that chooses its own model fits to averages with few single claims."""

    def fit(self, task: Task, options: Options) -> Fitted:
        def fit_claims(own: Task) -> Fitted:
            return fit_within_sum_insured(_deriving(self.fit_uncapped, options), own)

        if task.claims.count is None:
            return fit_claims(task)
        if averages.is_plain_gamma(task, options):
            return averages.fit_gamma_to_averages(fit_claims, task)
        if averages.has_enough_single_claims(task):
            return averages.fit_to_single_claims(fit_claims, task)
        if instead := self.gamma_instead:
            return averages.fit_gamma_to_averages(_deriving(instead, options), task)
        raise BookError(averages.ONLY_A_GAMMA)


def _deriving(fit: Callable[[Task, Any], Fitted], options: Options) -> averages.Fit:
    def fit_kind(task: Task) -> Fitted:
        return fit(task, options)

    if options.credibility or options.has_trees:
        return partial(fit_by_rules, partial(fit_with_derived, fit_kind, options), options)
    return partial(fit_by_rules, fit_kind, options)
