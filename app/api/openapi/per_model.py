"""An OpenAPI document for one model, in which `risk` has its factors and their levels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from itertools import chain, count

from app.api.openapi.generator_fixes import COMPONENTS, Node, nodes
from riskdata.schema import CategoricalFeature, Feature, NumericFeature
from riskdata.text import show

# A Java enum of a few thousand constants passes the JVM's limit on the size of a method.
_MOST_LEVELS = 1_000
# Generators paste names and levels into source code, and escape little or escape for HTML.
_MARKS_IN_NAME = "0123456789 _.-/()[]%"
_GENERATED_MEMBERS = ("additionalproperties", "fielddict", "fromdict", "todict")
_UNSAFE_IN_LEVEL = re.compile(r'["\\]|\*/|/\*')
# Spelt out in a constant's name, where dropping them would make `<25` or `-25` look like `25`.
_SIGNS = {"<": "lt", ">": "gt", "=": "eq", r"\+": "plus", "^-": "minus", r"(?<=\d)\.": "point"}


def model_specification(general: Node, label: str, features: Sequence[Feature]) -> Node:
    """The routes of `general` that take a risk. Factors that share a name must all be satisfied."""
    document = deepcopy(general)
    schemas = document["components"]["schemas"]
    document["paths"] = {
        path: operations
        for path, operations in document["paths"].items()
        if "Risk" in _used_by(operations, schemas)
    }
    schemas = {name: schemas[name] for name in _used_by(document["paths"], schemas)}
    schemas["Risk"] = _risk(_merged(features), schemas)
    document["components"]["schemas"] = dict(sorted(schemas.items()))
    document["info"]["description"] += f" `Risk` has the rating factors of {label}."
    return document


def _used_by(tree: Node, schemas: Node) -> set[str]:
    used: set[str] = set()
    waiting = [tree]
    while waiting:
        references = (node["$ref"] for node in nodes(waiting.pop()) if "$ref" in node)
        found = {reference.removeprefix(COMPONENTS) for reference in references} - used
        used |= found
        waiting += [schemas[name] for name in found]
    return used


def _merged(features: Sequence[Feature]) -> list[Feature]:
    merged: dict[str, Feature] = {}
    for feature in features:
        first = merged.get(feature.name, feature)
        both: Node = {"nullable": first.nullable and feature.nullable}
        if first.kind == "categorical" and feature.kind == "categorical":
            known = {*feature.levels, *feature.pooled}
            if shared := tuple(each for each in first.levels + first.pooled if each in known):
                both |= {"levels": shared, "pooled": ()}
        merged[feature.name] = first.model_copy(update=both)
    return list(merged.values())


def _risk(features: Sequence[Feature], schemas: Node) -> Node:
    """The schema of `Risk`. It adds a component to `schemas` for each list of levels."""
    spellings = Counter(_letters(feature.name) for feature in features)
    fields, others = {}, {}
    for feature in features:
        is_field = spellings[_letters(feature.name)] == 1 and _is_plain(feature.name)
        schema = _number(feature) if feature.kind == "numeric" else _level(feature)
        if is_field and "enum" in schema:
            name = _type_name(feature.name, schemas)
            schemas[name], schema = {"title": name, **schema}, {"$ref": COMPONENTS + name}
        if feature.nullable:
            schema = {"anyOf": [schema, {"type": "null"}]}
        if feature.kind == "numeric" and feature.role == "factor":
            schema["description"] = _range_in_words(feature)
        if is_field:
            fields[feature.name] = schema
        else:
            others[_exactly(feature.name)] = schema
    risk = {"title": "Risk", "type": "object", "properties": fields, "required": list(fields)}
    if not others:
        return risk | {"additionalProperties": False}
    return risk | {
        "description": "Each name in `patternProperties` is required too. It makes no field of "
        "its own in generated code, so set it as an additional property.",
        "patternProperties": others,
        "additionalProperties": True,
    }


def _is_plain(name: str) -> bool:
    is_usable = _letters(name) not in ("", *_GENERATED_MEMBERS)
    return is_usable and all(each.isalpha() or each in _MARKS_IN_NAME for each in name)


def _number(feature: NumericFeature) -> Node:
    if feature.unit == "date":
        return {"type": "string", "format": "date"}
    bound = {"exclusiveMinimum": 0} if feature.role == "offset" else {}
    return {"type": "number", "format": "double", **bound}


def _range_in_words(feature: NumericFeature) -> str:
    low, high = (show(feature.as_given(edge)) for edge in (feature.minimum, feature.maximum))
    return f"Training saw {low} to {high}. Beyond, it is priced at the edge, with a warning."


def _level(feature: CategoricalFeature) -> Node:
    levels = feature.levels + feature.pooled
    is_safe = all(each.isprintable() and not _UNSAFE_IN_LEVEL.search(each) for each in levels)
    if len(levels) > _MOST_LEVELS or not is_safe:
        return {"type": "string", "x-levels": list(levels)}
    return {"type": "string", "enum": list(levels), "x-enum-varnames": _constant_names(levels)}


def _constant_names(levels: Sequence[str]) -> list[str]:
    """A name for each level, which stays unique when a generator changes its case or spacing."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    # Sorted, so that a retraining that changes the levels' frequencies can't swap two names.
    for level in sorted(levels):
        spelt = level
        for sign, word in _SIGNS.items():
            spelt = re.sub(sign, f" {word} ", spelt)
        words = _words(spelt).upper()
        stem = words if words[:1].isalpha() else f"LEVEL_{words}".strip("_")
        names[level] = _unused(stem, "_ALT", taken)
    return [names[level] for level in levels]


def _type_name(factor: str, schemas: Node) -> str:
    stem = f"{_words(factor).title().replace('_', '')}Level"
    return _unused(stem if stem[0].isalpha() else f"Factor{stem}", "", set(map(_letters, schemas)))


def _unused(stem: str, mark: str, taken: set[str]) -> str:
    """The stem, numbered if its letters are taken. They are then added to `taken`."""
    numbered = (f"{stem}{mark}{number}" for number in count(2))
    name = next(each for each in chain([stem], numbered) if _letters(each) not in taken)
    taken.add(_letters(name))
    return name


def _words(text: str) -> str:
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "_".join(re.findall("[A-Za-z0-9]+", unaccented))


def _letters(text: str) -> str:
    return _words(text).replace("_", "").lower()


def _exactly(text: str) -> str:
    # Not `re.escape`, which also escapes characters that JSON Schema's patterns must not.
    return "^" + re.sub(r"[\\^$.*+?()[\]{}|]", r"\\\g<0>", text) + "$"
