"""Warnings that any fitted model may earn, whatever its kind."""

import re

import numpy as np
import torch

from model_registry.manifest import Finding
from riskdata.inference.bounds import bound_warnings
from tailquote.messages import mention
from training.data.claims import Claims
from training.data.segments import splits
from training.fitting.task import Fitted, Task

_NEAR_ONE, _MUCH_UNSEEN = 0.8, 0.15
_FEW_ROWS, _LEAST_AT_CAP = 500, 5
_HIDDEN_SHARE, _ENOUGH_SHARE = 0.01, 0.05
_FLAG_LIKE = {
    "censored": re.compile(r"(is_?)?(censor|capped).*", re.IGNORECASE),
    "exposure": re.compile(r"(earned_?)?expo(sure)?s?", re.IGNORECASE),
}


def check_fit(fitted: Fitted, task: Task) -> list[Finding]:
    is_capped = task.schema.sum_insured is not None
    return [
        *(() if is_capped else _check_tail(fitted, task.claims)),
        *_check_size(task),
        *_check_limits(task.claims),
        *_check_cap(task),
        *_check_bounds(task),
        *_check_thresholds(task),
        *_check_names(task),
        *_check_masses(fitted, task.claims),
    ]


def _check_tail(fitted: Fitted, claims: Claims) -> list[Finding]:
    index = fitted.tail_index(claims)
    if index >= 1:
        message = (
            f"The tail index is {index:.2f}. At 1 or more the mean and TVaR are infinite, and are "
            "quoted as null. Quantiles and limited layers still hold."
        )
        return [Finding(code="infinite_mean", message=message)]
    # In an average, the heaviest tail may have too little weight to matter.
    if index >= _NEAR_ONE and _share_unseen(fitted, claims) >= _MUCH_UNSEEN:
        message = (
            f"The tail index is {index:.2f}, near 1. Much of the mean, the TVaR and any unlimited "
            "layer then comes from claims larger than all those seen. Prefer limited layers."
        )
        return [Finding(code="heavy_tail", message=message)]
    return []


@torch.no_grad()
def _share_unseen(fitted: Fitted, claims: Claims) -> float:
    """The share of the mean that comes from above the largest claim."""
    risks = torch.from_numpy(claims.risks[:: 1 + len(claims) // 500])
    served = fitted.family.distribution(fitted.parameters(risks).numpy())
    whole, unseen = served.stop_loss([0, claims.amount.max()]).sum(axis=0)
    return float(unseen / whole)


def _check_size(task: Task) -> list[Finding]:
    seen = task.quantity.sample_size(task.claims)
    if seen >= _FEW_ROWS:
        return []
    message = (
        f"The fit rests on the equivalent of {seen:,.0f} claims. Differences between risks, and "
        "any high quantile or layer, are mostly the model's assumption."
    )
    return [Finding(code="few_claims", message=message)]


def _check_limits(claims: Claims) -> list[Finding]:
    top = claims.amount[~claims.censored].max()
    hidden = claims.average(claims.censored & (claims.amount >= top))
    if hidden < _HIDDEN_SHARE:
        return []
    message = (
        f"{hidden:.1%} of the claims are censored above the largest exact one, {top:,.0f}. The "
        "data says nothing of their size, so the mean and any higher layer are the model's "
        "assumption, and the balance check can't test them."
    )
    return [Finding(code="hidden_tail", message=message)]


def _check_cap(task: Task) -> list[Finding]:
    claims, top = task.claims, task.claims.amount.max()
    at_top = (claims.amount == top) & ~claims.censored
    if (column := task.schema.sum_insured_position) is not None:
        at_top &= claims.amount < claims.risks[:, column]
    share = at_top.sum() / np.count_nonzero(claims.amount)
    if not task.quantity.is_money or at_top.sum() < _LEAST_AT_CAP or share < _HIDDEN_SHARE:
        return []
    message = (
        f"{share:.1%} of the paid claims are at the largest amount, {top:,.15g}, which looks like "
        "a policy limit. The model takes them as exact, so it prices payments under that limit, "
        "and any cover above it far too low. To model whole claims, give "
        f"{mention('censored', float(top))}."
    )
    return [Finding(code="unflagged_limit", message=message)]


def _check_bounds(task: Task) -> list[Finding]:
    if not task.quantity.is_money:
        return []
    claims = task.claims
    messages = bound_warnings(task.schema, claims.risks, claims.amount, claims.censored)
    return [Finding(code="unflagged_sum_insured", message=message) for message in messages]


def _check_thresholds(task: Task) -> list[Finding]:
    """Warn when few claims were reported from near the lowest threshold, where quotes start."""
    claims = task.claims
    low = claims.truncation <= claims.given_above + 0.1 * np.median(claims.amount)
    scarce = ["the book as a whole"] if low.mean() < _ENOUGH_SHARE else []
    for split in () if scarce else splits(task.schema, claims.risks):
        rows, reached = split.totals(np.ones(len(claims))), split.totals(low.astype(float))
        thin = np.flatnonzero((rows >= 30) & (reached < _ENOUGH_SHARE * rows))
        scarce += [f"{split.factor} = {split.labels[at]}" for at in thin]
    if not scarce:
        return []
    message = (
        f"Few claims have a threshold near the lowest, {claims.given_above:,.15g}, in "
        f"{'; '.join(scarce[:5])}. Below its usual threshold a risk's distribution is the model's "
        "assumption, so quote it with that threshold as given_above."
    )
    return [Finding(code="thin_thresholds", message=message)]


def _check_names(task: Task) -> list[Finding]:
    flag = task.quantity.often_forgotten
    return [
        Finding(
            code="forgotten_flag",
            message=f"{name!r} is used as a rating factor. Did you mean {mention(flag, name)}?",
        )
        for feature in task.schema.features
        if _FLAG_LIKE[flag].fullmatch(name := feature.name)
        and not (feature.kind == "numeric" and feature.role == "offset")
    ]


def _check_masses(fitted: Fitted, claims: Claims) -> list[Finding]:
    return [
        Finding(code="empty_point_mass", message=f"No claim is at the point mass {amount:.12g}.")
        for amount in sorted(fitted.fixed_amounts)
        if amount not in claims.amount
    ]
