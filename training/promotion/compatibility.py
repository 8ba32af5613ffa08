"""What a rating engine that is built on the champion would lose with the challenger."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from model_registry.manifest import Manifest
from model_registry.verdict import Incompatibility
from riskdata.schema import CategoricalFeature, Feature, Schema
from riskdata.text import fold, show, show_all
from training.quantities import quantity_of

_INDEX_ROUNDING = 0.002


def incompatibilities(champion: Manifest, challenger: Manifest) -> tuple[Incompatibility, ...]:
    return (
        *of_amounts(champion, challenger.config),
        *_of_meaning(champion, challenger),
        *_of_schemas(champion.feature_schema, challenger.feature_schema),
    )


def of_amounts(champion: Manifest, config: Mapping[str, Any]) -> Iterator[Incompatibility]:
    """Any change of index, date or basis, by which one claim would have two amounts."""

    def prices(as_at: object) -> str:
        return f"at the prices of {as_at}" if as_at else "not indexed"

    before, now = prices(champion.as_at), prices(config.get("as_at"))
    old, new = champion.config.get("index"), config.get("index")
    if isinstance(old, dict) and isinstance(new, dict) and (shared := sorted(old.keys() & new)):
        # A table may have been extended, or put on another base.
        ratios = [new[when] / old[when] for when in shared]
        is_same = math.isclose(min(ratios), max(ratios), rel_tol=_INDEX_ROUNDING)
    else:
        is_same = old == new
    if before != now:
        message = f"Its amounts are {now}, and the champion's are {before}."
        yield Incompatibility(code="as_at", message=message)
    elif not is_same:
        message = "Its claims were indexed otherwise than the champion's, though to the same date."
        yield Incompatibility(code="other_index", message=message)
    is_developed = bool(config.get("develop") or config.get("development"))
    if is_developed != (champion.basis == "developed"):
        ours, theirs = ("developed", "as reported")[:: 1 if is_developed else -1]
        message = f"Its claims are {ours}, and the champion's are {theirs}."
        yield Incompatibility(code="other_basis", message=message)


def _of_meaning(old: Manifest, new: Manifest) -> Iterator[Incompatibility]:
    def changed(code: str, verb: str, before: str, now: str) -> Incompatibility:
        return Incompatibility(code=code, message=f"It {verb} {now}, and the champion {before}.")

    def above(amount: float | None) -> str:
        return f"claims above {amount:,.15g}" if amount else "all claims"

    def caps(column: str | None) -> str:
        return f"at {show(column)}" if column else "at no sum insured"

    theirs, ours = (quantity_of(each).describe(each) for each in (old, new))
    if theirs != ours:
        yield changed("other_quantity", "models", theirs, ours)
    elif fold(old.data.target) != fold(new.data.target):
        yield changed("other_target", "models", show(old.data.target), show(new.data.target))
    if (old.counts_above or 0) != (new.counts_above or 0):
        yield changed("counts_above", "counts", above(old.counts_above), above(new.counts_above))
    before, now = old.family.given_above, new.family.given_above
    # A lower threshold changes every quote, and no longer matches a frequency model's counts.
    if (now or 0) != (before or 0):
        verb = "knows only" if (now or 0) > (before or 0) else "prices"
        yield changed("given_above", verb, above(before), above(now))
    capped, was_capped = new.feature_schema.sum_insured, old.feature_schema.sum_insured
    if capped != was_capped:
        yield changed("sum_insured", "caps claims", caps(was_capped), caps(capped))
    was_in, is_in = _own_currency(old), _own_currency(new)
    if was_in and is_in and not was_in & is_in:
        yield changed("other_currency", "quotes in", show(min(was_in)), show(min(is_in)))
    if old.range_method and not new.range_method:
        message = (
            "It has no bootstrap refits or posterior draws, so it can't give the ranges that the "
            "champion does."
        )
        yield Incompatibility(code="no_bootstrap", message=message)


def _own_currency(manifest: Manifest) -> set[str]:
    """The codes that were converted at a rate of 1."""
    rates = manifest.config.get("rates")
    listed = rates.items() if isinstance(rates, dict) else ()
    return {code.upper() for code, rate in listed if rate == 1}


def _of_schemas(old: Schema, new: Schema) -> Iterator[Incompatibility]:
    before = {each.name: each for each in old.features}
    known = {each.name for each in new.features} | {each.name for each in new.left_out}
    for feature in new.features:
        faults = (
            _faults(before[feature.name], feature)
            if feature.name in before
            else [("new_factor", "is now required; `features` or `exclude` can leave it out")]
        )
        for code, fault in faults:
            yield _about(feature.name, code, fault)
    for name in (*before, *(each.name for each in old.left_out)):
        if name not in known:
            yield _about(name, "dropped_factor", "would now be refused as an unknown name")


def _about(name: str, code: str, fault: str) -> Incompatibility:
    return Incompatibility(code=code, factor=name, message=f"The factor {show(name)} {fault}.")


def _faults(old: Feature, new: Feature) -> Iterator[tuple[str, str]]:
    if _type(old) != _type(new):
        yield "changed_type", f"is now {_type(new)}, and was {_type(old)}"
    elif old.kind == "categorical" and new.kind == "categorical":
        kept = set(_spellings(new))
        if lost := [level for level in _spellings(old) if level not in kept]:
            yield "lost_level", f"no longer accepts {show_all(lost)}"
    elif old.kind == "numeric" and new.kind == "numeric" and new.role == "offset" != old.role:
        yield "changed_type", "is now an offset, which must be above zero"
    if old.nullable and not new.nullable:
        yield "null_refused", "can no longer be null"


def _type(feature: Feature) -> str:
    return "a date" if feature.kind == "numeric" and feature.unit == "date" else feature.kind


def _spellings(feature: CategoricalFeature) -> tuple[str, ...]:
    return feature.levels + feature.pooled + feature.missing_spellings
