"""Describe JSON schemas, JSON values and Python annotations in one form, called a shape.

A shape is a dictionary, and any of its keys may be absent:

    type       the types that it may have, joined by "|"; absent for any type
    required   an input that must be given, or an output that is always there
    values     the members of an enumeration
    fields     the shape of each part by name; "[]" is a list's items and "{}" a mapping's values

It may also hold a `default`, JSON Schema's bounds, and facts such as an argument's `position`.
"""

from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

Shape = dict[str, Any]

_KEPT = (
    *("minimum", "exclusiveMinimum", "minItems", "minLength"),
    *("maximum", "exclusiveMaximum", "maxItems", "maxLength"),
    *("pattern", "default"),
)
_PARTS = {"[]": "items", "{}": "additionalProperties", "content": "contentSchema"}
_JSON_TYPES = {
    NoneType: "null",
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "string",
    Path: "string",
    list: "array",
    dict: "object",
}


def shape(**facts: Any) -> Shape:
    """A shape without the facts that are empty or false."""
    return {name: fact for name, fact in facts.items() if fact}


def of_schema(schema: dict[str, Any], inlined: dict[str, Any] | None = None) -> Shape:
    """A reference becomes its class's name, unless `inlined` has the class."""
    found: Shape = {}
    types, values, fields = set(), [], {}
    choices = list(_choices(schema, inlined or {}))
    for choice in choices:
        kinds = choice.get("$ref", "").rpartition("/")[2] or choice.get("type")
        types |= set(kinds) if isinstance(kinds, list) else {kinds}
        values += choice.get("enum", [choice["const"]] if "const" in choice else [])
        found |= {name: choice[name] for name in _KEPT if name in choice}
        for name, field in choice.get("properties", {}).items():
            required = name in choice.get("required", ())
            fields[name] = of_schema(field, inlined) | shape(required=required)
        for name, key in _PARTS.items():
            if isinstance(choice.get(key), dict):
                fields[name] = of_schema(choice[key], inlined)
        if choice.get("additionalProperties") is False:
            found["closed"] = True
    if "default" in schema:
        found["default"] = schema["default"]
    if any(
        "string" in each.get("type", ()) and not {"enum", "const"} & set(each) for each in choices
    ):
        values = []
    return shape(type=_joined(types), values=values) | found | shape(fields=fields)


def _choices(schema: dict[str, Any], inlined: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if (name := schema.get("$ref", "").rpartition("/")[2]) in inlined:
        yield from _choices(inlined[name], inlined)
    elif choices := schema.get("anyOf") or schema.get("oneOf"):
        for choice in choices:
            yield from _choices(choice, inlined)
    else:
        yield schema


def of_examples(examples: list[Any]) -> Shape:
    """What these JSON values have in common. Nulls alone say nothing of a field's type."""
    types = {_JSON_TYPES[type(each)] for each in examples}
    objects = [each for each in examples if isinstance(each, dict)]
    fields = {
        name: of_examples([each[name] for each in objects if name in each])
        | shape(required=all(name in each for each in objects))
        for name in dict.fromkeys(name for each in objects for name in each)
    }
    if items := [item for each in examples if isinstance(each, list) for item in each]:
        fields["[]"] = of_examples(items)
    return shape(type=types != {"null"} and _joined(types), fields=fields)


def of_annotation(annotation: Any) -> Shape:
    """A class is known by its bare name, so that it can move to another module."""
    types, values, fields = set(), [], {}
    is_union = get_origin(annotation) in (Union, UnionType)
    choices = get_args(annotation) if is_union else [annotation]
    for choice in choices:
        origin, arguments = get_origin(choice) or choice, get_args(choice)
        if choice is Any or isinstance(choice, TypeVar):
            return {}
        if origin is Literal or (isinstance(origin, type) and issubclass(origin, Enum)):
            members = arguments or [member.value for member in origin]
            values += members
            types |= {_JSON_TYPES[type(member)] for member in members}
            continue
        types.add(_JSON_TYPES.get(origin) or origin.__name__)
        if len(arguments) == 1:
            fields["[]"] = of_annotation(arguments[0])
    return shape(type=_joined(types), values=str not in choices and values, fields=fields)


def _joined(types: set[Any]) -> str | None:
    return None if None in types else "|".join(sorted(types))
