"""Compare a frozen interface with today's. `scripts/freeze_shapes.py` explains their form."""

import math
from collections.abc import Iterator

from scripts.freeze_codes import UNATTRIBUTED
from scripts.freeze_shapes import of_examples

INPUTS = {"routes", "requests", "commands", "settings", "python", "training config", "kinds"}
"""The sections that describe what callers send. The others describe what they receive."""

_UNCHANGING = ("operation", "role", "position", "keyword")
_GROWING = ("spellings", "statuses", "families", "bases")
# Each bound's inclusive and exclusive keyword, and the sign that makes a larger one stricter.
_BOUNDS = (
    ("minimum", "exclusiveMinimum", 1),
    ("maximum", "exclusiveMaximum", -1),
    ("minItems", None, 1),
    ("maxItems", None, -1),
    ("minLength", None, 1),
    ("maxLength", None, -1),
)


def breaks(frozen, current) -> Iterator[str]:
    """Each way in which `current` would fail a caller who was written for `frozen`."""
    for section, old in frozen.items():
        new = current.get(section, {})
        if section == "codes":
            yield from _lost_codes(old, new)
        else:
            yield from _of_shape({"fields": old}, {"fields": new}, section, section in INPUTS)


def _lost_codes(old, new) -> Iterator[str]:
    for carrier, codes in old.items():
        groups = new if carrier == UNATTRIBUTED else (carrier, UNATTRIBUTED)
        kept = {code for group in groups for code in new.get(group, {}).get("values", ())}
        for code in sorted(set(codes["values"]) - kept):
            yield f"codes > {carrier}: {code} is gone, or scripts/freeze_codes.py can't see it"


def _of_shape(old, new, place, is_input) -> Iterator[str]:
    changes = (*_of_either(old, new), *(_of_input if is_input else _of_output)(old, new))
    yield from (f"{place}: {change}" for change in changes)
    takes_anything = is_input and "type" in old and "type" not in new
    for name, field in old.get("fields", {}).items():
        if (found := _field(new, name)) is not None:
            yield from _of_shape(field, found, f"{place} > {name}", is_input)
        elif not takes_anything:
            yield f"{place} > {name}: is gone"
    for name, field in new.get("fields", {}).items():
        if is_input and field.get("required") and _field(old, name) is None:
            yield f"{place} > {name}: is new and required"


def _field(shape, name):
    """The field of that name, or the flag with that spelling, or None."""
    for own, field in shape.get("fields", {}).items():
        if name in (spellings := [own, *field.get("spellings", ())]):
            return field | {"spellings": spellings}
    return None


def _of_either(old, new) -> Iterator[str]:
    for fact in _UNCHANGING:
        if fact in old and old[fact] != new.get(fact):
            yield f"its {fact} was {old[fact]!r}, and is {new.get(fact)!r}"
    for fact in _GROWING:
        if lost := [each for each in old.get(fact, ()) if each not in new.get(fact, ())]:
            yield f"its {fact} have lost {lost}"
    if "values" in new and (lost := [x for x in old.get("values", ()) if x not in new["values"]]):
        yield f"its values have lost {lost}"


def _of_input(old, new) -> Iterator[str]:
    if not _covers(new, old):
        yield f"took {old.get('type', 'anything')}, and takes {new['type']}"
    if new.get("required") and not old.get("required"):
        yield "is now required"
    elif "default" in old and old["default"] != new.get("default"):
        yield f"its default was {old['default']!r}, and is {new.get('default')!r}"
    # A number that gains the choice "auto" loses nothing, but text that becomes a choice does.
    if "values" not in old and any(_covers(old, of_examples([x])) for x in new.get("values", ())):
        yield f"now takes only {new['values']}"
    if new.get("closed") and not old.get("closed"):
        yield "now refuses unknown fields"
    if "pattern" in new and new["pattern"] != old.get("pattern"):
        yield f"must now match {new['pattern']}"
    for bound in _BOUNDS:
        if _strictness(new, *bound) > _strictness(old, *bound):
            yield f"its {bound[0]} is tighter"


def _of_output(old, new) -> Iterator[str]:
    if not _covers(old, new):
        yield f"gave {old['type']}, and gives {new.get('type', 'null or anything')}"
    if old.get("required") and not new.get("required"):
        yield "may now be absent"


def _covers(wider, narrower) -> bool:
    if "type" not in wider:
        return True
    types = set(wider["type"].split("|"))
    if "number" in types:
        types.add("integer")
    return set(narrower.get("type", "anything").split("|")) <= types


def _strictness(shape, inclusive, exclusive, sign) -> tuple[float, bool]:
    limits = [
        (sign * shape[key], key == exclusive) for key in (inclusive, exclusive) if key in shape
    ]
    return max(limits, default=(-math.inf, False))
